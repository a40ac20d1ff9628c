/* The loss needs the cost between two centroids, so a panel of homes goes with each one of rows. */
#include "core/buckets/hosts.h"

#include "core/base/vectorize.h"
#include "core/buckets/spill.h"

#define LANES SNN_PANEL_VALUES
#define ROWS_A_PIECE 256

/* For each lane, the row's own ball, or -1 in another region, and the cost to its centroid. */
typedef struct Homes
{
	SnnValuePanel panel;
	double balls[LANES];
	double costs[LANES];
} Homes;

typedef struct HostSearch
{
	const SnnSpace *space;
	const SnnRow *rows;
	const SnnValue *centroids;
	size_t own_region;
	double *home_costs; /* of each row */
	Homes *homes;		/* of each thread */
} HostSearch;

static void
measure_homes(void *context, size_t begin, size_t end, int thread)
{
	const HostSearch *search = context;

	for (size_t row = begin; row < end; row++)
		search->home_costs[row] = snn_home_cost(
			search->space, search->centroids[search->rows[row].ball], search->rows[row].stored);
}

static void
fill_homes(void *context, int thread, const SnnRow *const *rows, int count, size_t region)
{
	const HostSearch *search = context;
	Homes *homes = &search->homes[thread];

	homes->panel.count = count;
	for (int i = 0; i < count; i++)
	{
		homes->panel.values[i] = search->centroids[rows[i]->ball];
		homes->costs[i] = search->home_costs[rows[i] - search->rows];
		homes->balls[i] = region == search->own_region ? (double) rows[i]->ball : -1;
	}
	snn_value_panel_fill(&homes->panel);
}

SNN_INLINE void
keep_better_host_loop(const Homes *homes, const double *costs, const double *gaps, double ball,
					  SnnNearestCentroids *best)
{
#pragma omp simd
	for (int i = 0; i < LANES; i++)
	{
		double loss = snn_spill_loss(homes->costs[i], costs[i], gaps[i]);
		bool is_better = (loss < best->costs[i]) & (ball != homes->balls[i]);

		best->balls[i] = is_better ? ball : best->balls[i];
		best->costs[i] = is_better ? loss : best->costs[i];
	}
}
SNN_VECTORIZE(keep_better_host,
			  (const Homes *homes, const double *costs, const double *gaps, double ball,
			   SnnNearestCentroids *best),
			  (homes, costs, gaps, ball, best))

static void
try_host(void *context, int thread, const SnnValuePanel *panel, const SnnRow *centroid,
		 SnnNearestCentroids *best)
{
	const Homes *homes = &((const HostSearch *) context)->homes[thread];
	double costs[LANES] = {0};
	double gaps[LANES] = {0};

	snn_value_panel_costs(panel, centroid->stored, costs);
	snn_value_panel_costs(&homes->panel, centroid->stored, gaps);
	keep_better_host(panel->space->metric->simd, homes, costs, gaps, (double) centroid->id, best);
}

void
snn_choose_hosts(const SnnHost *host, const SnnSpace *space, const SnnRow *rows, size_t count,
				 const SnnValue *centroids, const SnnRegions *regions, SnnAssignment *assignments)
{
	HostSearch search = {space,
						 rows,
						 centroids,
						 regions->own,
						 host->alloc(sizeof(double) * count),
						 host->alloc(sizeof(Homes) * host->threads)};

	for (int thread = 0; thread < host->threads; thread++)
		search.homes[thread] = (Homes){{space, .lanes = host->alloc(space->panel_size)}};
	snn_parallel_for(host, count, ROWS_A_PIECE, measure_homes, &search);
	snn_judge_centroids(host, space, rows, count,
						&(SnnCentroidJudge){fill_homes, try_host, &search}, regions, assignments);
	for (int thread = 0; thread < host->threads; thread++)
		host->release(search.homes[thread].panel.lanes);
	host->release(search.homes);
	host->release(search.home_costs);
}
