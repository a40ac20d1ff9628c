/* Finds the nearest of many centroids for a few values at once. */
#include "core/buckets/panel.h"

#include "core/base/vectorize.h"

SNN_INLINE void
keep_nearer_loop(const double *costs, double ball, SnnNearestCentroids *nearest)
{
#pragma omp simd
	for (int i = 0; i < SNN_PANEL_VALUES; i++)
	{
		nearest->balls[i] = costs[i] < nearest->costs[i] ? ball : nearest->balls[i];
		nearest->costs[i] = costs[i] < nearest->costs[i] ? costs[i] : nearest->costs[i];
	}
}
SNN_VECTORIZE(keep_nearer, (const double *costs, double ball, SnnNearestCentroids *nearest),
			  (costs, ball, nearest))

void
snn_value_panel_try(const SnnValuePanel *panel, SnnValue centroid, uint64_t ball,
					SnnNearestCentroids *nearest)
{
	double costs[SNN_PANEL_VALUES] = {0};

	snn_value_panel_costs(panel, centroid, costs);
	keep_nearer(panel->space->metric->simd, costs, (double) ball, nearest);
}
