/*
 * The plan node between a limit node and a search whose order is not quite the query's.  It sorts
 * rows by a formula of the distance, or keeps the first of each group, or both.  If that takes too
 * many rows it gives up, and the limit node runs the plan without the index.
 */
#ifndef SNN_INDEX_EXECUTOR_RANKING_NODE_H
#define SNN_INDEX_EXECUTOR_RANKING_NODE_H

#include "index/executor/search_node.h"

extern const CustomScanMethods snn_ranking_node_methods;

extern void snn_ranking_node_link(PlanState *node, SnnLimitLink *link);

#endif
