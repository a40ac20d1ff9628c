/* Plans the ways to gather the rows of a searched table that may pass the query's joins. */
#ifndef SNN_INDEX_PLANNER_JOIN_GATHERERS_H
#define SNN_INDEX_PLANNER_JOIN_GATHERERS_H

#include "index/executor/gather_plan.h"
#include "index/planner/descent.h"

/* Returns the paths.  is_bounded says whether they limit the rows that a search gives in vain. */
extern List *snn_join_gatherers(PlannerInfo *root, const SnnDescent *descent, SnnGatherPlans *plans,
								bool *is_bounded);

/* Whether these tables can be planned and read a second time, with no other effect. */
extern bool snn_can_be_read_twice(const PlannerInfo *root, Relids relids);

#endif
