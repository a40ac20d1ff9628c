/*
 * A tree of planes gives the first balls.  Then, for a few rounds, each row moves to the nearest of
 * the centroids around its own, as in k-means, and in some of them outliers look further.  Balls
 * that overflow are split again, and very small ones take no rows, which keeps pages well filled.
 */
#include "core/buckets/cluster.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/select.h"
#include "core/buckets/centroid.h"
#include "core/buckets/panel.h"
#include "core/buckets/partition.h"
#include "core/buckets/reassign.h"
#include "core/spaces/marks.h"

#define ROUNDS 7
#define ROUNDS_WITHOUT_MEANS 2

/* Shares of a page. */
#define USUAL_FILL 0.8
#define LEAST_FILL 0.4

/* Rounds end once no more than this share of the rows has moved. */
#define SETTLED 0.01

/* A bit for each round in which outliers are placed.  The last round mends what that has split. */
#define OUTLIER_ROUNDS 0x2E

/* With those, a row needs only this share of the centroids around its own. */
#define NEAR_SHARE 0.6

#define BALLS_A_PIECE 8
#define GROUP SNN_PANEL_VALUES

typedef struct Scratch
{
	void *centroid;
	void *lanes;
	double *costs; /* from a group of centroids to a window of others */
	double *spare; /* one line of those */
	uint32_t *nearest;
} Scratch;

typedef struct Clustering
{
	const SnnHost *host;
	const SnnSpace *space;
	SnnRow *rows;
	size_t row_count;
	size_t capacity;
	uint64_t seed;
	int round;
	bool has_outliers;

	SnnClusters balls;
	char *centroid_memory;
	size_t compared; /* centroids, by each row */
	size_t window;	 /* of balls, in which those are looked for */
	SnnAssignment *assignments;
	Scratch scratch[SNN_MAX_THREADS];
} Clustering;

static size_t
size_of(const SnnClusters *balls, size_t ball)
{
	return balls->ends[ball] - snn_cluster_begin(balls, ball);
}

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
		balls->centroids[ball] = snn_ball_centroid(
			work->space, work->rows + snn_cluster_begin(balls, ball), (int) size_of(balls, ball),
			work->centroid_memory + ball * snn_centroid_size(work->space),
			work->scratch[thread].centroid);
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

static bool
takes_rows(const Clustering *work, size_t ball)
{
	return (double) size_of(&work->balls, ball) >= LEAST_FILL * (double) work->capacity;
}

/* Of costs dealt into so many hands, the highest of the hands' least.  So many are no higher. */
static double
rough_limit(const double *costs, size_t count, size_t hands, double *restrict least)
{
	double limit = -INFINITY;

	memcpy(least, costs, sizeof(double) * hands);
	for (const double *deal = costs + hands; deal + hands <= costs + count; deal += hands)
		for (size_t i = 0; i < hands; i++)
			least[i] = deal[i] < least[i] ? deal[i] : least[i];
	for (size_t i = 0; i < hands; i++)
		limit = least[i] > limit ? least[i] : limit;
	return limit;
}

/* Lists the balls of least cost among those from first on, and returns their count. */
static size_t
list_nearest(const Clustering *work, const double *costs, size_t first, size_t count,
			 Scratch *scratch)
{
	double limit = INFINITY;
	size_t listed = 0;

	if (count > work->compared)
	{
		size_t kept = 0;

		/* An odd number of hands, since every other cost may be left out as infinite. */
		limit = rough_limit(costs, count, work->compared | 1, scratch->spare);
		for (size_t i = 0; i < count; i++)
		{
			scratch->spare[kept] = costs[i];
			kept += costs[i] <= limit;
		}
		limit = snn_select(scratch->spare, kept, work->compared - 1);
	}
	for (size_t i = 0; i < count && listed < work->compared; i++)
		if (costs[i] <= limit && costs[i] < INFINITY)
			scratch->nearest[listed++] = (uint32_t) (first + i);
	return listed;
}

static bool
has_means(const SnnSpace *space)
{
	return space->ops->mean && space->squared_costs;
}

/*
 * A row has pulled its own mean closer, and would pull another.  Without this factor on the cost to
 * its own (after Hartigan), many rows of long vectors stay where they are for that reason alone.
 */
static double
own_handicap(const Clustering *work, size_t ball)
{
	return has_means(work->space) ? 1 + 2 / (double) size_of(&work->balls, ball) : 1;
}

/* Up to GROUP rows of one ball.  A tie leaves a row where it is. */
static void
label_rows(Clustering *work, size_t ball, size_t first, size_t listed, Scratch *scratch)
{
	size_t left = work->balls.ends[ball] - first;
	SnnValuePanel panel = {work->space, .count = left < GROUP ? (int) left : GROUP,
						   .lanes = scratch->lanes};
	SnnNearestCentroids nearest;

	for (int i = 0; i < panel.count; i++)
		panel.values[i] = work->rows[first + i].stored;
	snn_value_panel_fill(&panel);
	snn_nearest_centroids_begin(&nearest, ball);
	if (takes_rows(work, ball))
		snn_value_panel_try(&panel, work->balls.centroids[ball], ball, &nearest);
	for (int i = 0; i < GROUP; i++)
		nearest.costs[i] *= own_handicap(work, ball);
	for (size_t other = 0; other < listed; other++)
	{
		uint32_t neighbour = scratch->nearest[other];

		if (other < GROUP && first + panel.count + other < work->row_count)
			snn_prefetch_value(work->rows[first + panel.count + other].stored);
		snn_value_panel_try(&panel, work->balls.centroids[neighbour], neighbour, &nearest);
	}
	for (int i = 0; i < panel.count; i++)
		work->assignments[first + i] =
			(SnnAssignment){nearest.costs[i], (uint32_t) nearest.balls[i], (uint32_t) ball};
}

/* Of the balls that are not close in the order, a round looks at every other one. */
static bool
has_turn(const Clustering *work, size_t group, size_t ball)
{
	size_t gap = ball > group ? ball - group : group - ball;

	return gap <= work->compared || (ball + group / GROUP + work->round) % 2 == 0;
}

/* A piece of work is one group of balls. */
static void
label_balls(void *context, size_t begin, size_t end, int thread)
{
	Clustering *work = context;
	const SnnClusters *balls = &work->balls;
	Scratch *scratch = &work->scratch[thread];
	SnnValuePanel panel = {work->space, .count = (int) (end - begin), .lanes = scratch->lanes};
	size_t count = work->window < balls->count ? work->window : balls->count;
	size_t first = begin > count / 2 ? begin - count / 2 : 0;
	double costs[GROUP];

	first = first + count <= balls->count ? first : balls->count - count;
	memcpy(panel.values, balls->centroids + begin, sizeof(SnnValue) * panel.count);
	snn_value_panel_fill(&panel);
	for (size_t other = 0; other < count; other++)
	{
		bool open = takes_rows(work, first + other) && has_turn(work, begin, first + other);

		if (open)
			snn_value_panel_costs(&panel, balls->centroids[first + other], costs);
		for (int i = 0; i < panel.count; i++)
			scratch->costs[i * count + other] =
				open && first + other != begin + i && !isnan(costs[i]) ? costs[i] : INFINITY;
	}
	for (size_t ball = begin; ball < end; ball++)
	{
		size_t listed =
			list_nearest(work, scratch->costs + (ball - begin) * count, first, count, scratch);

		for (size_t row = snn_cluster_begin(balls, ball); row < balls->ends[ball]; row += GROUP)
			label_rows(work, ball, row, listed, scratch);
	}
}

static void
place_outliers(Clustering *work)
{
	const SnnHost *host = work->host;
	SnnRow *centroids = host->alloc(sizeof(SnnRow) * work->balls.count);
	size_t count = 0;

	for (size_t ball = 0; ball < work->balls.count; ball++)
		if (takes_rows(work, ball))
			centroids[count++] = (SnnRow){work->balls.centroids[ball], ball};
	if (count > 0)
	{
		SnnDistricts districts = {snn_cluster(host, work->space, centroids, count,
											  snn_district_capacity(count), work->seed++),
								  centroids};

		snn_reassign_rows(host, work->space, work->rows, work->row_count, &districts,
						  work->assignments);
	}
	host->release(centroids);
}

/* Sorts the rows by their assignments, and returns how many have changed their ball. */
static size_t
move_rows(Clustering *work)
{
	SnnClusters *balls = &work->balls;
	SnnRow *before = work->host->alloc(sizeof(SnnRow) * work->row_count);
	size_t *places = work->host->alloc(sizeof(size_t) * (balls->count + 1));
	size_t moved = 0;

	memcpy(before, work->rows, sizeof(SnnRow) * work->row_count);
	for (size_t row = 0, ball = 0; row < work->row_count; row++)
	{
		ball += row == balls->ends[ball];
		moved += work->assignments[row].ball != ball;
		places[work->assignments[row].ball + 1]++;
	}
	for (size_t ball = 0; ball < balls->count; ball++)
		balls->ends[ball] = places[ball + 1] += places[ball];
	for (size_t row = 0; row < work->row_count; row++)
		work->rows[places[work->assignments[row].ball]++] = before[row];
	work->host->release(before);
	work->host->release(places);
	return moved;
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

		space->ops->sketch(space, value, &value, 1, &sketch, work->scratch[thread].centroid);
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
	snn_parallel_for(work->host, work->row_count, GROUP, mark_range, work);
}

static void
begin_work(Clustering *work, const SnnSpace *placing)
{
	const SnnHost *host = work->host;
	const SnnSpace *space = work->space;
	size_t affordable = snn_centroids_to_compare(placing);

	/* Among few balls, a row meets most centroids anyway. */
	work->has_outliers = has_means(placing) && work->row_count > 2 * work->capacity * affordable;
	work->compared = (size_t) ((work->has_outliers ? NEAR_SHARE : 1) * (double) affordable);

	/* Finding the centroids to compare with takes no longer than comparing with them. */
	work->window =
		(size_t) fmin((double) (work->capacity * work->compared), (double) work->row_count);
	work->assignments = host->alloc(sizeof(SnnAssignment) * work->row_count);
	for (int thread = 0; thread < host->threads; thread++)
		work->scratch[thread] =
			(Scratch){host->alloc(snn_centroid_scratch_size(space)), host->alloc(space->panel_size),
					  host->alloc(sizeof(double) * GROUP * work->window),
					  host->alloc(sizeof(double) * work->window),
					  host->alloc(sizeof(uint32_t) * work->compared)};
}

static void
end_work(Clustering *work)
{
	const SnnHost *host = work->host;

	host->release(work->assignments);
	for (const Scratch *scratch = work->scratch; scratch < work->scratch + host->threads; scratch++)
	{
		host->release(scratch->centroid);
		host->release(scratch->lanes);
		host->release(scratch->costs);
		host->release(scratch->spare);
		host->release(scratch->nearest);
	}
}

SnnClusters
snn_cluster(const SnnHost *host, const SnnSpace *space, SnnRow *rows, size_t count, size_t capacity,
			uint64_t seed)
{
	Clustering work = {host, space, rows, count, capacity, seed};
	SnnSpace placing = snn_placing_space(space);
	int rounds = placing.ops->mean ? ROUNDS : ROUNDS_WITHOUT_MEANS;

	begin_work(&work, &placing);
	if (space->marks && !snn_mark_of(space, rows[0].stored))
		mark_rows(&work);
	work.space = &placing;
	fit_to_pages(&work);
	find_centroids(&work);
	for (; work.round < rounds && work.balls.count > 1; work.round++)
	{
		snn_parallel_for(host, work.balls.count, GROUP, label_balls, &work);
		if (work.has_outliers && OUTLIER_ROUNDS >> work.round & 1)
			place_outliers(&work);

		size_t moved = move_rows(&work);

		fit_to_pages(&work);
		find_centroids(&work);
		if ((double) moved <= SETTLED * (double) count)
			break;
	}
	work.space = space;
	if (space->marks)
		find_centroids(&work);
	end_work(&work);
	return work.balls;
}
