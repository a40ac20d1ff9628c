/*
 * Prefetches the tuples of the nearest queued rows, by the buffers that last held their pages.
 * Pages are looked at without a pin: at worst the wrong bytes are prefetched.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"

#include "index/search/table_prefetch.h"
#include "index/storage/hints.h"
#include "index/storage/read_ahead.h"

#define MOST_ROWS SNN_MOST_PREFETCHED_ROWS
#define MOST_BYTES 4096

/* Such a row is likely read no further. */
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
static Buffer
look_up(Relation table, uint64 id)
{
	Buffer buffer = PrefetchBuffer(table, MAIN_FORKNUM, (BlockNumber) (id >> 16)).recent_buffer;

	snn_hint_set(table, (BlockNumber) (id >> 16), buffer);
	prefetch_head(buffer, id);
	return buffer;
}

static void
prefetch_tuple(const char *page, SnnAwaitedRow row)
{
	ItemIdData pointer =
		*(const volatile ItemIdData *) snn_line_pointer(page, (OffsetNumber) row.id);
	int most = row.is_measured ? BYTES_OF_MEASURED_ROW : MOST_BYTES;
	int end = Min(pointer.lp_off + Min((int) pointer.lp_len, most), BLCKSZ);

	for (int at = pointer.lp_off / 64 * 64; at < end; at += 64)
		__builtin_prefetch(page + at);
}

static bool
may_exist(Relation table, const SnnIndex *index, uint64 id)
{
	if (index->cache->table_blocks == 0)
		index->cache->table_blocks = RelationGetNumberOfBlocks(table);
	return id >> 16 < index->cache->table_blocks && (OffsetNumber) id >= FirstOffsetNumber &&
		   (OffsetNumber) id <= MaxHeapTuplesPerPage;
}

void
snn_table_read_ahead(SnnTableDistance *reader, const SnnIndex *index, const uint64 *ids,
					 size_t count)
{
	Relation table = reader->scan->heapRelation;
	BlockNumber blocks[SNN_MOST_READ_AHEAD];
	uint64 rows[SNN_MOST_READ_AHEAD];
	int kept = 0;

	if (!is_plain(table) || !snn_reads_ahead(index))
		return;

	/* It may have shrunk. */
	index->cache->table_blocks = 0;
	for (size_t i = 0; i < count && kept < SNN_MOST_READ_AHEAD; i++)
		if (may_exist(table, index, ids[i]))
		{
			rows[kept] = ids[i];
			blocks[kept++] = (BlockNumber) (ids[i] >> 16);
		}
	snn_read_ahead(index, table, blocks, kept, true);
	snn_toast_locate(&reader->toast, table, index, rows, kept);
}

/* Each loop asks for what the next one reads, so that the rows wait for memory together. */
void
snn_table_prefetch(SnnTableDistance *reader, const SnnIndex *index, const SnnAwaitedRow *all,
				   int all_count)
{
	Relation table = reader->scan->heapRelation;
	const SnnAwaitedRow *rows[MOST_ROWS];
	Buffer buffers[MOST_ROWS];
	uint64 ids[MOST_ROWS] = {0};
	int count = 0;
	int present = 0;

	if (!is_plain(table))
		return;
	for (const SnnAwaitedRow *row = all; row < all + all_count; row++)
		if (may_exist(table, index, row->id))
		{
			snn_hint_prefetch(table, (BlockNumber) (row->id >> 16));
			ids[count] = row->id;
			rows[count++] = row;
		}
	snn_table_read_ahead(reader, index, ids, count);
	for (int i = 0; i < count; i++)
		prefetch_head(buffers[i] = snn_hint(table, (BlockNumber) (ids[i] >> 16)), ids[i]);
	for (int i = 0; i < count; i++)
		if (!snn_buffer_seems_to_hold(buffers[i], table, (BlockNumber) (ids[i] >> 16)))
			buffers[i] = look_up(table, ids[i]);
	for (int i = 0; i < count; i++)
		if (buffers[i] > 0)
			prefetch_tuple(BufferGetBlock(buffers[i]), *rows[i]);

	/* The table may have shrunk since its size was taken, but not past a page in a buffer. */
	for (int i = 0; i < count; i++)
		if (snn_buffer_seems_to_hold(buffers[i], table, (BlockNumber) (ids[i] >> 16)))
			ids[present++] = ids[i];
	snn_toast_locate(&reader->toast, table, index, ids, present);
}
