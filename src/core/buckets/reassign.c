/*
 * An outlier meets the centroid of each district, and then visits the few nearest districts, to
 * meet all their centroids.  Visits are sorted by district, so that they fill panels, and so that
 * another region's centroids are read once.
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

#define LANES SNN_PANEL_VALUES
#define PANELS_A_PIECE 4

/* For each lane, the districts of least cost so far, in order. */
typedef struct Choices
{
	double costs[CHOICES][LANES];
	double districts[CHOICES][LANES];
} Choices;

typedef struct Visit
{
	double cost; /* to the nearest centroid there */
	uint32_t ball;
	uint32_t district;
} Visit;

typedef struct District
{
	SnnValue centroid;
	uint32_t region;
	uint32_t number; /* in that */
	size_t end;		 /* of its part of the sorted visits */
} District;

typedef struct Reassigning
{
	const SnnSpace *space;
	const SnnRow *rows;
	const SnnRegions *regions;
	void *lanes[SNN_MAX_THREADS];

	District *districts; /* by region */
	size_t district_count;
	uint32_t *outliers; /* places among the rows */
	size_t outlier_count;
	Visit *visits; /* CHOICES for each outlier */
	uint32_t *sorted;

	/* Of one region: its centroids, and where each panel begins among the sorted visits. */
	const SnnRow *centroids;
	size_t *panels;
	size_t panel_count;
} Reassigning;

size_t
snn_district_capacity(double centroids)
{
	return (size_t) fmin(SNN_MAX_BALL_ROWS, fmax(LEAST_CAPACITY, sqrt(2 * centroids / CHOICES)));
}

static void
list_districts(const SnnHost *host, Reassigning *work)
{
	const SnnRegions *regions = work->regions;
	size_t count = 0;

	for (size_t region = 0; region < regions->count; region++)
		count += regions->districts[region].clusters.count;
	work->districts = host->alloc(sizeof(District) * count);
	for (uint32_t region = 0; region < regions->count; region++)
		for (uint32_t i = 0; i < regions->districts[region].clusters.count; i++)
			work->districts[work->district_count++] =
				(District){regions->districts[region].clusters.centroids[i], region, i};
}

static void
list_outliers(const SnnHost *host, Reassigning *work, const SnnAssignment *assignments,
			  size_t count, double share)
{
	double *costs = host->alloc(sizeof(double) * count);

	for (size_t i = 0; i < count; i++)
		costs[i] = assignments[i].cost;

	double limit = snn_select(costs, count, (size_t) ((1 - share) * (double) count));

	host->release(costs);
	work->outliers = host->alloc(sizeof(uint32_t) * count);
	for (size_t i = 0; i < count; i++)
		if (assignments[i].cost > limit)
			work->outliers[work->outlier_count++] = (uint32_t) i;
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
choose_districts(void *context, size_t begin, size_t end, int thread)
{
	const Reassigning *work = context;
	SnnValuePanel panel = {work->space, .count = (int) (end - begin), .lanes = work->lanes[thread]};
	double costs[LANES] = {0};
	Choices choices = {0};

	for (int i = 0; i < panel.count; i++)
		panel.values[i] = work->rows[work->outliers[begin + i]].stored;
	snn_value_panel_fill(&panel);
	for (int rank = 0; rank < CHOICES; rank++)
		for (int i = 0; i < LANES; i++)
			choices.costs[rank][i] = INFINITY;
	for (size_t district = 0; district < work->district_count; district++)
	{
		if (district < 2 * LANES && end + district < work->outlier_count)
			snn_prefetch_value(work->rows[work->outliers[end + district]].stored);
		snn_value_panel_costs(&panel, work->districts[district].centroid, costs);
		offer_district(work->space->metric->simd, costs, (double) district, &choices);
	}
	for (int i = 0; i < panel.count; i++)
		for (int rank = 0; rank < CHOICES; rank++)
			work->visits[(begin + i) * CHOICES + rank].district =
				(uint32_t) choices.districts[rank][i];
}

static void
sort_visits(Reassigning *work)
{
	size_t count = work->outlier_count * CHOICES;

	for (size_t i = 0; i < count; i++)
		work->districts[work->visits[i].district].end++;
	for (size_t district = 0, begin = 0; district < work->district_count; district++)
	{
		size_t visits = work->districts[district].end;

		work->districts[district].end = begin;
		begin += visits;
	}
	for (size_t i = 0; i < count; i++)
		work->sorted[work->districts[work->visits[i].district].end++] = (uint32_t) i;
}

static SnnValue
visitor(const Reassigning *work, size_t place)
{
	return work->rows[work->outliers[work->sorted[place] / CHOICES]].stored;
}

static void
make_visits(void *context, size_t begin, size_t end, int thread)
{
	const Reassigning *work = context;

	for (const size_t *first = work->panels + begin; first < work->panels + end; first++)
	{
		const uint32_t *listed = work->sorted + *first;
		const District *district = &work->districts[work->visits[*listed].district];
		const SnnClusters *clusters = &work->regions->districts[district->region].clusters;
		SnnValuePanel panel = {work->space, .count = (int) (first[1] - *first),
							   .lanes = work->lanes[thread]};
		size_t upcoming = first[1];
		SnnNearestCentroids nearest;

		for (int i = 0; i < panel.count; i++)
			panel.values[i] = visitor(work, *first + i);
		snn_value_panel_fill(&panel);
		snn_nearest_centroids_begin(&nearest, 0);
		for (size_t at = snn_cluster_begin(clusters, district->number);
			 at < clusters->ends[district->number]; at++)
		{
			if (upcoming < first[1] + LANES && upcoming < work->panels[work->panel_count])
				snn_prefetch_value(visitor(work, upcoming++));
			snn_value_panel_try(&panel, work->centroids[at].stored, work->centroids[at].id,
								&nearest);
		}
		for (int i = 0; i < panel.count; i++)
		{
			work->visits[listed[i]].cost = nearest.costs[i];
			work->visits[listed[i]].ball = (uint32_t) nearest.balls[i];
		}
	}
}

/* Takes the region's first district, and returns the next region's. */
static const District *
visit_region(const SnnHost *host, Reassigning *work, const District *first)
{
	const SnnRegions *regions = work->regions;
	const SnnDistricts *districts = &regions->districts[first->region];
	const District *end = first + districts->clusters.count;
	size_t place = first > work->districts ? first[-1].end : 0;

	work->panel_count = 0;
	for (const District *district = first; district < end; place = district++->end)
		for (; place < district->end; place += LANES)
			work->panels[work->panel_count++] = place;
	work->panels[work->panel_count] = place;
	if (work->panel_count == 0)
		return end;
	work->centroids = districts->centroids
						  ? districts->centroids
						  : regions->read_centroids(regions->context, first->region);
	snn_parallel_for(host, work->panel_count, PANELS_A_PIECE, make_visits, work);
	return end;
}

static void
keep_best_visits(const Reassigning *work, SnnAssignment *assignments)
{
	for (size_t i = 0; i < work->outlier_count * CHOICES; i++)
	{
		const Visit *visit = &work->visits[i];
		size_t row = work->outliers[i / CHOICES];

		if (!(visit->cost < assignments[row].cost))
			continue;

		uint32_t region = work->districts[visit->district].region;

		if (region != work->regions->own || visit->ball != work->rows[row].ball)
			assignments[row] = (SnnAssignment){visit->cost, visit->ball, region};
	}
}

void
snn_reassign_rows(const SnnHost *host, const SnnSpace *space, const SnnRow *rows, size_t count,
				  double share, const SnnRegions *regions, SnnAssignment *assignments)
{
	Reassigning work = {space, rows, regions};

	list_districts(host, &work);
	if (work.district_count == 0)
	{
		host->release(work.districts);
		return;
	}
	list_outliers(host, &work, assignments, count, share);

	size_t visits = work.outlier_count * CHOICES;

	work.visits = host->alloc(sizeof(Visit) * visits);
	work.sorted = host->alloc(sizeof(uint32_t) * visits);
	work.panels = host->alloc(sizeof(size_t) * (visits / LANES + work.district_count + 1));
	for (int thread = 0; thread < host->threads; thread++)
		work.lanes[thread] = host->alloc(space->panel_size);
	snn_parallel_for(host, work.outlier_count, LANES, choose_districts, &work);
	sort_visits(&work);
	for (const District *next = work.districts; next < work.districts + work.district_count;)
		next = visit_region(host, &work, next);
	keep_best_visits(&work, assignments);
	for (int thread = 0; thread < host->threads; thread++)
		host->release(work.lanes[thread]);
	host->release(work.panels);
	host->release(work.sorted);
	host->release(work.visits);
	host->release(work.outliers);
	host->release(work.districts);
}
