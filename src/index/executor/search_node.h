/*
 * The plan node over each of our index scans.  It gives the scan its directions, and tells EXPLAIN
 * what kind of search it is.
 */
#ifndef SNN_INDEX_EXECUTOR_SEARCH_NODE_H
#define SNN_INDEX_EXECUTOR_SEARCH_NODE_H

#include "nodes/extensible.h"

/* The members of custom_private. */
enum
{
	SNN_SEARCH_UNDER_LIMIT /* a Boolean: whether a limit node may make it approximate */
};

extern const CustomScanMethods snn_search_node_methods;

/* Whether a node is one of these, and waits for a limit node's word. */
extern bool snn_search_node_is_under_limit(const PlanState *node);
extern void snn_search_node_allow_approximation(PlanState *node, bool allowed);

#endif
