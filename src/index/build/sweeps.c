/*
 * One region at a time is read, clustered for a few rounds, and written back.  Of the others, only
 * the centroids of their districts stay in memory.  A row that belongs in another region is added
 * to that one's spool, with the number of its new ball.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "index/build/regions.h"
#include "index/build/sweeps.h"

typedef struct Region
{
	SnnSpool *rows;
	SnnSpool *centroids;   /* of its balls, by district */
	MemoryContext context; /* holds those and its districts */
} Region;

typedef struct Sweeps
{
	const SnnSweeping *sweeping;
	SnnRegions shared;
	Region *regions;
	MemoryContext context;
	SnnRowBuffer own_rows;
	SnnRowBuffer other_centroids;
} Sweeps;

static const SnnRow *
read_centroids(void *context, size_t region)
{
	Sweeps *sweeps = context;

	return snn_spool_copy(sweeps->regions[region].centroids, &sweeps->other_centroids);
}

static bool
send_row(void *context, size_t region, const SnnRow *row)
{
	const Sweeps *sweeps = context;
	SnnSpool *spool = sweeps->regions[region].rows;

	if (spool->bytes >= snn_region_room(sweeps->sweeping->build))
		return false;
	snn_spool_add(spool, row);
	return true;
}

static void
advance(void *context, double rows)
{
	const SnnSweeping *sweeping = ((const Sweeps *) context)->sweeping;

	sweeping->advance(sweeping->context, rows);
}

static void
forget_districts(Region *region, SnnDistricts *districts)
{
	if (region->centroids)
		snn_spool_destroy(region->centroids);
	region->centroids = NULL;
	MemoryContextReset(region->context);
	*districts = (SnnDistricts){0};
}

static void
keep_districts(SnnTempFile *file, Region *region, SnnDistricts *districts)
{
	SnnClusters made = districts->clusters;

	if (made.count == 0)
	{
		*districts = (SnnDistricts){0};
		return;
	}

	MemoryContext caller = MemoryContextSwitchTo(region->context);
	SnnClusters kept = {made.count, palloc(sizeof(size_t) * made.count),
						palloc(sizeof(SnnValue) * made.count)};

	for (size_t i = 0; i < made.count; i++)
	{
		SnnValue centroid = made.centroids[i];

		kept.ends[i] = made.ends[i];
		kept.centroids[i] =
			(SnnValue){memcpy(palloc(centroid.size), centroid.data, centroid.size), centroid.size};
	}
	region->centroids = snn_spool_create(file, 0, 0);
	for (size_t i = 0; i < made.ends[made.count - 1]; i++)
		snn_spool_add(region->centroids, &districts->centroids[i]);
	*districts = (SnnDistricts){kept};
	MemoryContextSwitchTo(caller);
}

static void
write_back(Sweeps *sweeps, Region *region, const SnnRow *rows, size_t count)
{
	MemoryContext caller = MemoryContextSwitchTo(sweeps->context);

	region->rows = snn_spool_create(region->rows->file, 0, region->rows->keys);
	for (size_t i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		snn_spool_add(region->rows, &rows[i]);
	}
	MemoryContextSwitchTo(caller);
}

static void
sweep_region(Sweeps *sweeps, size_t number, int sweep, bool is_last)
{
	const SnnSweeping *sweeping = sweeps->sweeping;
	const SnnBuild *build = sweeping->build;
	Region *region = &sweeps->regions[number];
	SnnDistricts *districts = &sweeps->shared.districts[number];
	SnnSpool *spool = region->rows;
	SnnRow *rows = snn_spool_move(spool, &sweeps->own_rows);

	forget_districts(region, districts);
	sweeps->shared.own = number;

	SnnClusters balls = snn_cluster_region(
		&build->host, &build->index->space, rows, spool->count, sweeping->capacity,
		snn_mix64(sweeping->seed + sweeps->shared.count * sweep + number), &sweeps->shared, sweep);

	if (is_last)
		sweeping->write(sweeping->context, rows, &balls);
	else
	{
		keep_districts(build->file, region, districts);
		write_back(sweeps, region, rows, balls.ends[balls.count - 1]);
	}
	snn_spool_destroy(spool);
}

void
snn_sweep_regions(const SnnSweeping *sweeping, List *spools)
{
	size_t count = list_length(spools);
	Sweeps sweeps = {sweeping,
					 {count, 0, 0, palloc0(sizeof(SnnDistricts) * count), read_centroids, send_row,
					  advance, &sweeps},
					 palloc(sizeof(Region) * count),
					 CurrentMemoryContext,
					 {CurrentMemoryContext},
					 {CurrentMemoryContext}};
	MemoryContext turn =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn sweep", ALLOCSET_DEFAULT_SIZES);
	int all_sweeps = snn_cluster_sweeps(&sweeping->build->index->space, count);

	for (size_t i = 0; i < count; i++)
	{
		sweeps.regions[i] = (Region){
			list_nth(spools, (int) i), NULL,
			AllocSetContextCreate(sweeps.context, "sketchnn districts", ALLOCSET_SMALL_SIZES)};
		sweeps.shared.rows += sweeps.regions[i].rows->count;
	}
	snn_return_free_memory();
	MemoryContextSwitchTo(turn);
	for (int sweep = 0; sweep < all_sweeps; sweep++)
		for (size_t i = 0; i < count; i++)
		{
			sweep_region(&sweeps, i, sweep, sweep + 1 == all_sweeps);
			MemoryContextReset(turn);
		}
	MemoryContextSwitchTo(sweeps.context);
}
