/* The access method's callback for the planner. */
#ifndef SNN_INDEX_PLANNER_COST_H
#define SNN_INDEX_PLANNER_COST_H

#include "access/amapi.h"
#include "nodes/pathnodes.h"

extern void snn_estimate_cost(PlannerInfo *root, IndexPath *path, double loops, Cost *startup_cost,
							  Cost *total_cost, Selectivity *selectivity, double *correlation,
							  double *pages);

static inline bool
snn_is_our_index(const IndexOptInfo *index)
{
	return (amcostestimate_function) index->amcostestimate == snn_estimate_cost;
}

#endif
