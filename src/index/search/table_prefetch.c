/* Pages are looked at without a pin: at worst the wrong bytes are prefetched. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/tableam.h"
#include "storage/buf_internals.h"

#include "index/search/table_prefetch.h"
#include "index/storage/cache.h"
#include "index/storage/item.h"

#define MOST_BYTES 4096

/* NULL if the page is not in a shared buffer.  The kernel is then asked to read it. */
static const char *
find_page(Relation table, const SnnIndex *index, uint64 id)
{
	ItemPointerData tid = snn_id_to_tid(id);
	BlockNumber block = ItemPointerGetBlockNumberNoCheck(&tid);

	if (block >= index->cache->table_blocks || tid.ip_posid < FirstOffsetNumber ||
		tid.ip_posid > MaxHeapTuplesPerPage)
		return NULL;

	Buffer buffer = PrefetchBuffer(table, MAIN_FORKNUM, block).recent_buffer;

	if (buffer <= 0)
		return NULL;
	__builtin_prefetch(GetBufferDescriptor(buffer - 1));
	__builtin_prefetch(BufferGetBlock(buffer));
	__builtin_prefetch(snn_line_pointer(BufferGetBlock(buffer), tid.ip_posid));
	return BufferGetBlock(buffer);
}

void
snn_table_prefetch(Relation table, SnnResults *results)
{
	SnnResult rows[SNN_PREFETCHED_ROWS];
	const char *pages[SNN_PREFETCHED_ROWS];
	int count = (int) Min(results->waiting.count, SNN_PREFETCHED_ROWS);

	if (table->rd_tableam != GetHeapamTableAmRoutine())
		return;
	for (int i = 0; i < count; i++)
	{
		rows[i] = snn_result_heap_pop(&results->waiting);
		pages[i] = find_page(table, results->index, rows[i].id);
	}
	for (int i = 0; i < count; i++)
	{
		snn_result_heap_push_reserved(&results->waiting, rows[i]);
		if (!pages[i])
			continue;

		ItemIdData pointer = *(const volatile ItemIdData *) snn_line_pointer(
			pages[i], snn_id_to_tid(rows[i].id).ip_posid);
		int end = Min(pointer.lp_off + Min((int) pointer.lp_len, MOST_BYTES), BLCKSZ);

		for (int at = pointer.lp_off / 64 * 64; at < end; at += 64)
			__builtin_prefetch(pages[i] + at);
	}
}
