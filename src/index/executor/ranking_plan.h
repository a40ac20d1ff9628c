/* What the planner tells a ranking node.  Columns are the child's, from 1. */
#ifndef SNN_INDEX_EXECUTOR_RANKING_PLAN_H
#define SNN_INDEX_EXECUTOR_RANKING_PLAN_H

#include "nodes/primnodes.h"

#include "core/base/formula.h"

#define SNN_MOST_OPERANDS 8

typedef struct SnnOperand
{
	AttrNumber column;
	Oid type;
	SnnRange proven;	   /* empty for a value that is the same in all rows */
	SnnRange estimated;	   /* by the statistics */
	bool may_be_unmatched; /* and so NULL, in an outer join */
} SnnOperand;

typedef struct SnnRankingPlan
{
	int32 vl_len_;
	AttrNumber distance;
	Oid distance_type;
	double most_rows; /* that are worth reading, beside the plan without the index */

	/* Such a distance comes first, and makes the place of its group depend on all other rows. */
	bool gives_up_at_null;
	bool gives_up_at_nan;

	/* Of the first sort key, if the node sorts. */
	bool descends;
	SnnFormula formula;
	int operand_count;
	SnnOperand operands[SNN_MOST_OPERANDS];
} SnnRankingPlan;

/* The node's custom_private. */
enum
{
	SNN_RANKING_PLAN,	/* a bytea constant */
	SNN_RANKING_ORDER,	/* SortGroupClauses to sort by; NIL if the child's order will do */
	SNN_RANKING_GROUPS, /* SortGroupClauses; NIL to give all rows */
	SNN_RANKING_BTREES /* for each operand, the OIDs of B-trees that together hold all its values */
};

static inline const SnnRankingPlan *
snn_ranking_plan_in(List *custom_private)
{
	return (SnnRankingPlan *) DatumGetPointer(linitial_node(Const, custom_private)->constvalue);
}

#endif
