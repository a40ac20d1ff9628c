/* The kernel is told of all pages first, since a read stream keeps only a few reads in flight. */
#include "postgres.h"

#include "executor/instrument.h"

#include "index/storage/hints.h"
#include "index/storage/read_ahead.h"

#define SLOW_READ_US 25
#define PAGES_AHEAD 4000

SnnReadWatch
snn_read_watch_begin(void)
{
	SnnReadWatch watch = {pgBufferUsage.shared_blks_read};

	INSTR_TIME_SET_CURRENT(watch.start);
	return watch;
}

void
snn_read_watch_end(const SnnIndex *index, SnnReadWatch watch)
{
	int64 reads = pgBufferUsage.shared_blks_read - watch.reads;
	instr_time end;

	if (reads == 0 || !index->cache || effective_io_concurrency == 0)
		return;
	INSTR_TIME_SET_CURRENT(end);
	INSTR_TIME_SUBTRACT(end, watch.start);
	if ((int64) INSTR_TIME_GET_MICROSEC(end) > SLOW_READ_US * reads)
		index->cache->read_ahead = PAGES_AHEAD;
}

void
snn_read_ahead(const SnnIndex *index, Relation relation, const BlockNumber *blocks, int count,
			   bool are_needed)
{
	BlockNumber missing[SNN_MOST_READ_AHEAD];
	int missing_count = 0;

	Assert(count <= SNN_MOST_READ_AHEAD);
	if (!snn_reads_ahead(index) || RelationUsesLocalBuffers(relation))
		return;
	for (const BlockNumber *block = blocks; block < blocks + count; block++)
	{
		if ((block > blocks && *block == block[-1]) ||
			snn_buffer_seems_to_hold(snn_hint(relation, *block), relation, *block))
			continue;

		Buffer buffer = PrefetchBuffer(relation, MAIN_FORKNUM, *block).recent_buffer;

		snn_hint_set(relation, *block, buffer);
		if (!buffer)
			missing[missing_count++] = *block;
	}
	index->cache->read_ahead = Max(0, index->cache->read_ahead - count);
	if (!are_needed || missing_count == 0)
		return;

	SnnReadWatch watch = snn_read_watch_begin();

	snn_blocks_stream(relation, missing, missing_count);
	snn_read_watch_end(index, watch);
}

void
snn_pages_read_ahead(const SnnIndex *index, BlockNumber *blocks, int count, bool are_needed)
{
	int kept = 0;

	for (int i = 0; i < count; i++)
		if (blocks[i] < index->cache->blocks)
			blocks[kept++] = blocks[i];
	snn_read_ahead(index, index->relation, blocks, kept, are_needed);
}
