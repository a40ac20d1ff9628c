/* Makes the path of a limit node, and tells whether a sort would be better. */
#ifndef SNN_INDEX_PLANNER_LIMIT_NODE_PATH_H
#define SNN_INDEX_PLANNER_LIMIT_NODE_PATH_H

#include "index/executor/limit_node.h"
#include "index/planner/descent.h"

/*
 * order is the SortGroupClauses of the limit's rows, and fallback may be NULL.  The path is bounded
 * if its searches cannot read on and on for rows that never pass.
 */
extern Path *snn_limit_node_path(PlannerInfo *root, LimitPath *limit, const SnnDescent *descent,
								 SnnLimitPlan draft, List *order, Path *fallback, bool *is_bounded);

/* The rows of the first page, of which this may be a later one.  Either is -1 if it is not known.
 */
extern double snn_first_page_rows(int64 offset, int64 count);

/* Of the first so many rows, if all pass.  Its gatherers bound what it costs if few do. */
extern Cost snn_search_cost(const SnnDescent *descent, double rows);

/* With the distances of so many rows. */
extern Cost snn_sort_cost(const Path *sort, double rows, const SnnDescent *descent);

/* Over a path with searches, of which so many rows are needed.  False if sort is NULL. */
extern bool snn_sort_wins(const Path *sort, const Path *search, const SnnDescent *descent,
						  double rows, bool is_bounded);

#endif
