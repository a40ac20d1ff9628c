/* Warns of a search that is slow because it cannot use an index, or a column of one. */
#ifndef SNN_INDEX_PLANNER_WARNINGS_H
#define SNN_INDEX_PLANNER_WARNINGS_H

#include "nodes/pathnodes.h"

#include "index/storage/index.h"

extern void snn_warn_of_other_distance(PlannerInfo *root, IndexOptInfo *index);
extern void snn_warn_of_outdated_column(const SnnIndex *index, int column);

#endif
