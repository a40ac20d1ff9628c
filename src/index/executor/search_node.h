/*
 * The plan node over each of our index scans.  It gives the scan its options, tells it what the
 * plan does with its rows, and tells EXPLAIN what kind of search it is.
 */
#ifndef SNN_INDEX_EXECUTOR_SEARCH_NODE_H
#define SNN_INDEX_EXECUTOR_SEARCH_NODE_H

#include "nodes/extensible.h"

#include "index/executor/gathering.h"
#include "index/search/search.h"

/* What a limit node shares with the searches that give it its order. */
typedef struct SnnLimitLink
{
	bool approximate;
	bool is_ranking;
	bool allows_ranking; /* by the settings, and the options of all their indexes */
	bool joins_drop_rows;
	bool row_has_arrived; /* at the limit node, since a search was last asked for one */
	bool has_started;	  /* the gathering, which the first search does */
	SnnGathering gathering;
	SnnTally tally; /* of the searches' own filters */

	/* For a ranking node. */
	bool may_give_up;
	bool gave_up;
	IndexScanDesc latest_search; /* NULL before the first */
} SnnLimitLink;

extern const CustomScanMethods snn_search_node_methods;

/* If the node is a search with one of these ids, links it and returns its table; else NULL. */
extern Relation snn_search_node_link(PlanState *node, List *ids, SnnLimitLink *link);

/* Where a linked search that can tell its distances keeps its merge.  NULL for any other node. */
extern struct SnnMerge **snn_search_node_merge(PlanState *node);

/* For such a node: see snn_search_peek; and the distance of its latest row, NaN for a NULL. */
extern SnnPeek snn_search_node_peek(PlanState *self, SnnSearch **search);
extern double snn_search_node_distance(const PlanState *self);

#endif
