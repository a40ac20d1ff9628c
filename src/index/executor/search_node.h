/*
 * The plan node over each of our index scans.  It gives the scan its options, and tells EXPLAIN
 * what kind of search it is.
 */
#ifndef SNN_INDEX_EXECUTOR_SEARCH_NODE_H
#define SNN_INDEX_EXECUTOR_SEARCH_NODE_H

#include "nodes/extensible.h"

/* How many more rows the searches of a limit node may fetch, before it gives up on them. */
typedef struct SnnPatience
{
	double rows;
	bool lost;
} SnnPatience;

extern const CustomScanMethods snn_search_node_methods;

/* Whether a node is one of these, and waits for a limit node's word. */
extern bool snn_search_node_is_under_limit(const PlanState *node);

/* patience may be NULL. */
extern void snn_search_node_instruct(PlanState *node, bool approximate, SnnPatience *patience);

#endif
