/*
 * No snapshot protects these rows: an entry must keep its place for a standby until the row has
 * been pruned, and VACUUM's own snapshot holds nothing back.  So the chunks of a value may be gone,
 * which the server's detoasting would take for corruption.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heapam.h"
#include "access/sysattr.h"
#include "access/toast_internals.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "storage/procarray.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "index/storage/cache.h"
#include "index/storage/table_values.h"

struct SnnTableValues
{
	MemoryContext row_context;

	/* For an index on an expression. */
	ExprState *expression;
	ExprContext *row;
	Bitmapset *columns; /* that it reads, as pull_varattnos numbers them */
};

static SnnTableValues *
begin(const SnnIndex *index, Relation table)
{
	MemoryContext caller = MemoryContextSwitchTo(index->context);
	SnnTableValues *values = palloc0(sizeof(SnnTableValues));
	Expr *expression = snn_column_expression(index->relation, index->keys.leading);

	values->row_context =
		AllocSetContextCreate(index->context, "sketchnn table value", ALLOCSET_DEFAULT_SIZES);
	if (expression)
	{
		values->expression = ExecInitExpr(expression, NULL);
		values->row = CreateStandaloneExprContext();
		values->row->ecxt_scantuple = MakeSingleTupleTableSlot(
			CreateTupleDescCopyConstr(RelationGetDescr(table)), &TTSOpsVirtual);
		pull_varattnos((Node *) expression, 1, &values->columns);
	}
	MemoryContextSwitchTo(caller);
	return values;
}

/* Hint bits alone would not do: nobody may have set them, and a crash loses them. */
static bool
has_committed(HeapTupleHeader version)
{
	TransactionId xmin = HeapTupleHeaderGetRawXmin(version);

	if (HeapTupleHeaderXminCommitted(version) || HeapTupleHeaderXminInvalid(version))
		return HeapTupleHeaderXminCommitted(version);
	return TransactionIdIsCurrentTransactionId(xmin) ||
		   (!TransactionIdIsInProgress(xmin) && TransactionIdDidCommit(xmin));
}

/* Versions from before the index was made may have other values, but the last committed has ours.
 */
static HeapTuple
copy_last_version(const SnnIndex *index, Relation table, ItemPointerData tid)
{
	BlockNumber block = ItemPointerGetBlockNumber(&tid);
	HeapTuple last = NULL;
	HeapTupleData version;

	if (block >= index->cache->table_blocks)
		index->cache->table_blocks = RelationGetNumberOfBlocks(table);
	if (block >= index->cache->table_blocks)
		return NULL;

	Buffer buffer = ReadBufferExtended(table, MAIN_FORKNUM, block, RBM_NORMAL, index->strategy);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	for (bool is_first = true;
		 heap_hot_search_buffer(&tid, table, buffer, SnapshotAny, &version, NULL, is_first);
		 is_first = false)
		if (is_first ? !HeapTupleHeaderXminInvalid(version.t_data) : has_committed(version.t_data))
			last = heap_copytuple(&version);
	UnlockReleaseBuffer(buffer);
	return last;
}

/* Returns how many bytes there were before the first gap. */
static size_t
gather_chunks(Relation toast, Oid value, char *bytes, size_t size)
{
	Relation *indexes;
	int index_count;
	int valid = toast_open_indexes(toast, AccessShareLock, &indexes, &index_count);
	ScanKeyData key;
	size_t found = 0;
	HeapTuple tuple;

	ScanKeyInit(&key, 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(value));

	SysScanDesc scan = systable_beginscan_ordered(toast, indexes[valid], SnapshotAny, 1, &key);

	for (int next = 0; (tuple = systable_getnext_ordered(scan, ForwardScanDirection)); next++)
	{
		Datum columns[3];
		bool nulls[3];

		heap_deform_tuple(tuple, RelationGetDescr(toast), columns, nulls);

		const char *chunk = DatumGetPointer(columns[2]);

		if (DatumGetInt32(columns[1]) != next || VARSIZE_ANY_EXHDR(chunk) > size - found)
			break;
		memcpy(bytes + found, VARDATA_ANY(chunk), VARSIZE_ANY_EXHDR(chunk));
		found += VARSIZE_ANY_EXHDR(chunk);
	}
	systable_endscan_ordered(scan);
	toast_close_indexes(indexes, index_count, AccessShareLock);
	return found;
}

/* Brings a column's value in line, if it is not.  False if some of it is gone. */
static bool
fetch_column(Relation table, int column, Datum *value, bool is_null)
{
	struct varatt_external pointer;

	if (is_null || TupleDescAttr(RelationGetDescr(table), column)->attlen != -1 ||
		!VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(*value)))
		return true;
	VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(*value));

	size_t size = VARATT_EXTERNAL_GET_EXTSIZE(pointer);
	char *whole = palloc(VARHDRSZ + size);
	Relation toast = table_open(pointer.va_toastrelid, AccessShareLock);
	bool is_whole = gather_chunks(toast, pointer.va_valueid, whole + VARHDRSZ, size) == size;

	table_close(toast, AccessShareLock);
	if (VARATT_EXTERNAL_IS_COMPRESSED(pointer))
		SET_VARSIZE_COMPRESSED(whole, VARHDRSZ + size);
	else
		SET_VARSIZE(whole, VARHDRSZ + size);
	*value = PointerGetDatum(whole);
	return is_whole;
}

static bool
evaluate(const SnnTableValues *values, Relation table, HeapTuple tuple, Datum *result)
{
	TupleTableSlot *slot = ExecClearTuple(values->row->ecxt_scantuple);
	bool reads_all = bms_is_member(-FirstLowInvalidHeapAttributeNumber, values->columns);
	bool is_null;

	heap_deform_tuple(tuple, slot->tts_tupleDescriptor, slot->tts_values, slot->tts_isnull);
	for (int i = 0; i < slot->tts_tupleDescriptor->natts; i++)
		if ((reads_all ||
			 bms_is_member(i + 1 - FirstLowInvalidHeapAttributeNumber, values->columns)) &&
			!fetch_column(table, i, &slot->tts_values[i], slot->tts_isnull[i]))
			return false;
	ExecStoreVirtualTuple(slot);
	ResetExprContext(values->row);
	*result = ExecEvalExprSwitchContext(values->expression, values->row, &is_null);
	return !is_null;
}

static bool
read_datum(const SnnIndex *index, Relation table, ItemPointerData tid, Datum *datum)
{
	HeapTuple tuple = copy_last_version(index, table, tid);
	AttrNumber column = index->relation->rd_index->indkey.values[index->keys.leading];
	bool is_null;

	if (!tuple)
		return false;
	if (index->table_values->expression)
		return evaluate(index->table_values, table, tuple, datum);
	*datum = heap_getattr(tuple, column, RelationGetDescr(table), &is_null);
	return !is_null && fetch_column(table, column - 1, datum, false);
}

bool
snn_item_read_from_table(SnnIndex *index, SnnItem *item)
{
	Relation table = table_open(index->relation->rd_index->indrelid, NoLock);
	void *memory = palloc(index->space.stored_size);
	SnnValue stored = {0};
	Datum datum;

	if (!index->table_values)
		index->table_values = begin(index, table);

	MemoryContext caller = MemoryContextSwitchTo(index->table_values->row_context);

	if (read_datum(index, table, item->header.tid, &datum))
	{
		SnnValue value = index->column->decode(index->column, datum);

		/* The TID may have gone to another row since the item was read. */
		if (snn_column_length(index->column, value) == index->meta.length)
			stored = snn_space_store(&index->space, value, memory, index->scratch);
	}
	MemoryContextReset(MemoryContextSwitchTo(caller));
	table_close(table, NoLock);
	if (!stored.data)
		pfree(memory);
	item->body = stored;
	return stored.data != NULL;
}
