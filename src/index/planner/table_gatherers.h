/* Plans the ways to gather the rows that may pass the conditions on a searched table. */
#ifndef SNN_INDEX_PLANNER_TABLE_GATHERERS_H
#define SNN_INDEX_PLANNER_TABLE_GATHERERS_H

#include "index/executor/search_plan.h"
#include "index/planner/target.h"

typedef struct SnnTableGatherers
{
	List *paths;
	List *left_out; /* conditions that the plan of a scan must not test */
} SnnTableGatherers;

/*
 * Fills in plan->gathering and plan->may_run_on.  Both lists are of RestrictInfo: those that the
 * index tests, and those on its distance that end the search.
 */
extern SnnTableGatherers snn_table_gatherers(const SnnTarget *target, const Path *search,
											 Oid distance, List *on_keys, List *ends,
											 SnnSearchPlan *plan);

/* The costs of gathering from a path, with so much more for each of its rows. */
extern SnnGatherPlan snn_gather_from(const Path *path, SnnGatherKind kind, Cost row_cost);

/* Whether any subquery that has been planned calls a volatile function. */
extern bool snn_subqueries_are_volatile(const PlannerInfo *root);

#endif
