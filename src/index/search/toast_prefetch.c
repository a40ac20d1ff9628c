/* Whoever can see them: nothing that is read here is used but to choose pages. */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heapam.h"
#include "access/nbtree.h"
#include "access/sysattr.h"
#include "access/toast_internals.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"

#include "index/search/toast_prefetch.h"
#include "index/storage/read_ahead.h"

/* The first that the distance reads, if it is an expression's. */
static AttrNumber
column_of(Relation table, const SnnIndex *index)
{
	Bitmapset *columns = NULL;

	pull_varattnos((Node *) snn_column_expression(index->relation, index->keys.leading), 1,
				   &columns);
	for (int member = -1; (member = bms_next_member(columns, member)) >= 0;)
	{
		int column = member + FirstLowInvalidHeapAttributeNumber;

		if (column > 0 && TupleDescAttr(RelationGetDescr(table), column - 1)->attlen == -1)
			return (AttrNumber) column;
	}
	return index->relation->rd_index->indkey.values[index->keys.leading];
}

/* InvalidOid unless it is out of line. */
static Oid
value_of(Relation table, AttrNumber column, uint64 id)
{
	ItemPointerData tid = snn_id_to_tid(id);
	Buffer buffer = ReadBuffer(table, ItemPointerGetBlockNumber(&tid));
	struct varatt_external pointer = {0};
	HeapTupleData tuple;
	bool is_null = true;
	Datum value = 0;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	if (heap_hot_search_buffer(&tid, table, buffer, SnapshotAny, &tuple, NULL, true))
		value = heap_getattr(&tuple, column, RelationGetDescr(table), &is_null);
	if (!is_null && VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)))
		VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(value));
	UnlockReleaseBuffer(buffer);
	return pointer.va_valueid;
}

/* The child that has a value's first chunk, or ends just before it. */
static BlockNumber
child_for(Relation btree, Page page, Oid value)
{
	OffsetNumber low = P_FIRSTDATAKEY(BTPageGetOpaque(page));
	bool is_null;

	for (OffsetNumber high = PageGetMaxOffsetNumber(page); low < high;)
	{
		OffsetNumber middle = (low + high + 1) / 2;
		IndexTuple pivot = (IndexTuple) PageGetItem(page, PageGetItemId(page, middle));
		Oid first = DatumGetObjectId(index_getattr(pivot, 1, RelationGetDescr(btree), &is_null));

		if (first < value || (first == value && BTreeTupleGetNAtts(pivot, btree) == 1))
			low = middle;
		else
			high = middle - 1;
	}
	return BTreeTupleGetDownLink((IndexTuple) PageGetItem(page, PageGetItemId(page, low)));
}

/* Reads only the pages above it.  One that has been split or freed meanwhile gives a poor guess. */
static BlockNumber
leaf_for(Relation btree, Oid value)
{
	BlockNumber block = BTREE_METAPAGE;

	for (uint32 level = UINT32_MAX; level > 0;)
	{
		Buffer buffer = ReadBuffer(btree, block);
		Page page = BufferGetPage(buffer);

		LockBuffer(buffer, BUFFER_LOCK_SHARE);
		if (level == UINT32_MAX)
		{
			block = BTPageGetMeta(page)->btm_fastroot;
			level = BTPageGetMeta(page)->btm_fastlevel;
		}
		else if (!PageIsNew(page) && !P_IGNORE(BTPageGetOpaque(page)) &&
				 BTPageGetOpaque(page)->btpo_level == level--)
			block = child_for(btree, page, value);
		else
			level = 0;
		UnlockReleaseBuffer(buffer);
	}
	return block;
}

static void
read_chunks_ahead(const SnnIndex *index, Relation toast, Relation btree, const Oid *values,
				  int count)
{
	IndexScanDesc scan = snn_index_scan_begin(toast, btree, SnapshotAny, 1, 0);
	BlockNumber blocks[SNN_MOST_READ_AHEAD];
	int found = 0;

	for (const Oid *value = values; value < values + count; value++)
	{
		ScanKeyData key;

		ScanKeyInit(&key, 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(*value));
		index_rescan(scan, &key, 1, NULL, 0);
		while (found < SNN_MOST_READ_AHEAD && index_getnext_tid(scan, ForwardScanDirection))
		{
			blocks[found] = ItemPointerGetBlockNumber(&scan->xs_heaptid);
			found += found == 0 || blocks[found] != blocks[found - 1];
		}
	}
	index_endscan(scan);
	snn_read_ahead(index, toast, blocks, found, false);
}

void
snn_toast_read_ahead(Relation table, const SnnIndex *index, const uint64 *ids, int count)
{
	AttrNumber column = column_of(table, index);
	Oid values[SNN_MOST_READ_AHEAD];
	BlockNumber leaves[SNN_MOST_READ_AHEAD];
	int found = 0;

	if (column <= 0 || TupleDescAttr(RelationGetDescr(table), column - 1)->attlen != -1)
		return;
	for (int i = 0; i < count; i++)
	{
		values[found] = value_of(table, column, ids[i]);
		found += OidIsValid(values[found]);
	}
	if (found == 0)
		return;

	Relation toast = table_open(table->rd_rel->reltoastrelid, AccessShareLock);
	Relation *btrees;
	int btree_count;
	int valid = toast_open_indexes(toast, AccessShareLock, &btrees, &btree_count);

	for (int i = 0; i < found; i++)
		leaves[i] = leaf_for(btrees[valid], values[i]);
	snn_read_ahead(index, btrees[valid], leaves, found, true);
	read_chunks_ahead(index, toast, btrees[valid], values, found);
	toast_close_indexes(btrees, btree_count, AccessShareLock);
	table_close(toast, AccessShareLock);
}
