/* Answers a ranking from a search, in place of the paths that the planner has made for it. */
#ifndef SNN_INDEX_PLANNER_RANKING_PATH_H
#define SNN_INDEX_PLANNER_RANKING_PATH_H

#include "nodes/pathnodes.h"

/* For each upper relation.  True if it has replaced the paths of the final one. */
extern bool snn_plan_ranking(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
							 RelOptInfo *output);

#endif
