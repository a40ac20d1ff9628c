/*
 * A tree of planes gives the first balls.  Then, for a few rounds, each row moves to the nearest of
 * the centroids around its own, as in k-means, and in some of them outliers look further.  Balls
 * that overflow are split again, and very small ones take no rows, which keeps pages well filled.
 *
 * Rows that do not fit in memory go through the same rounds, a region and a few rounds at a time.
 */
#include "core/buckets/cluster.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/buckets/centroid.h"
#include "core/buckets/partition.h"
#include "core/buckets/relabel.h"
#include "core/spaces/marks.h"

#define ROUNDS 7
#define ROUNDS_WITHOUT_MEANS 2

/* The share of a page that a split aims at. */
#define USUAL_FILL 0.8

/* Rounds end once no more than this share of the rows has moved. */
#define SETTLED 0.01

/*
 * Outliers are placed among so many rows at a time: few enough for the processor's cache, but
 * enough to fill a panel in most districts.  Each run reads the other regions' centroids.
 */
#define RUN_ROWS_A_DISTRICT 64
#define SHORTEST_RUN 8192
#define LONGEST_RUN 131072

/* With those, a row needs only this share of the centroids around its own. */
#define NEAR_SHARE 0.6

#define BALLS_A_PIECE 8
#define ROWS_A_PIECE 16

/* The share of the rows that are outliers in each round.  The last mends what they have split. */
static const double outlier_shares[ROUNDS] = {0, 0.5, 0, 0.9, 0, 0.7, 0};

/* The first round of each sweep over several regions. */
static const int sweep_rounds[] = {0, 2, 4, ROUNDS};

typedef struct Clustering
{
	const SnnHost *host;
	const SnnSpace *space;
	SnnRow *rows;
	size_t row_count;
	size_t capacity;
	uint64_t seed;
	const SnnRegions *regions;
	int round;
	bool has_outliers;

	SnnClusters balls;
	char *centroid_memory;
	size_t compared; /* centroids, by each row */
	SnnAssignment *assignments;
	void *scratch[SNN_MAX_THREADS];
} Clustering;

static int
compare_ends(const void *a, const void *b)
{
	return (*(const size_t *) a > *(const size_t *) b) -
		   (*(const size_t *) a < *(const size_t *) b);
}

/* Splits the balls that overflow, or all rows if there are no balls yet, and drops empty ones. */
static void
fit_to_pages(Clustering *work)
{
	SnnClusters *balls = &work->balls;
	SnnPartitionRequest request = {.region.one_sketch = true,
								   .planes = true,
								   .capacity = work->capacity,
								   .target = (size_t) (USUAL_FILL * (double) work->capacity),
								   .seed = work->seed++,
								   .ends = balls->ends,
								   .end_count = balls->count,
								   .rough = work->has_outliers};
	SnnPartition partition =
		snn_partition(work->host, work->space, work->rows, work->row_count, &request);

	if (balls->ends)
		work->host->release(balls->ends);
	balls->ends = work->host->alloc(sizeof(size_t) * partition.count);
	balls->count = 0;
	for (const SnnPart *part = partition.parts; part < partition.parts + partition.count; part++)
		if (!part->children && part->end > part->begin)
			balls->ends[balls->count++] = part->end;
	qsort(balls->ends, balls->count, sizeof(size_t), compare_ends);
	snn_partition_release(work->host, &partition);
}

static void
centroid_balls(void *context, size_t begin, size_t end, int thread)
{
	Clustering *work = context;
	SnnClusters *balls = &work->balls;

	for (size_t ball = begin; ball < end; ball++)
	{
		for (size_t row = snn_cluster_begin(balls, ball); row < balls->ends[ball]; row++)
			work->rows[row].ball = (uint32_t) ball;
		balls->centroids[ball] = snn_ball_centroid(
			work->space, work->rows + snn_cluster_begin(balls, ball),
			(int) snn_cluster_size(balls, ball),
			work->centroid_memory + ball * snn_centroid_size(work->space), work->scratch[thread]);
	}
}

static void
find_centroids(Clustering *work)
{
	SnnClusters *balls = &work->balls;

	if (balls->centroids)
	{
		work->host->release(balls->centroids);
		work->host->release(work->centroid_memory);
	}
	balls->centroids = work->host->alloc(sizeof(SnnValue) * balls->count);
	work->centroid_memory = work->host->alloc(snn_centroid_size(work->space) * balls->count);
	snn_parallel_for(work->host, balls->count, work->space->native ? BALLS_A_PIECE : 1,
					 centroid_balls, work);
}

void
snn_make_districts(const SnnHost *host, const SnnSpace *space, const SnnClusters *balls,
				   size_t capacity, size_t least_rows, uint64_t seed, const SnnRegions *regions)
{
	SnnDistricts *districts = &regions->districts[regions->own];
	SnnRow *centroids = host->alloc(sizeof(SnnRow) * balls->count);
	double all_balls = (double) regions->rows / (USUAL_FILL * (double) capacity);
	size_t count = 0;

	for (size_t ball = 0; ball < balls->count; ball++)
		if (snn_cluster_size(balls, ball) >= least_rows)
			centroids[count++] = (SnnRow){balls->centroids[ball], ball};
	*districts = (SnnDistricts){.centroids = centroids};
	if (count > 0)
		districts->clusters =
			snn_cluster(host, space, centroids, count, snn_district_capacity(all_balls), seed);
}

static void
make_districts(Clustering *work)
{
	snn_make_districts(work->host, work->space, &work->balls, work->capacity,
					   snn_least_rows(work->space, work->capacity), work->seed++, work->regions);
}

size_t
snn_rows_a_run(const SnnRegions *regions, size_t count)
{
	double wanted =
		fmax(SHORTEST_RUN,
			 RUN_ROWS_A_DISTRICT * (double) regions->districts[regions->own].clusters.count);
	double runs =
		ceil((double) count / (regions->count > 1 ? LONGEST_RUN : fmin(LONGEST_RUN, wanted)));

	return (size_t) ceil((double) count / runs);
}

static void
place_outliers(Clustering *work)
{
	SnnDistricts *districts = &work->regions->districts[work->regions->own];

	make_districts(work);

	size_t run = snn_rows_a_run(work->regions, work->row_count);

	for (size_t begin = 0; begin < work->row_count; begin += run)
		snn_reassign_rows(work->host, work->space, work->rows + begin,
						  work->row_count - begin < run ? work->row_count - begin : run,
						  outlier_shares[work->round], work->regions, work->assignments + begin);
	work->host->release(districts->centroids);
	*districts = (SnnDistricts){0};
}

/* A row that its new region refuses stays where it is. */
static void
send_rows(Clustering *work)
{
	const SnnRegions *regions = work->regions;
	size_t kept = 0;

	for (size_t i = 0; i < work->row_count; i++)
	{
		SnnAssignment assignment = work->assignments[i];
		SnnRow row = work->rows[i];

		if (assignment.region != regions->own)
		{
			row.ball = assignment.ball;
			if (regions->send_row(regions->context, assignment.region, &row))
				continue;
			assignment.ball = work->rows[i].ball;
		}
		work->assignments[kept] = assignment;
		work->rows[kept++] = work->rows[i];
	}
	work->row_count = kept;
}

/* Sorts the rows by their assignments, and returns how many have changed their ball. */
static size_t
move_rows(Clustering *work)
{
	SnnClusters *balls = &work->balls;
	size_t *places = work->host->alloc(sizeof(size_t) * (balls->count + 1));
	SnnRow *before = work->host->alloc(sizeof(SnnRow) * work->row_count);
	size_t moved = 0;

	for (size_t row = 0; row < work->row_count; row++)
	{
		before[row] = work->rows[row];
		moved += work->assignments[row].ball != before[row].ball;
		places[work->assignments[row].ball + 1]++;
	}
	work->host->poll();
	for (size_t ball = 0; ball < balls->count; ball++)
		balls->ends[ball] = places[ball + 1] += places[ball];
	for (size_t row = 0; row < work->row_count; row++)
		work->rows[places[work->assignments[row].ball]++] = before[row];
	work->host->release(before);
	work->host->release(places);
	return moved;
}

/* Gathers the balls of the last sweep, with the rows that have been sent to them since. */
static void
resume(Clustering *work)
{
	SnnClusters *balls = &work->balls;

	for (size_t row = 0; row < work->row_count; row++)
	{
		work->assignments[row].ball = work->rows[row].ball;
		balls->count =
			work->rows[row].ball < balls->count ? balls->count : work->rows[row].ball + 1;
	}
	balls->ends = work->host->alloc(sizeof(size_t) * balls->count);
	move_rows(work);
}

static void
mark_range(void *context, size_t begin, size_t end, int thread)
{
	Clustering *work = context;
	const SnnSpace *space = work->space;
	SnnWideSketch sketch;

	for (SnnRow *row = work->rows + begin; row < work->rows + end; row++)
	{
		SnnValue value = snn_unmarked(space, row->stored);

		space->ops->sketch(space, value, &value, 1, &sketch, work->scratch[thread]);
		memcpy((void *) snn_mark_of(space, row->stored), sketch.bits, space->wide.bytes);
	}
}

/* Threads cannot allocate, so the marks are made blank and then filled. */
static void
mark_rows(Clustering *work)
{
	static const SnnWideSketch blank;
	size_t size = 0;

	for (size_t i = 0; i < work->row_count; i++)
		size += snn_mark_size(work->space) + (work->rows[i].stored.size + 7) / 8 * 8;

	char *memory = work->host->alloc(size);

	for (SnnRow *row = work->rows; row < work->rows + work->row_count; row++)
	{
		row->stored = snn_marked(work->space, blank.bits, row->stored, memory);
		memory += (row->stored.size + 7) / 8 * 8;
	}
	snn_parallel_for(work->host, work->row_count, ROWS_A_PIECE, mark_range, work);
}

static void
begin_work(Clustering *work, const SnnSpace *placing)
{
	const SnnHost *host = work->host;
	size_t affordable = snn_centroids_to_compare(placing);

	/* Among few balls, a row meets most centroids anyway. */
	work->has_outliers =
		snn_has_means(placing) &&
		(work->regions->count > 1 || work->row_count > 2 * work->capacity * affordable);
	work->compared = (size_t) ((work->has_outliers ? NEAR_SHARE : 1) * (double) affordable);
	work->assignments = host->alloc(sizeof(SnnAssignment) * work->row_count);
	for (int thread = 0; thread < host->threads; thread++)
		work->scratch[thread] = host->alloc(snn_centroid_scratch_size(work->space));
}

static void
end_work(Clustering *work)
{
	work->host->release(work->assignments);
	for (int thread = 0; thread < work->host->threads; thread++)
		work->host->release(work->scratch[thread]);
}

/* Returns whether the rows have settled. */
static bool
run_round(Clustering *work)
{
	bool places_outliers = work->has_outliers && outlier_shares[work->round] > 0;

	snn_relabel_rows(work->host,
					 &(SnnRelabelling){work->space, work->rows, &work->balls, work->capacity,
									   work->compared, work->round, (uint32_t) work->regions->own},
					 work->assignments);
	if (places_outliers)
		place_outliers(work);
	if (places_outliers && work->regions->count > 1)
		send_rows(work);

	size_t moved = move_rows(work);

	fit_to_pages(work);
	find_centroids(work);
	return work->regions->count == 1 && (double) moved <= SETTLED * (double) work->row_count;
}

/* The first balls count as a round. */
static void
advance(const Clustering *work, int rounds, int all_rounds)
{
	const SnnRegions *regions = work->regions;

	if (regions->advance)
		regions->advance(regions->context, (double) work->row_count * rounds / (1 + all_rounds));
}

int
snn_cluster_sweeps(const SnnSpace *space, size_t regions)
{
	SnnSpace placing = snn_placing_space(space);

	return regions > 1 && snn_has_means(&placing) ? (int) (sizeof(sweep_rounds) / sizeof(int)) - 1
												  : 1;
}

SnnClusters
snn_cluster_region(const SnnHost *host, const SnnSpace *space, SnnRow *rows, size_t count,
				   size_t capacity, uint64_t seed, const SnnRegions *regions, int sweep)
{
	Clustering work = {host, space, rows, count, capacity, seed, regions, sweep_rounds[sweep]};
	SnnSpace placing = snn_placing_space(space);
	bool is_last = sweep + 1 == snn_cluster_sweeps(space, regions->count);
	int all_rounds = placing.ops->mean ? ROUNDS : ROUNDS_WITHOUT_MEANS;
	int end = is_last ? all_rounds : sweep_rounds[sweep + 1];

	begin_work(&work, &placing);
	if (space->marks && !snn_mark_of(space, rows[0].stored))
		mark_rows(&work);
	work.space = &placing;
	if (sweep > 0)
		resume(&work);
	fit_to_pages(&work);
	find_centroids(&work);
	advance(&work, sweep == 0, all_rounds);
	for (bool has_settled = false; work.round < end; work.round++)
	{
		has_settled = has_settled || work.balls.count == 1 || run_round(&work);
		advance(&work, 1, all_rounds);
	}
	if (!is_last)
		make_districts(&work);
	else if (space->marks)
	{
		work.space = space;
		find_centroids(&work);
	}
	end_work(&work);
	return work.balls;
}

SnnClusters
snn_cluster(const SnnHost *host, const SnnSpace *space, SnnRow *rows, size_t count, size_t capacity,
			uint64_t seed)
{
	SnnRegions whole = {1, 0, count, &(SnnDistricts){.centroids = NULL}};

	return snn_cluster_region(host, space, rows, count, capacity, seed, &whole, 0);
}
