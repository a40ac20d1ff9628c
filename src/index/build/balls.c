/*
 * Builds one level at a time.  A level's rows are clustered and written, with a page for each
 * cluster, and the centroids of those are the rows of the next level.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "core/buckets/centroid.h"
#include "core/buckets/cluster.h"
#include "core/spaces/marks.h"
#include "index/balls/ball.h"
#include "index/build/balls.h"
#include "index/build/groups.h"
#include "index/build/regions.h"
#include "index/storage/item_write.h"

#define BALLS_A_BATCH 128
#define PREFETCH_AHEAD 4

/* The share of the memory for the centroids of the level that is being written. */
#define CENTROID_SHARE 16

typedef struct Level
{
	SnnBuild *build;
	int number;
	SnnSpool *centroids;
} Level;

typedef struct Batch
{
	const Level *level;
	const SnnClusters *clusters;
	const SnnRow *rows;
	const SnnLocator *locators;
	size_t first;
	BlockNumber first_block;
	SnnRow balls[BALLS_A_BATCH];
	PGAlignedBlock pages[BALLS_A_BATCH];
} Batch;

static void
name_centroid(SnnIndex *index, BlockNumber block, SnnLocator centroid)
{
	Buffer buffer = snn_ball_lock_page(index, block, BUFFER_LOCK_EXCLUSIVE);

	snn_ball_header(snn_change_page(snn_change_begin(index), buffer, false))->centroid = centroid;
	UnlockReleaseBuffer(buffer);
}

static SnnLocator *
write_items(const Level *level, const SnnRow *rows, size_t count)
{
	SnnLocator *locators = MemoryContextAllocHuge(CurrentMemoryContext, sizeof(SnnLocator) * count);

	for (size_t i = 0; i < count; i++)
	{
		SnnItem item = snn_ball_item(level->number, &rows[i]);

		CHECK_FOR_INTERRUPTS();
		if (i + PREFETCH_AHEAD < count)
			snn_prefetch_value(rows[i + PREFETCH_AHEAD].stored);
		if (level->number == 0)
			item.body = snn_unmarked(&level->build->index->space, item.body);
		locators[i] = snn_item_add(level->build->index, &item);
		if (level->number > 0)
			name_centroid(level->build->index, item.centroid.ball, locators[i]);
	}
	return locators;
}

static BlockNumber
next_block(const SnnIndex *index)
{
	return RelationGetNumberOfBlocksInFork(index->relation, index->fork);
}

static void
write_page(SnnIndex *index, const char *page)
{
	Buffer buffer = snn_page_extend(index);

	memcpy(snn_change_page(snn_change_begin(index), buffer, true), page, BLCKSZ);
	UnlockReleaseBuffer(buffer);
}

static void
fill_pages(void *context, size_t begin, size_t end, int thread)
{
	Batch *batch = context;
	const SnnBuild *build = batch->level->build;

	for (size_t i = begin; i < end; i++)
	{
		size_t ball = batch->first + i;
		size_t row = snn_cluster_begin(batch->clusters, ball);

		batch->balls[i] = snn_ball_fill(
			build->index, batch->pages[i].data, batch->first_block + i,
			(SnnBasis){batch->clusters->centroids[ball]}, batch->rows + row, batch->locators + row,
			NULL, (int) (batch->clusters->ends[ball] - row), true, build->scratch[thread]);
	}
}

static void
write_batch(Batch *batch, size_t count)
{
	const Level *level = batch->level;
	SnnBuild *build = level->build;

	for (size_t i = 0; i < count; i++)
		snn_ball_init(batch->pages[i].data, level->number);
	batch->first_block = next_block(build->index);
	snn_parallel_for(&build->host, count, 1, fill_pages, batch);
	for (size_t i = 0; i < count; i++)
	{
		write_page(build->index, batch->pages[i].data);
		snn_spool_add(level->centroids, &batch->balls[i]);
		if (level->number == 0)
			build->rows_written += snn_ball_header(batch->pages[i].data)->count;
	}
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, build->rows_written);
}

static void
build_run(Batch *batch, SnnRow *rows, size_t count)
{
	const Level *level = batch->level;
	SnnIndex *index = level->build->index;
	SnnClusters clusters = snn_cluster(&level->build->host, &index->space, rows, count,
									   snn_ball_capacity(index, level->number), index->meta.seed);

	batch->clusters = &clusters;
	batch->rows = rows;
	batch->locators = write_items(level, rows, count);
	for (batch->first = 0; batch->first < clusters.count; batch->first += BALLS_A_BATCH)
		write_batch(batch, Min(BALLS_A_BATCH, clusters.count - batch->first));
}

static void
build_in_memory(const Level *level, SnnSpool *spool)
{
	const SnnIndex *index = level->build->index;
	Batch *batch = palloc(sizeof(Batch));
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn run", ALLOCSET_DEFAULT_SIZES);
	SnnRow *rows;

	snn_spool_rewind(spool);

	size_t count = snn_spool_read(spool, SIZE_MAX, &rows);
	MemoryContext caller = MemoryContextSwitchTo(context);

	batch->level = level;
	snn_sort_by_group(index, level->number, rows, count);
	for (size_t done = 0, run; done < count; done += run)
	{
		run = snn_next_run(index, level->number, rows + done, count - done);
		build_run(batch, rows + done, run);
		MemoryContextReset(context);
	}
	MemoryContextSwitchTo(caller);
	snn_spool_destroy(spool);
}

static void build_region(const Level *level, SnnSpool *spool, bool one_group, uint64 seed);

static void
build_by_groups(const Level *level, SnnSpool *spool, uint64 seed)
{
	List *spools = snn_deal_by_group(level->build, level->number, spool);

	for (int i = 0; i < list_length(spools); i++)
		build_region(level, list_nth(spools, i), i % 2 == 1, snn_mix64(seed + i));
}

static void
build_through_files(const Level *level, SnnSpool *spool, uint64 seed)
{
	SnnBuild *build = level->build;
	SnnPartitionRequest request = {.region.one_sketch = true, .planes = true, .seed = seed};
	SnnRow *sample;
	size_t count = snn_build_sample_regions(build, spool, &sample, &request.capacity);

	request.target = request.capacity * 8 / 9;

	SnnPartition partition =
		snn_partition(&build->host, &build->index->space, sample, count, &request);
	SnnSpool **spools = snn_build_deal_rows(build, spool, &partition, NULL);

	for (size_t i = 0; i < partition.count; i++)
		if (spools[i])
			build_region(level, spools[i], true, snn_mix64(seed + i));
}

static void
build_region(const Level *level, SnnSpool *spool, bool one_group, uint64 seed)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn region", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	check_stack_depth();
	if (spool->count == 0)
		snn_spool_destroy(spool);
	else if (snn_build_fits(level->build, spool))
		build_in_memory(level, spool);
	else
		(one_group ? build_through_files : build_by_groups)(level, spool, seed);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

static void
build_root(const Level *level, SnnSpool *spool)
{
	SnnIndex *index = level->build->index;
	const SnnSpace *space = &index->space;
	PGAlignedBlock page;
	SnnValue centroid = {0};
	SnnRow *rows;

	snn_spool_rewind(spool);

	int count = (int) snn_spool_read(spool, SIZE_MAX, &rows);
	SnnLocator *locators = write_items(level, rows, count);

	if (level->number > 0)
		centroid = snn_ball_centroid(space, rows, count, palloc(snn_centroid_size(space)),
									 palloc(snn_centroid_scratch_size(space)));
	snn_ball_init(page.data, level->number);
	index->meta.root.target = next_block(index);

	SnnRow root = snn_ball_fill(index, page.data, index->meta.root.target, (SnnBasis){centroid},
								rows, locators, NULL, count, level->number > 0, index->scratch);

	write_page(index, page.data);
	if (level->number > 0)
		write_items(level, &root, 1);
	snn_spool_destroy(spool);
}

void
snn_build_balls(SnnBuild *build, SnnSpool *spool)
{
	Level level = {build};

	/* Marked rows are copies. */
	if (build->index->space.marks)
		build->memory /= 2;
	for (; spool->count > (size_t) snn_ball_capacity(build->index, level.number); level.number++)
	{
		level.centroids = snn_spool_create(build->memory / CENTROID_SHARE, 0);
		build_region(&level, spool, !build->index->keys.leading, build->index->meta.seed);
		spool = level.centroids;
	}
	build_root(&level, spool);
}
