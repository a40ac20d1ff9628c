/*
 * The plan node over each of our index scans.  It gives the scan its options, tells it what the
 * plan does with its rows, and tells EXPLAIN what kind of search it is.
 */
#ifndef SNN_INDEX_EXECUTOR_SEARCH_NODE_H
#define SNN_INDEX_EXECUTOR_SEARCH_NODE_H

#include "nodes/extensible.h"

#include "index/executor/gathering.h"

/* What a limit node shares with the searches that give it its order. */
typedef struct SnnLimitLink
{
	bool approximate;
	bool joins_drop_rows;
	bool row_has_arrived; /* at the limit node, since a search was last asked for one */
	bool has_started;	  /* the gathering, which the first search does */
	SnnGathering gathering;
} SnnLimitLink;

extern const CustomScanMethods snn_search_node_methods;

/* If the node is a search with one of these ids, links it and returns its table; else NULL. */
extern Relation snn_search_node_link(PlanState *node, List *ids, SnnLimitLink *link);

#endif
