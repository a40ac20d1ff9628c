/* The paths that search a table through one of our indexes. */
#ifndef SNN_INDEX_PLANNER_SEARCH_PATH_H
#define SNN_INDEX_PLANNER_SEARCH_PATH_H

#include "nodes/pathnodes.h"

extern void snn_add_search_paths(PlannerInfo *root, IndexOptInfo *index);

extern bool snn_is_ordered_search_path(const Path *path);

/* A copy that a limit node may make approximate. */
extern Path *snn_search_path_under_limit(const Path *path);

#endif
