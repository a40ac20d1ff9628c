/* A few stored values, to which the costs of many others are taken at once. */
#ifndef SNN_CORE_BUCKETS_PANEL_H
#define SNN_CORE_BUCKETS_PANEL_H

#include "core/spaces/space.h"

typedef struct SnnValuePanel
{
	const SnnSpace *space;
	SnnValue values[SNN_PANEL_VALUES];
	int count;
	void *lanes; /* the space's panel_size bytes; unused if that is 0 */
} SnnValuePanel;

/* After values and count have been set. */
static inline void
snn_value_panel_fill(SnnValuePanel *panel)
{
	if (panel->space->panel_size > 0)
		panel->space->ops->fill_panel(panel->space, panel->values, panel->count, panel->lanes);
}

/* costs has room for SNN_PANEL_VALUES. */
static inline void
snn_value_panel_costs(const SnnValuePanel *panel, SnnValue stored, double *costs)
{
	if (panel->space->panel_size > 0)
		panel->space->ops->panel_costs(panel->space, panel->lanes, stored, costs);
	else
		panel->space->ops->costs(panel->space, stored, panel->values, panel->count, costs);
}

/* For each value of a panel.  Balls are doubles, so that they are chosen in the costs' lanes. */
typedef struct SnnNearestCentroids
{
	double costs[SNN_PANEL_VALUES];
	double balls[SNN_PANEL_VALUES];
} SnnNearestCentroids;

/* With infinite costs, and a ball that stands until a finite one comes. */
static inline void
snn_nearest_centroids_begin(SnnNearestCentroids *nearest, uint64_t ball)
{
	for (int i = 0; i < SNN_PANEL_VALUES; i++)
	{
		nearest->costs[i] = INFINITY;
		nearest->balls[i] = (double) ball;
	}
}

/* Notes a ball for the values whose costs to its centroid are the least so far. */
extern void snn_value_panel_try(const SnnValuePanel *panel, SnnValue centroid, uint64_t ball,
								SnnNearestCentroids *nearest);

#endif
