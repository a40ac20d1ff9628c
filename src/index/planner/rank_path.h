/* Tells the planner that ranks by distance come in order, as rank fusion sorts by them. */
#ifndef SNN_INDEX_PLANNER_RANK_PATH_H
#define SNN_INDEX_PLANNER_RANK_PATH_H

#include "nodes/pathnodes.h"

extern void snn_add_rank_paths(PlannerInfo *root, RelOptInfo *windows);

#endif
