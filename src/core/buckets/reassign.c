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

#define OUTLIER_CHOICES 4 /* of districts */
#define LEAST_CAPACITY 32

#define LANES SNN_PANEL_VALUES
#define PANELS_A_PIECE 4

/* For each lane, the districts of least cost so far, in order. */
typedef struct Choices
{
	double costs[SNN_MOST_DISTRICTS][LANES];
	double districts[SNN_MOST_DISTRICTS][LANES];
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
	int choices;
	const SnnCentroidJudge *judge; /* NULL for outliers */
	void *lanes[SNN_MAX_THREADS];

	District *districts; /* by region */
	size_t district_count;
	uint32_t *outliers; /* places among the rows */
	size_t outlier_count;
	Visit *visits; /* work->choices for each outlier */
	uint32_t *sorted;

	/* Of one region: its centroids, and where each panel begins among the sorted visits. */
	const SnnRow *centroids;
	size_t *panels;
	size_t panel_count;
} Reassigning;

size_t
snn_district_capacity(double centroids)
{
	return (size_t) fmin(SNN_MAX_BALL_ROWS,
						 fmax(LEAST_CAPACITY, sqrt(2 * centroids / OUTLIER_CHOICES)));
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

/* Rows that share a panel lie together, so most districts are of use to none of them. */
SNN_INLINE void
offer_district_loop(double *costs, double district, int count, Choices *choices)
{
	double labels[LANES];
	int64_t is_wanted = 0;

#pragma omp simd reduction(| : is_wanted)
	for (int i = 0; i < LANES; i++)
	{
		is_wanted |= costs[i] < choices->costs[count - 1][i];
		labels[i] = district;
	}
	for (int rank = 0; is_wanted && rank < count; rank++)
#pragma omp simd
		for (int i = 0; i < LANES; i++)
		{
			double cost = costs[i];
			double label = labels[i];
			double held_cost = choices->costs[rank][i];
			double held = choices->districts[rank][i];

			choices->costs[rank][i] = cost < held_cost ? cost : held_cost;
			choices->districts[rank][i] = cost < held_cost ? label : held;
			labels[i] = cost < held_cost ? held : label;
			costs[i] = cost < held_cost ? held_cost : cost;
		}
}
SNN_VECTORIZE(offer_district, (double *costs, double district, int count, Choices *choices),
			  (costs, district, count, choices))

static void
choose_districts(void *context, size_t begin, size_t end, int thread)
{
	const Reassigning *work = context;
	SnnValuePanel panel = {work->space, .count = (int) (end - begin), .lanes = work->lanes[thread]};
	Choices choices = {0};

	for (int i = 0; i < panel.count; i++)
		panel.values[i] = work->rows[work->outliers[begin + i]].stored;
	snn_value_panel_fill(&panel);
	for (int rank = 0; rank < work->choices; rank++)
		for (int i = 0; i < LANES; i++)
			choices.costs[rank][i] = INFINITY;
	for (size_t district = 0; district < work->district_count; district++)
	{
		double costs[LANES] = {0};

		if (district < 2 * LANES && end + district < work->outlier_count)
			snn_prefetch_value(work->rows[work->outliers[end + district]].stored);
		snn_value_panel_costs(&panel, work->districts[district].centroid, costs);
		offer_district(work->space->metric->simd, costs, (double) district, work->choices,
					   &choices);
	}
	for (int i = 0; i < panel.count; i++)
		for (int rank = 0; rank < work->choices; rank++)
			work->visits[(begin + i) * work->choices + rank].district =
				(uint32_t) choices.districts[rank][i];
}

static void
sort_visits(Reassigning *work)
{
	size_t count = work->outlier_count * work->choices;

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

/* Takes a place among the sorted visits. */
static const SnnRow *
visitor(const Reassigning *work, size_t place)
{
	return &work->rows[work->outliers[work->sorted[place] / work->choices]];
}

static void
make_visits(void *context, size_t begin, size_t end, int thread)
{
	const Reassigning *work = context;
	const SnnCentroidJudge *judge = work->judge;

	for (const size_t *first = work->panels + begin; first < work->panels + end; first++)
	{
		const uint32_t *listed = work->sorted + *first;
		const District *district = &work->districts[work->visits[*listed].district];
		const SnnClusters *clusters = &work->regions->districts[district->region].clusters;
		SnnValuePanel panel = {work->space, .count = (int) (first[1] - *first),
							   .lanes = work->lanes[thread]};
		const SnnRow *visitors[LANES];
		size_t upcoming = first[1];
		SnnNearestCentroids nearest;

		for (int i = 0; i < panel.count; i++)
		{
			visitors[i] = visitor(work, *first + i);
			panel.values[i] = visitors[i]->stored;
		}
		snn_value_panel_fill(&panel);
		if (judge)
			judge->begin(judge->context, thread, visitors, panel.count, district->region);
		snn_nearest_centroids_begin(&nearest, 0);
		for (const SnnRow *centroid =
				 work->centroids + snn_cluster_begin(clusters, district->number);
			 centroid < work->centroids + clusters->ends[district->number]; centroid++)
		{
			if (upcoming < first[1] + LANES && upcoming < work->panels[work->panel_count])
				snn_prefetch_value(visitor(work, upcoming++)->stored);
			if (judge)
				judge->offer(judge->context, thread, &panel, centroid, &nearest);
			else
				snn_value_panel_try(&panel, centroid->stored, centroid->id, &nearest);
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
	for (size_t i = 0; i < work->outlier_count * work->choices; i++)
	{
		const Visit *visit = &work->visits[i];
		size_t row = work->outliers[i / work->choices];

		if (!(visit->cost < assignments[row].cost))
			continue;

		uint32_t region = work->districts[visit->district].region;

		if (region != work->regions->own || visit->ball != work->rows[row].ball)
			assignments[row] = (SnnAssignment){visit->cost, visit->ball, region};
	}
}

/* Releases the outliers and the districts. */
static void
search_districts(const SnnHost *host, Reassigning *work, SnnAssignment *assignments)
{
	size_t visits = work->outlier_count * work->choices;

	work->visits = host->alloc(sizeof(Visit) * visits);
	work->sorted = host->alloc(sizeof(uint32_t) * visits);
	work->panels = host->alloc(sizeof(size_t) * (visits / LANES + work->district_count + 1));
	for (int thread = 0; thread < host->threads; thread++)
		work->lanes[thread] = host->alloc(work->space->panel_size);
	if (work->district_count > 0)
	{
		snn_parallel_for(host, work->outlier_count, LANES, choose_districts, work);
		sort_visits(work);
		for (const District *next = work->districts; next < work->districts + work->district_count;)
			next = visit_region(host, work, next);
		keep_best_visits(work, assignments);
	}
	for (int thread = 0; thread < host->threads; thread++)
		host->release(work->lanes[thread]);
	host->release(work->panels);
	host->release(work->sorted);
	host->release(work->visits);
	host->release(work->outliers);
	host->release(work->districts);
}

void
snn_reassign_rows(const SnnHost *host, const SnnSpace *space, const SnnRow *rows, size_t count,
				  double share, const SnnRegions *regions, SnnAssignment *assignments)
{
	Reassigning work = {space, rows, regions, OUTLIER_CHOICES};

	list_districts(host, &work);
	list_outliers(host, &work, assignments, count, share);
	search_districts(host, &work, assignments);
}

void
snn_judge_centroids(const SnnHost *host, const SnnSpace *space, const SnnRow *rows, size_t count,
					const SnnCentroidJudge *judge, const SnnRegions *regions,
					SnnAssignment *assignments)
{
	Reassigning work = {space,	 rows,
						regions, SNN_MOST_DISTRICTS,
						judge,	 .outliers = host->alloc(sizeof(uint32_t) * count),
						count};

	for (size_t row = 0; row < count; row++)
	{
		work.outliers[row] = (uint32_t) row;
		assignments[row].cost = INFINITY;
	}
	list_districts(host, &work);
	search_districts(host, &work, assignments);
}
