/* Finds the places where a query asks for the nearest few rows. */
#ifndef SNN_INDEX_PLANNER_LIMIT_PATH_H
#define SNN_INDEX_PLANNER_LIMIT_PATH_H

#include "nodes/pathnodes.h"

/* Replaces each LIMIT of a final relation whose searches may be approximate. */
extern void snn_approximate_limits(PlannerInfo *root, RelOptInfo *sorted, RelOptInfo *final,
								   const FinalPathExtraData *limits);

#endif
