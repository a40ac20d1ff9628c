/* Plans the ways to gather the rows that may pass the conditions on a searched table. */
#ifndef SNN_INDEX_PLANNER_TABLE_GATHERERS_H
#define SNN_INDEX_PLANNER_TABLE_GATHERERS_H

#include "index/executor/search_plan.h"
#include "index/planner/target.h"

/*
 * Returns their paths, and fills in what the plan says of gathering.  Both lists are of
 * RestrictInfo: those that the index tests, and those on its distance that end the search.
 */
extern List *snn_table_gatherers(const SnnTarget *target, const Path *search, Oid distance,
								 List *on_keys, List *ends, SnnSearchPlan *plan);

/* The costs of gathering from a path, with so much more for each of its rows. */
extern SnnGatherPlan snn_gather_from(const Path *path, SnnGatherKind kind, Cost row_cost);

/* Whether any subquery that has been planned has effects, or may give other rows next time. */
extern bool snn_subqueries_are_volatile(const PlannerInfo *root);

#endif
