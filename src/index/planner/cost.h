/* The access method's callback for the planner. */
#ifndef SNN_INDEX_PLANNER_COST_H
#define SNN_INDEX_PLANNER_COST_H

#include "nodes/pathnodes.h"

extern void snn_estimate_cost(PlannerInfo *root, IndexPath *path, double loops, Cost *startup_cost,
							  Cost *total_cost, Selectivity *selectivity, double *correlation,
							  double *pages);

#endif
