/* Finds the best way through a table's other indexes to the rows that pass its conditions. */
#ifndef SNN_INDEX_PLANNER_FILTER_PATH_H
#define SNN_INDEX_PLANNER_FILTER_PATH_H

#include "nodes/pathnodes.h"

/* NULL if no index helps.  The server's own paths for the table must have been made. */
extern BitmapHeapPath *snn_filter_path(PlannerInfo *root, RelOptInfo *table);

#endif
