/*
 * One region at a time is read, clustered for a few rounds, and written back.  Of the others, only
 * the centroids of their districts stay in memory.  A row that belongs in another region is added
 * to that one's spool, with the number of its new ball.  Guests travel in the same way, once all
 * balls have been written.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "index/build/guests.h"
#include "index/build/regions.h"
#include "index/build/sweeps.h"

typedef struct Region
{
	SnnSpool *rows;
	SnnSpool *centroids;   /* of its balls, by district */
	MemoryContext context; /* holds those and its districts */

	/* Once its balls have been written. */
	BlockNumber first_block;
	SnnSpool *guests; /* from other regions */
} Region;

typedef struct Sweeps
{
	const SnnSweeping *sweeping;
	SnnRegions shared;
	Region *regions;
	MemoryContext context;
	SnnRowBuffer own_rows;
	SnnRowBuffer own_centroids;
	SnnRowBuffer other_centroids;
	SnnDistricts *hosts; /* of the regions that have been written, which take no more rows */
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

static bool
send_guest(void *context, size_t region, const SnnRow *row)
{
	snn_spool_add(((const Sweeps *) context)->regions[region].guests, row);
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

/* Moves the districts that have just been made into the region's memory, and their centroids out.
 */
static void
keep_districts(SnnTempFile *file, Region *region, SnnDistricts *goal, SnnDistricts *districts)
{
	SnnClusters made = districts->clusters;
	const SnnRow *centroids = districts->centroids;

	*districts = (SnnDistricts){0};
	if (made.count == 0)
		return;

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
		snn_spool_add(region->centroids, &centroids[i]);
	*goal = (SnnDistricts){kept};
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
		region->first_block = sweeping->write(sweeping->context, rows, &balls);
	if (is_last && sweeping->spills)
	{
		snn_make_districts(&build->host, &build->index->space, &balls, sweeping->capacity, 1,
						   sweeping->seed + number, &sweeps->shared);
		keep_districts(build->file, region, &sweeps->hosts[number], districts);
	}
	else if (!is_last)
		keep_districts(build->file, region, districts, districts);
	if (!is_last || sweeping->spills)
		write_back(sweeps, region, rows, balls.ends[balls.count - 1]);
	snn_spool_destroy(spool);
}

/* They last until the next call. */
static SnnWrittenBalls
read_balls(Sweeps *sweeps, size_t number)
{
	const Region *region = &sweeps->regions[number];
	SnnRow *centroids = snn_spool_copy(region->centroids, &sweeps->own_centroids);
	SnnWrittenBalls balls = {region->first_block, region->centroids->count,
							 palloc(sizeof(SnnValue) * region->centroids->count)};

	for (size_t i = 0; i < balls.count; i++)
		balls.centroids[centroids[i].id] = centroids[i].stored;
	return balls;
}

static void
spill_region(Sweeps *sweeps, size_t number)
{
	SnnBuild *build = sweeps->sweeping->build;
	SnnSpool *spool = sweeps->regions[number].rows;
	SnnRow *rows = snn_spool_move(spool, &sweeps->own_rows);
	SnnWrittenBalls balls = read_balls(sweeps, number);

	sweeps->shared.own = number;
	snn_build_write_guests(
		build, &balls, rows,
		snn_build_choose_hosts(build, &sweeps->shared, &balls, rows, spool->count));
	snn_spool_destroy(spool);
}

static void
receive_guests(Sweeps *sweeps, size_t number)
{
	const SnnBuild *build = sweeps->sweeping->build;
	SnnSpool *spool = sweeps->regions[number].guests;
	SnnWrittenBalls balls = read_balls(sweeps, number);
	SnnRow *guests;

	for (size_t count; (count = snn_spool_take(spool, snn_region_room(build) / 2, &guests)) > 0;)
		snn_build_write_guests(build, &balls, guests, count);
	snn_spool_destroy(spool);
}

/* Runs in a context that it resets. */
static void
spill_regions(Sweeps *sweeps)
{
	const SnnBuild *build = sweeps->sweeping->build;
	MemoryContext turn = MemoryContextSwitchTo(sweeps->context);

	for (size_t i = 0; i < sweeps->shared.count; i++)
		sweeps->regions[i].guests = snn_spool_create(build->file, 0, build->index->keys.count);
	MemoryContextSwitchTo(turn);
	sweeps->shared.districts = sweeps->hosts;
	sweeps->shared.send_row = send_guest;
	for (size_t i = 0; i < sweeps->shared.count; i++)
	{
		spill_region(sweeps, i);
		MemoryContextReset(turn);
	}
	pfree(sweeps->own_rows.records);
	snn_return_free_memory();
	for (size_t i = 0; i < sweeps->shared.count; i++)
	{
		receive_guests(sweeps, i);
		forget_districts(&sweeps->regions[i], &sweeps->hosts[i]);
		MemoryContextReset(turn);
	}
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
					 {CurrentMemoryContext},
					 {CurrentMemoryContext},
					 palloc0(sizeof(SnnDistricts) * count)};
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
	if (sweeping->spills)
		spill_regions(&sweeps);
	MemoryContextSwitchTo(sweeps.context);
}
