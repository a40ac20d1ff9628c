/*
 * An outlier meets the centroid of each district, and then all centroids in the few nearest
 * districts. The outliers of a run of rows are sorted by district, so that they meet those in full
 * panels.
 */
#include "core/buckets/reassign.h"

#include <math.h>
#include <string.h>

#include "core/base/select.h"
#include "core/base/vectorize.h"
#include "core/buckets/centroid.h"
#include "core/buckets/panel.h"

/* So many districts are searched for an outlier. */
#define CHOICES 4
#define LEAST_CAPACITY 32

/* A run is one piece of work, which no cancel interrupts. */
#define MOST_RUN_ROWS 8192
#define RUN_BYTES (4 << 20)

#define LANES SNN_PANEL_VALUES

/* For each lane, the districts of least cost so far, in order. */
typedef struct Choices
{
	double costs[CHOICES][LANES];
	double districts[CHOICES][LANES];
} Choices;

typedef struct Scratch
{
	double costs[MOST_RUN_ROWS];
	uint32_t outliers[MOST_RUN_ROWS]; /* places in the run */
	uint32_t chosen[MOST_RUN_ROWS * CHOICES];
	uint32_t sorted[MOST_RUN_ROWS * CHOICES];
	void *lanes;
	uint32_t ends[]; /* of each district's part of sorted */
} Scratch;

typedef struct Reassigning
{
	const SnnSpace *space;
	const SnnRow *rows;
	const SnnDistricts *districts;
	SnnAssignment *assignments;
	Scratch *scratch[SNN_MAX_THREADS];
} Reassigning;

size_t
snn_district_capacity(size_t centroids)
{
	return (size_t) fmin(SNN_MAX_BALL_ROWS,
						 fmax(LEAST_CAPACITY, sqrt(2.0 * (double) centroids / CHOICES)));
}

/* The costlier half has nearly all that is to be gained. */
static size_t
list_outliers(const SnnAssignment *assignments, size_t count, Scratch *scratch)
{
	size_t listed = 0;

	for (size_t i = 0; i < count; i++)
		scratch->costs[i] = assignments[i].cost;

	double limit = snn_select(scratch->costs, count, count / 2);

	for (size_t i = 0; i < count; i++)
		if (assignments[i].cost > limit)
			scratch->outliers[listed++] = (uint32_t) i;
	return listed;
}

/* With as many of the listed rows as fit. */
static void
fill_panel(SnnValuePanel *panel, const SnnRow *rows, const uint32_t *listed, size_t count)
{
	panel->count = count < LANES ? (int) count : LANES;
	for (int i = 0; i < panel->count; i++)
		panel->values[i] = rows[listed[i]].stored;
	snn_value_panel_fill(panel);
}

SNN_INLINE void
offer_district_loop(const double *costs, double district, Choices *choices)
{
#pragma omp simd
	for (int i = 0; i < LANES; i++)
	{
		double cost = costs[i];
		double label = district;

#pragma GCC unroll 8
		for (int rank = 0; rank < CHOICES; rank++)
		{
			double held_cost = choices->costs[rank][i];
			double held = choices->districts[rank][i];

			choices->costs[rank][i] = cost < held_cost ? cost : held_cost;
			choices->districts[rank][i] = cost < held_cost ? label : held;
			label = cost < held_cost ? held : label;
			cost = cost < held_cost ? held_cost : cost;
		}
	}
}
SNN_VECTORIZE(offer_district, (const double *costs, double district, Choices *choices),
			  (costs, district, choices))

static void
choose_districts(const SnnValuePanel *panel, const SnnClusters *districts, uint32_t *chosen)
{
	double costs[LANES] = {0};
	Choices choices = {0};

	for (int rank = 0; rank < CHOICES; rank++)
		for (int i = 0; i < LANES; i++)
			choices.costs[rank][i] = INFINITY;
	for (size_t district = 0; district < districts->count; district++)
	{
		snn_value_panel_costs(panel, districts->centroids[district], costs);
		offer_district(panel->space->metric->simd, costs, (double) district, &choices);
	}
	for (int i = 0; i < panel->count; i++)
		for (int rank = 0; rank < CHOICES; rank++)
			*chosen++ = (uint32_t) choices.districts[rank][i];
}

static void
sort_by_district(Scratch *scratch, size_t outliers, size_t districts)
{
	uint32_t *ends = memset(scratch->ends, 0, sizeof(uint32_t) * (districts + 1));

	for (size_t i = 0; i < outliers * CHOICES; i++)
		ends[scratch->chosen[i] + 1]++;
	for (size_t district = 0; district < districts; district++)
		ends[district + 1] += ends[district];
	for (size_t i = 0; i < outliers * CHOICES; i++)
		scratch->sorted[ends[scratch->chosen[i]]++] = scratch->outliers[i / CHOICES];
}

/* listed names the panel's rows among the assignments. */
static void
try_district(const SnnValuePanel *panel, const SnnDistricts *districts, size_t district,
			 const uint32_t *listed, SnnAssignment *assignments)
{
	SnnNearestCentroids nearest;

	snn_nearest_centroids_begin(&nearest, 0);
	for (size_t at = snn_cluster_begin(&districts->clusters, district);
		 at < districts->clusters.ends[district]; at++)
		snn_value_panel_try(panel, districts->centroids[at].stored, districts->centroids[at].id,
							&nearest);
	for (int i = 0; i < panel->count; i++)
	{
		SnnAssignment *known = &assignments[listed[i]];

		if (nearest.costs[i] < known->cost && nearest.balls[i] != known->home)
			*known = (SnnAssignment){nearest.costs[i], (uint32_t) nearest.balls[i], known->home};
	}
}

static void
place_run(void *context, size_t begin, size_t end, int thread)
{
	const Reassigning *work = context;
	const SnnClusters *districts = &work->districts->clusters;
	const SnnRow *rows = work->rows + begin;
	SnnAssignment *assignments = work->assignments + begin;
	Scratch *scratch = work->scratch[thread];
	SnnValuePanel panel = {work->space, .lanes = scratch->lanes};
	size_t outliers = list_outliers(assignments, end - begin, scratch);

	for (size_t at = 0; at < outliers; at += LANES)
	{
		fill_panel(&panel, rows, scratch->outliers + at, outliers - at);
		choose_districts(&panel, districts, scratch->chosen + at * CHOICES);
	}
	sort_by_district(scratch, outliers, districts->count);
	for (size_t district = 0, at = 0; district < districts->count; district++)
		for (; at < scratch->ends[district]; at += panel.count)
		{
			fill_panel(&panel, rows, scratch->sorted + at, scratch->ends[district] - at);
			try_district(&panel, work->districts, district, scratch->sorted + at, assignments);
		}
}

void
snn_reassign_rows(const SnnHost *host, const SnnSpace *space, const SnnRow *rows, size_t count,
				  const SnnDistricts *districts, SnnAssignment *assignments)
{
	Reassigning work = {space, rows, districts, assignments};
	size_t run = (size_t) fmin(MOST_RUN_ROWS, (double) RUN_BYTES / space->stored_size);

	for (int thread = 0; thread < host->threads; thread++)
	{
		work.scratch[thread] =
			host->alloc(sizeof(Scratch) + sizeof(uint32_t) * (districts->clusters.count + 1));
		work.scratch[thread]->lanes = host->alloc(space->panel_size);
	}
	snn_parallel_for(host, count, run, place_run, &work);
	for (int thread = 0; thread < host->threads; thread++)
	{
		host->release(work.scratch[thread]->lanes);
		host->release(work.scratch[thread]);
	}
}
