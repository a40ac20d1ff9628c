/* Warns of a search that scans the table because its index has another distance. */
#ifndef SNN_INDEX_PLANNER_MISMATCH_H
#define SNN_INDEX_PLANNER_MISMATCH_H

#include "nodes/pathnodes.h"

extern void snn_warn_of_other_distance(PlannerInfo *root, IndexOptInfo *index);

#endif
