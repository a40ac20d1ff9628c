/*
 * Prefetches the tuples of the nearest queued rows, by the buffers that last held their pages.
 * Pages are looked at without a pin: at worst the wrong bytes are prefetched.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"

#include "index/search/table_prefetch.h"
#include "index/storage/cache.h"

#define MOST_ROWS SNN_MOST_PREFETCHED_IDS
#define MOST_BYTES 4096

/* The table need not give the distance of such a row, so it is likely read no further. */
#define BYTES_OF_MEASURED_ROW 64

static bool
is_plain(Relation table)
{
	return snn_table_is_heap(table) && !RelationUsesLocalBuffers(table);
}

static void
prefetch_head(Buffer buffer, uint64 id)
{
	if (buffer <= 0)
		return;
	snn_buffer_prefetch(buffer);
	__builtin_prefetch(snn_line_pointer(BufferGetBlock(buffer), (OffsetNumber) id));
}

/* If the page is in no shared buffer, the kernel is asked to read it. */
static void
look_up(Relation table, Buffer *hint, uint64 id)
{
	*hint = PrefetchBuffer(table, MAIN_FORKNUM, (BlockNumber) (id >> 16)).recent_buffer;
	prefetch_head(*hint, id);
}

static void
prefetch_tuple(const char *page, SnnHit row)
{
	ItemIdData pointer =
		*(const volatile ItemIdData *) snn_line_pointer(page, (OffsetNumber) row.id);
	int most = row.distance.lower < row.distance.upper ? MOST_BYTES : BYTES_OF_MEASURED_ROW;
	int end = Min(pointer.lp_off + Min((int) pointer.lp_len, most), BLCKSZ);

	for (int at = pointer.lp_off / 64 * 64; at < end; at += 64)
		__builtin_prefetch(page + at);
}

/* The nearest rows, and those that will likely have to be told apart from the last of them. */
static int
take_contenders(SnnHitHeap *queued, SnnHit *rows)
{
	double reach = -INFINITY;
	int count = 0;

	for (; count < SNN_PREFETCHED_ROWS && queued->count > 0; count++)
	{
		rows[count] = snn_hit_heap_pop(queued);
		reach = rows[count].distance.lower / 2 + rows[count].distance.upper / 2;
	}
	while (count < MOST_ROWS && queued->count > 0 && queued->items[0].distance.lower < reach)
		rows[count++] = snn_hit_heap_pop(queued);
	return count;
}

/* Each loop asks for what the next one reads, so that the rows wait for memory together. */
static void
prefetch_rows(Relation table, const SnnIndex *index, const SnnHit *rows, int count)
{
	SnnCache *cache = index->cache;
	Buffer *hints[MOST_ROWS];

	if (cache->table_blocks == 0)
		cache->table_blocks = RelationGetNumberOfBlocks(table);
	snn_hints_reserve(&cache->table_hints, cache->context, cache->table_blocks);
	for (int i = 0; i < count; i++)
	{
		BlockNumber block = (BlockNumber) (rows[i].id >> 16);
		OffsetNumber offset = (OffsetNumber) rows[i].id;
		bool may_exist = block < cache->table_blocks && offset >= FirstOffsetNumber &&
						 offset <= MaxHeapTuplesPerPage;

		hints[i] = may_exist ? snn_hint(&cache->table_hints, block) : NULL;
		__builtin_prefetch(hints[i]);
	}
	for (int i = 0; i < count; i++)
		if (hints[i])
			prefetch_head(*hints[i], rows[i].id);
	for (int i = 0; i < count; i++)
		if (hints[i] &&
			!snn_buffer_seems_to_hold(*hints[i], table, (BlockNumber) (rows[i].id >> 16)))
			look_up(table, hints[i], rows[i].id);
	for (int i = 0; i < count; i++)
		if (hints[i] && *hints[i] > 0)
			prefetch_tuple(BufferGetBlock(*hints[i]), rows[i]);
}

void
snn_table_prefetch(Relation table, const SnnIndex *index, SnnHitHeap *queued)
{
	SnnHit rows[MOST_ROWS];

	if (!is_plain(table))
		return;

	int count = take_contenders(queued, rows);

	prefetch_rows(table, index, rows, count);
	for (int i = 0; i < count; i++)
		snn_hit_heap_push_reserved(queued, rows[i]);
}

void
snn_table_prefetch_ids(Relation table, const SnnIndex *index, const uint64 *ids, int count)
{
	SnnHit rows[MOST_ROWS];

	for (int i = 0; i < count; i++)
		rows[i] = (SnnHit){{0, INFINITY}, ids[i]};
	if (is_plain(table))
		prefetch_rows(table, index, rows, count);
}

void
snn_table_pin_ahead(IndexFetchTableData *fetch, const SnnIndex *index, const ItemPointerData *tid)
{
	BlockNumber block = ItemPointerGetBlockNumberNoCheck(tid);
	const Buffer *hint = snn_hint(&index->cache->table_hints, block);

	if (hint && fetch && is_plain(fetch->rel))
		snn_heap_fetch_move(fetch, block, *hint);
}
