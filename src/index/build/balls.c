/*
 * Builds one level at a time.  A level's rows are clustered and written, with a page for each
 * cluster, and the centroids of those are the rows of the next level.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "core/buckets/centroid.h"
#include "index/balls/ball.h"
#include "index/build/balls.h"
#include "index/build/groups.h"
#include "index/build/guests.h"
#include "index/build/regions.h"
#include "index/build/rows.h"
#include "index/build/sweeps.h"
#include "index/storage/item_write.h"

#define BALLS_A_BATCH 128

/* Of the work on a row, for the progress report.  The rest is writing it. */
#define CLUSTERING_SHARE 0.85

/* A region starts with at most this share of its room, and keeps the rest for rows that move. */
#define FIRST_FILL 0.85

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
write_items(const Level *level, SnnRow *rows, size_t count)
{
	if (level->number == 0)
		return snn_build_write_rows(level->build, rows, count);

	SnnLocator *locators = MemoryContextAllocHuge(CurrentMemoryContext, sizeof(SnnLocator) * count);

	for (size_t i = 0; i < count; i++)
	{
		SnnItem item = snn_ball_item(level->number, &rows[i]);

		CHECK_FOR_INTERRUPTS();
		locators[i] = snn_item_add(level->build->index, &item);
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

static bool
spills(const Level *level)
{
	return level->number == 0 && level->build->index->spills;
}

static void
advance(const Level *level, double rows)
{
	if (level->number == 0)
		snn_build_advance(level->build, (spills(level) ? 1 - SNN_GUESTS_SHARE : 1) * rows);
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
		advance(level, (1 - CLUSTERING_SHARE) * snn_ball_header(batch->pages[i].data)->count);
	}
}

/* Leaves each row with its item, and returns the first ball's block. */
static BlockNumber
write_balls(void *context, SnnRow *rows, const SnnClusters *clusters)
{
	Batch *batch = context;
	size_t count = clusters->ends[clusters->count - 1];
	SnnLocator *locators = write_items(batch->level, rows, count);
	BlockNumber first = next_block(batch->level->build->index);

	batch->clusters = clusters;
	batch->rows = rows;
	batch->locators = locators;
	for (batch->first = 0; batch->first < clusters->count; batch->first += BALLS_A_BATCH)
		write_batch(batch, Min(BALLS_A_BATCH, clusters->count - batch->first));
	for (size_t i = 0; i < count; i++)
		rows[i].item = locators[i];
	pfree(locators);
	return first;
}

static void
note_clustering(void *context, double rows)
{
	advance(((const Batch *) context)->level, CLUSTERING_SHARE * rows);
}

static void
build_run(Batch *batch, SnnRow *rows, size_t count)
{
	const Level *level = batch->level;
	SnnIndex *index = level->build->index;
	SnnRegions whole = {
		1, 0, count, &(SnnDistricts){.centroids = NULL}, .advance = note_clustering, batch};
	size_t capacity = snn_ball_capacity(index, level->number);
	SnnClusters clusters = snn_cluster_region(&level->build->host, &index->space, rows, count,
											  capacity, index->meta.seed, &whole, 0);
	SnnWrittenBalls balls = {write_balls(batch, rows, &clusters), clusters.count,
							 clusters.centroids};

	if (!spills(level))
		return;
	snn_make_districts(&level->build->host, &index->space, &clusters, capacity, 1, index->meta.seed,
					   &whole);
	count = snn_build_choose_hosts(level->build, &whole, &balls, rows, count);
	snn_build_write_guests(level->build, &balls, rows, count);
}

static void
build_in_memory(Batch *batch, SnnSpool *spool)
{
	const Level *level = batch->level;
	const SnnIndex *index = level->build->index;
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn run", ALLOCSET_DEFAULT_SIZES);
	SnnRow *rows;
	size_t count = snn_spool_take(spool, SIZE_MAX, &rows);
	MemoryContext caller = MemoryContextSwitchTo(context);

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

static void build_part(Batch *batch, SnnSpool *spool, bool one_group, uint64 seed);

static void
build_by_groups(Batch *batch, SnnSpool *spool, uint64 seed)
{
	size_t count;
	SnnSpool **spools = snn_deal_by_group(batch->level->build, batch->level->number, spool, &count);

	for (size_t i = 0; i < count; i++)
		if (spools[i])
			build_part(batch, spools[i], i % 2 == 1, snn_mix64(seed + i));
}

static List *
regions_of(const SnnBuild *build, SnnSpool *spool, size_t room, uint64 seed)
{
	List *regions = NIL;
	ListCell *cell;

	check_stack_depth();
	if (snn_build_fits(build, spool, room))
		return list_make1(spool);
	foreach (cell, snn_build_divide(build, spool, room, seed))
		regions = list_concat(regions, regions_of(build, lfirst(cell), room,
												  snn_mix64(seed + foreach_current_index(cell))));
	return regions;
}

/* Rows too many even for regions are first divided into a few parts, which exchange none. */
static void
build_by_regions(Batch *batch, SnnSpool *spool, uint64 seed)
{
	SnnBuild *build = batch->level->build;
	size_t room = (size_t) (FIRST_FILL * (double) snn_region_room(build));
	size_t most = snn_most_regions(build) * room / 5 * 4;
	ListCell *cell;

	if (snn_build_fits(build, spool, most))
		snn_sweep_regions(
			&(SnnSweeping){build, snn_ball_capacity(build->index, batch->level->number), seed,
						   spills(batch->level), note_clustering, write_balls, batch},
			regions_of(build, spool, room, seed));
	else
		foreach (cell, snn_build_divide(build, spool, most, seed))
			build_part(batch, lfirst(cell), true, snn_mix64(seed + foreach_current_index(cell)));
}

static void
build_part(Batch *batch, SnnSpool *spool, bool one_group, uint64 seed)
{
	const SnnBuild *build = batch->level->build;
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn part", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	check_stack_depth();
	if (snn_build_fits(build, spool, build->memory))
		build_in_memory(batch, spool);
	else
		(one_group ? build_by_regions : build_by_groups)(batch, spool, seed);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	snn_return_free_memory();
}

static void
build_root(const Level *level, SnnSpool *spool)
{
	SnnIndex *index = level->build->index;
	const SnnSpace *space = &index->space;
	PGAlignedBlock page;
	SnnValue centroid = {0};
	SnnRow *rows;
	int count = (int) snn_spool_take(spool, SIZE_MAX, &rows);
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
	Batch *batch = palloc(sizeof(Batch));

	batch->level = &level;

	/* Marked rows are copies. */
	if (build->index->space.marks)
		build->memory /= 2;
	for (; spool->count > (size_t) snn_ball_capacity(build->index, level.number); level.number++)
	{
		level.centroids = snn_spool_create(build->file, build->memory / CENTROID_SHARE, 0);
		build_part(batch, spool, !build->index->keys.leading, build->index->meta.seed);
		spool = level.centroids;
	}
	build_root(&level, spool);
}
