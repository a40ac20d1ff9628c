/* The paths that search a table through one of our indexes. */
#ifndef SNN_INDEX_PLANNER_SEARCH_PATH_H
#define SNN_INDEX_PLANNER_SEARCH_PATH_H

#include "nodes/pathnodes.h"

#include "index/executor/search_plan.h"

/* Returns whether the query's order is a distance of the index, even from another table's value. */
extern bool snn_add_search_paths(PlannerInfo *root, IndexOptInfo *index);

/* A search in that order for each row of the tables that give the query's value, or NULL. */
extern Path *snn_search_path_for_outer(PlannerInfo *root, IndexOptInfo *index, Relids outer);

extern bool snn_is_search_path(const Path *path);

static inline bool
snn_is_ordered_search_path(const Path *path)
{
	return snn_is_search_path(path) && path->pathkeys;
}

static inline const SnnSearchPlan *
snn_search_plan_of(const Path *path)
{
	return snn_search_plan_in(((const CustomPath *) path)->custom_private);
}

#endif
