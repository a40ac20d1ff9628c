/* The borders between regions come from a sample, and the rows are dealt into a spool a region. */
#include "postgres.h"

#include "commands/progress.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "core/buckets/centroid.h"
#include "core/buckets/cluster.h"
#include "core/buckets/panel.h"
#include "core/buckets/relabel.h"
#include "index/build/regions.h"

/* Each region has two chunks in memory: one of rows, and one of centroids. */
#define CHUNKS_SHARE 8
#define USUAL_REGIONS 256
#define SMALLEST_CHUNK ((size_t) 1 << 10)
#define LARGEST_CHUNK ((size_t) 128 << 10)

#define SAMPLE_PER_REGION 1024

/* Copies all go to one centre, so planes are used if a centre gets over this share of the sample.
 */
#define LARGEST_SHARE 0.8

#define BATCH_BYTES ((size_t) 1 << 20)
#define ROWS_A_PIECE 32

typedef struct Routing
{
	const SnnBuild *build;
	const SnnPartition *partition;
	const SnnRow *rows;
	size_t *parts;
	SnnClusters centres; /* used in place of the partition, if it has any */
	void *lanes[SNN_MAX_THREADS];
} Routing;

size_t
snn_chunk_size_for(size_t memory)
{
	return Min(LARGEST_CHUNK,
			   TYPEALIGN(SMALLEST_CHUNK, memory / CHUNKS_SHARE / (2 * USUAL_REGIONS)));
}

size_t
snn_most_regions(const SnnBuild *build)
{
	return Max(4, build->memory / CHUNKS_SHARE / (2 * snn_chunk_size_for(build->memory)));
}

size_t
snn_region_room(const SnnBuild *build)
{
	return build->memory / 4 * 3;
}

bool
snn_build_fits(const SnnBuild *build, const SnnSpool *spool, size_t room)
{
	return spool->bytes <= room || spool->count <= (size_t) build->index->leaf.own_capacity;
}

size_t
snn_build_sample_regions(const SnnBuild *build, SnnSpool *spool, size_t room, SnnRow **sample,
						 size_t *capacity)
{
	size_t regions = Min(snn_most_regions(build), 5 * spool->bytes / (4 * room) + 1);
	size_t count = snn_spool_sample(spool, Max(regions, 16) * SAMPLE_PER_REGION,
									build->memory / (room < build->memory ? 2 : 8),
									build->index->meta.seed, sample);

	*capacity = Max(Min(count / regions * 9 / 8, count - 1), 8);
	return count;
}

SnnSpool **
snn_build_deal_rows(SnnSpool *spool, size_t parts, SnnRouter router, void *context)
{
	SnnSpool **spools = palloc0(sizeof(SnnSpool *) * parts);
	SnnRow *rows;

	pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_TOTAL, (int64) (spool->bytes / BLCKSZ));
	for (size_t count; (count = snn_spool_take(spool, BATCH_BYTES, &rows)) > 0;)
	{
		size_t *found = palloc(sizeof(size_t) * count);
		double share = 1 - (double) spool->unread / (double) spool->count;

		router(context, rows, count, found);
		for (size_t i = 0; i < count; i++)
		{
			if (!spools[found[i]])
				spools[found[i]] = snn_spool_create(spool->file, 0, spool->keys);
			snn_spool_add(spools[found[i]], &rows[i]);
		}
		pfree(found);
		pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_DONE,
									 (int64) (share * (double) spool->bytes) / BLCKSZ);
	}
	snn_spool_destroy(spool);
	return spools;
}

static void
find_leaves(void *context, size_t begin, size_t end, int thread)
{
	const Routing *routing = context;

	for (size_t i = begin; i < end; i++)
		routing->parts[i] = snn_partition_find(&routing->build->index->space, routing->partition,
											   &routing->rows[i]);
}

void
snn_build_route(const SnnBuild *build, const SnnPartition *partition, const SnnRow *rows,
				size_t count, size_t *parts)
{
	snn_parallel_for(&build->host, count, ROWS_A_PIECE, find_leaves,
					 &(Routing){build, partition, rows, parts});
}

static void
find_centres(void *context, size_t begin, size_t end, int thread)
{
	const Routing *routing = context;
	SnnValuePanel panel = {&routing->build->index->space, .count = (int) (end - begin),
						   .lanes = routing->lanes[thread]};
	SnnNearestCentroids nearest;

	for (int i = 0; i < panel.count; i++)
		panel.values[i] = routing->rows[begin + i].stored;
	snn_value_panel_fill(&panel);
	snn_nearest_centroids_begin(&nearest, 0);
	for (size_t i = 0; i < routing->centres.count; i++)
		snn_value_panel_try(&panel, routing->centres.centroids[i], i, &nearest);
	for (int i = 0; i < panel.count; i++)
		routing->parts[begin + i] = (size_t) nearest.balls[i];
}

static void
route(void *context, SnnRow *rows, size_t count, size_t *parts)
{
	Routing *routing = context;

	routing->rows = rows;
	routing->parts = parts;
	snn_parallel_for(&routing->build->host, count, SNN_PANEL_VALUES,
					 routing->centres.count > 0 ? find_centres : find_leaves, routing);
}

/* Leaves no centres unless they divide the sample well. */
static void
choose_centres(Routing *routing, SnnRow *sample, size_t count, size_t capacity, uint64 seed)
{
	const SnnBuild *build = routing->build;
	const SnnSpace *space = &build->index->space;

	if (!snn_has_means(space) || space->marks)
		return;
	count = capacity > SNN_MAX_BALL_ROWS ? count * SNN_MAX_BALL_ROWS / capacity : count;
	routing->centres =
		snn_cluster(&build->host, space, sample, count, Min(capacity, SNN_MAX_BALL_ROWS), seed);
	for (int thread = 0; thread < build->host.threads; thread++)
		routing->lanes[thread] = palloc(space->panel_size);

	size_t *parts = palloc(sizeof(size_t) * count);
	size_t *sizes = palloc0(sizeof(size_t) * routing->centres.count);

	route(routing, sample, count, parts);
	for (size_t i = 0; i < count; i++)
		if ((double) ++sizes[parts[i]] > LARGEST_SHARE * (double) count)
			routing->centres.count = 0;
}

List *
snn_build_divide(const SnnBuild *build, SnnSpool *spool, size_t room, uint64 seed)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn sample", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	SnnPartitionRequest request = {.region.one_sketch = true, .planes = true, .seed = seed};
	SnnPartition partition = {0};
	Routing routing = {build, &partition};
	SnnRow *sample;
	size_t count = snn_build_sample_regions(build, spool, room, &sample, &request.capacity);

	request.target = request.capacity * 8 / 9;
	choose_centres(&routing, sample, count, request.capacity, seed);
	if (routing.centres.count == 0)
		partition = snn_partition(&build->host, &build->index->space, sample, count, &request);
	MemoryContextSwitchTo(caller);

	size_t parts = routing.centres.count + partition.count;
	SnnSpool **spools = snn_build_deal_rows(spool, parts, route, &routing);
	List *regions = NIL;

	for (size_t i = 0; i < parts; i++)
		if (spools[i])
			regions = lappend(regions, spools[i]);
	MemoryContextDelete(context);
	return regions;
}
