/*
 * The plan node that stands for a LIMIT over approximate searches.  It takes the rows from OFFSET
 * on as they come, and sorts those, so that nothing above it can tell that some came late.
 */
#ifndef SNN_INDEX_EXECUTOR_LIMIT_NODE_H
#define SNN_INDEX_EXECUTOR_LIMIT_NODE_H

#include "nodes/extensible.h"

#include "index/executor/gather_plan.h"

typedef struct SnnLimitPlan
{
	int32 vl_len_;
	bool breaks_ties; /* the rows come ordered by the distance alone */
	bool projects;	  /* some output is computed after the sort; else the columns are the child's */
	bool is_ranking;  /* it is exact unless the user allows more */
	bool gives_skipped; /* as a page of their own, for a Limit that is further up */
	bool has_fallback;
	bool joins_drop_rows;
	SnnGatherPlans gathering; /* of the rows that pass those joins */
} SnnLimitPlan;

/*
 * Its first child is a Limit, which only lends it the expressions and the plan below.  Then come
 * its gatherers' and, over a ranking node, the fallback: the sorted plan without the index.
 * custom_private:
 */
enum
{
	SNN_LIMIT_PLAN,		/* a bytea constant */
	SNN_LIMIT_SEARCHES, /* their ids */
	SNN_LIMIT_SORT		/* a Sort without a child, for the keys; the distance is the first */
};

extern const CustomScanMethods snn_limit_node_methods;

#endif
