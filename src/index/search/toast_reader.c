/* Each loop over the values asks for what the next one reads.  It locks one page at a time. */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heapam.h"
#include "access/heaptoast.h"
#include "access/nbtree.h"
#include "access/sysattr.h"
#include "access/toast_internals.h"
#include "optimizer/optimizer.h"
#include "utils/snapmgr.h"

#include "index/search/toast_reader.h"
#include "index/storage/hints.h"
#include "index/storage/item.h"
#include "index/storage/read_ahead.h"

#define MOST_VALUES SNN_MOST_READ_AHEAD
#define MOST_CHUNKS 16

/* After rows that had all their values in line, so many batches are taken to be alike. */
#define SKIPPED_BATCHES 100

/* Of a leaf that was filled in order. */
#define ENTRY_SIZE 16
#define USUAL_ENTRIES (BLCKSZ * BTREE_DEFAULT_FILLFACTOR / 100 / (ENTRY_SIZE + sizeof(ItemIdData)))

typedef struct Located
{
	Oid value;
	BlockNumber leaf;
	float share; /* of the leaf's range of values that lies below this one */
	int count;
	ItemPointerData chunks[MOST_CHUNKS];
} Located;

struct SnnToastReader
{
	Relation toast;
	Relation *btrees;
	int btree_count;
	Relation btree;
	int count;
	Located values[MOST_VALUES];
};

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

static Buffer
lock_page(Relation relation, BlockNumber block)
{
	Buffer buffer = snn_hint_pin(relation, block);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	return buffer;
}

/* InvalidOid unless it is out of line. */
static Oid
value_of(Relation table, AttrNumber column, uint64 id)
{
	ItemPointerData tid = snn_id_to_tid(id);
	Buffer buffer = lock_page(table, ItemPointerGetBlockNumber(&tid));
	struct varatt_external pointer = {0};
	HeapTupleData tuple;
	bool is_null = true;
	Datum value = 0;

	if (heap_hot_search_buffer(&tid, table, buffer, SnapshotAny, &tuple, NULL, true))
		value = heap_getattr(&tuple, column, RelationGetDescr(table), &is_null);
	if (!is_null && VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)))
		VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(value));
	UnlockReleaseBuffer(buffer);
	return pointer.va_valueid;
}

static IndexTuple
entry_at(Page page, OffsetNumber offset)
{
	return (IndexTuple) PageGetItem(page, PageGetItemId(page, offset));
}

static Oid
key_at(Relation btree, Page page, OffsetNumber offset)
{
	bool is_null;

	return DatumGetObjectId(
		index_getattr(entry_at(page, offset), 1, RelationGetDescr(btree), &is_null));
}

/* Moves to the child that has a value's first chunk, or ends just before it. */
static void
descend(Relation btree, Page page, Located *located)
{
	OffsetNumber first = P_FIRSTDATAKEY(BTPageGetOpaque(page));
	OffsetNumber last = PageGetMaxOffsetNumber(page);
	OffsetNumber low = first;

	for (OffsetNumber high = last; low < high;)
	{
		OffsetNumber middle = (low + high + 1) / 2;
		Oid key = key_at(btree, page, middle);

		if (key < located->value ||
			(key == located->value && BTreeTupleGetNAtts(entry_at(page, middle), btree) == 1))
			low = middle;
		else
			high = middle - 1;
	}
	located->leaf = BTreeTupleGetDownLink(entry_at(page, low));
	located->share =
		low > first && low < last
			? (float) (located->value - key_at(btree, page, low)) /
				  ((float) (key_at(btree, page, low + 1) - key_at(btree, page, low)) + 1)
			: 0.5F;
}

/* A page that has been split or freed meanwhile gives a poor guess. */
static bool
is_at_level(Page page, uint32 level)
{
	return !PageIsNew(page) && !P_IGNORE(BTPageGetOpaque(page)) &&
		   BTPageGetOpaque(page)->btpo_level == level &&
		   P_FIRSTDATAKEY(BTPageGetOpaque(page)) <= PageGetMaxOffsetNumber(page);
}

static void
find_leaves(Relation btree, Located *values, int count)
{
	Buffer buffer = lock_page(btree, BTREE_METAPAGE);
	BTMetaPageData meta = *BTPageGetMeta(BufferGetPage(buffer));

	for (Located *each = values; each < values + count; each++)
		each->leaf = meta.btm_fastroot;
	for (uint32 level = meta.btm_fastlevel; level > 0; level--)
		for (Located *each = values; each < values + count; each++)
		{
			if (each->leaf == P_NONE)
				continue;
			if (each->leaf != BufferGetBlockNumber(buffer))
			{
				UnlockReleaseBuffer(buffer);
				buffer = lock_page(btree, each->leaf);
			}
			each->leaf = P_NONE;
			if (is_at_level(BufferGetPage(buffer), level))
				descend(btree, BufferGetPage(buffer), each);
			snn_hint_prefetch(btree, each->leaf);
		}
	UnlockReleaseBuffer(buffer);
}

static void
prefetch_leaf(Relation btree, const Located *located)
{
	Buffer buffer = snn_hint(btree, located->leaf);
	size_t entry = (size_t) (located->share * USUAL_ENTRIES);

	if (!buffer)
		return;

	const char *page = BufferGetBlock(buffer);

	snn_buffer_prefetch(buffer);
	__builtin_prefetch(page + BLCKSZ - 1);
	__builtin_prefetch(snn_line_pointer(page, (OffsetNumber) (entry + 1)));
	for (size_t line = 0; line < 3; line++)
		__builtin_prefetch(page + BLCKSZ - ENTRY_SIZE * entry - 64 * line);
}

/* The first entry that is not below the value, by steps that grow from where it is expected. */
static OffsetNumber
first_entry(Relation btree, Page page, const Located *located)
{
	int low = P_FIRSTDATAKEY(BTPageGetOpaque(page));
	int high = PageGetMaxOffsetNumber(page) + 1;
	int probe = low + (int) (located->share * (float) (high - low));

	for (int step = 2; low < high; step *= 2)
	{
		if (probe < low || probe >= high)
			probe = (low + high) / 2;
		if (key_at(btree, page, (OffsetNumber) probe) < located->value)
		{
			low = probe + 1;
			probe += step;
		}
		else
		{
			high = probe;
			probe -= step;
		}
	}
	return (OffsetNumber) low;
}

static void
find_chunks(const SnnToastReader *reader, Located *located)
{
	Buffer buffer = lock_page(reader->btree, located->leaf);
	Page page = BufferGetPage(buffer);
	OffsetNumber last = is_at_level(page, 0) ? PageGetMaxOffsetNumber(page) : 0;

	for (OffsetNumber at = last ? first_entry(reader->btree, page, located) : 1;
		 at <= last && located->count < MOST_CHUNKS && !BTreeTupleIsPosting(entry_at(page, at)) &&
		 key_at(reader->btree, page, at) == located->value;
		 at++)
	{
		located->chunks[located->count++] = entry_at(page, at)->t_tid;
		snn_hint_prefetch(reader->toast, ItemPointerGetBlockNumber(&entry_at(page, at)->t_tid));
	}
	UnlockReleaseBuffer(buffer);
}

static void
prefetch_chunks(const SnnIndex *index, Relation toast, const Located *values, int count)
{
	BlockNumber blocks[SNN_MOST_READ_AHEAD];
	int listed = 0;

	for (const Located *each = values; each < values + count; each++)
		for (int i = 0; i < each->count && listed < SNN_MOST_READ_AHEAD; i++)
		{
			blocks[listed] = ItemPointerGetBlockNumberNoCheck(&each->chunks[i]);
			listed += listed == 0 || blocks[listed] != blocks[listed - 1];
		}
	snn_read_ahead(index, toast, blocks, listed, false);
	for (int i = 0; i < listed; i++)
	{
		Buffer buffer = snn_hint(toast, blocks[i]);

		if (!buffer)
			continue;
		snn_buffer_prefetch(buffer);
		__builtin_prefetch((char *) BufferGetBlock(buffer) + BLCKSZ / 2);
	}
}

static const Located *
find_located(const SnnToastReader *reader, Oid value)
{
	for (int i = 0; reader && i < reader->count; i++)
		if (reader->values[i].value == value)
			return &reader->values[i];
	return NULL;
}

static SnnToastReader *
begin(Relation table, const SnnIndex *index)
{
	MemoryContext caller = MemoryContextSwitchTo(index->context);
	SnnToastReader *reader = palloc(sizeof(SnnToastReader));

	reader->toast = table_open(table->rd_rel->reltoastrelid, AccessShareLock);

	int valid =
		toast_open_indexes(reader->toast, AccessShareLock, &reader->btrees, &reader->btree_count);

	reader->btree = reader->btrees[valid];
	reader->count = 0;
	MemoryContextSwitchTo(caller);
	return reader;
}

static void
locate(SnnToastReader *reader, const SnnIndex *index, const Oid *values, int count)
{
	BlockNumber leaves[MOST_VALUES];

	if (reader->count + count > MOST_VALUES)
		reader->count = 0;

	Located *added = reader->values + reader->count;

	for (int i = 0; i < count; i++)
		added[i] = (Located){values[i]};
	reader->count += count;
	find_leaves(reader->btree, added, count);
	for (int i = 0; i < count; i++)
		leaves[i] = added[i].leaf;
	snn_read_ahead(index, reader->btree, leaves, count, true);
	for (int i = 0; i < count; i++)
		prefetch_leaf(reader->btree, &added[i]);
	for (int i = 0; i < count; i++)
		if (added[i].leaf != P_NONE)
			find_chunks(reader, &added[i]);
	prefetch_chunks(index, reader->toast, added, count);
}

void
snn_toast_locate(SnnToastReader **reader, Relation table, const SnnIndex *index, const uint64 *ids,
				 int count)
{
	Oid values[MOST_VALUES];
	int found = 0;
	bool has_any = false;

	if (!OidIsValid(table->rd_rel->reltoastrelid) || SNN_SNAPSHOTS_EXPIRE || count == 0)
		return;
	if (index->cache->inline_batches > 0)
	{
		index->cache->inline_batches--;
		return;
	}

	AttrNumber column = column_of(table, index);

	for (int i = 0; column > 0 && i < count &&
					TupleDescAttr(RelationGetDescr(table), column - 1)->attlen == -1;
		 i++)
	{
		values[found] = value_of(table, column, ids[i]);
		has_any |= OidIsValid(values[found]);
		found += OidIsValid(values[found]) && !find_located(*reader, values[found]);
	}
	index->cache->inline_batches = has_any || *reader ? 0 : SKIPPED_BATCHES;
	if (found == 0)
		return;
	if (!*reader)
		*reader = begin(table, index);
	locate(*reader, index, values, found);
}

/* Returns the size of the chunk, or 0 if it is not the one that is wanted, or is too long. */
static size_t
copy_chunk(Relation toast, Page page, const Located *located, int number, char *bytes, size_t room)
{
	OffsetNumber offset = ItemPointerGetOffsetNumberNoCheck(&located->chunks[number]);
	Datum columns[3];
	bool nulls[3];

	if (offset < 1 || offset > PageGetMaxOffsetNumber(page) ||
		!ItemIdIsNormal(PageGetItemId(page, offset)))
		return 0;

	HeapTupleData tuple = {.t_len = ItemIdGetLength(PageGetItemId(page, offset)),
						   .t_data =
							   (HeapTupleHeader) PageGetItem(page, PageGetItemId(page, offset))};

	heap_deform_tuple(&tuple, RelationGetDescr(toast), columns, nulls);

	const char *chunk = DatumGetPointer(columns[2]);

	if (HeapTupleHasNulls(&tuple) || DatumGetObjectId(columns[0]) != located->value ||
		DatumGetInt32(columns[1]) != number || VARATT_IS_EXTERNAL(chunk) ||
		VARATT_IS_COMPRESSED(chunk) || VARSIZE_ANY_EXHDR(chunk) != Min(room, TOAST_MAX_CHUNK_SIZE))
		return 0;
	memcpy(bytes, VARDATA_ANY(chunk), VARSIZE_ANY_EXHDR(chunk));
	return VARSIZE_ANY_EXHDR(chunk);
}

/* No other chunks have the number of a visible row's value, so they need no test of visibility. */
Datum
snn_toast_fetch(const SnnToastReader *reader, Datum value)
{
	struct varatt_external pointer;

	if (!reader || !VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)))
		return value;
	VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(value));

	const Located *located = find_located(reader, pointer.va_valueid);
	size_t size = VARATT_EXTERNAL_GET_EXTSIZE(pointer);

	if (!located || pointer.va_toastrelid != RelationGetRelid(reader->toast) ||
		(size_t) located->count != (size - 1) / TOAST_MAX_CHUNK_SIZE + 1)
		return value;

	char *whole = palloc(VARHDRSZ + size);
	Buffer buffer = InvalidBuffer;
	size_t done = 0;

	for (int i = 0; i < located->count && done == (size_t) i * TOAST_MAX_CHUNK_SIZE; i++)
	{
		BlockNumber block = ItemPointerGetBlockNumberNoCheck(&located->chunks[i]);

		if (buffer && BufferGetBlockNumber(buffer) != block)
		{
			UnlockReleaseBuffer(buffer);
			buffer = InvalidBuffer;
		}
		buffer = buffer ? buffer : lock_page(reader->toast, block);
		done += copy_chunk(reader->toast, BufferGetPage(buffer), located, i,
						   whole + VARHDRSZ + done, size - done);
	}
	UnlockReleaseBuffer(buffer);
	if (VARATT_EXTERNAL_IS_COMPRESSED(pointer))
		SET_VARSIZE_COMPRESSED(whole, VARHDRSZ + size);
	else
		SET_VARSIZE(whole, VARHDRSZ + size);
	return done == size ? PointerGetDatum(whole) : value;
}

void
snn_toast_reader_end(SnnToastReader *reader)
{
	if (!reader)
		return;
	toast_close_indexes(reader->btrees, reader->btree_count, AccessShareLock);
	table_close(reader->toast, AccessShareLock);
}
