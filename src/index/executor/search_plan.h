/* What the planner tells a search node.  It travels in the plan as one bytea constant. */
#ifndef SNN_INDEX_EXECUTOR_SEARCH_PLAN_H
#define SNN_INDEX_EXECUTOR_SEARCH_PLAN_H

#include "access/stratnum.h"
#include "nodes/primnodes.h"

#include "index/executor/form_inverse.h"
#include "index/executor/gather_plan.h"
#include "index/search/request.h"

typedef enum SnnConditionKind
{
	/* A form of the distance compares with the operand. */
	SNN_CONDITION_BOUND,

	/* On a key column. */
	SNN_CONDITION_COMPARISON,
	SNN_CONDITION_LIST, /* equal to an element of the operand */
	SNN_CONDITION_NULL,
	SNN_CONDITION_NOT_NULL
} SnnConditionKind;

/* Each has one expression in custom_exprs, its operand, and another if it has its own query. */
typedef struct SnnCondition
{
	SnnConditionKind kind;
	StrategyNumber strategy; /* of a B-tree, with the operand on the right */
	Oid operand_type;

	int key;
	AttrNumber column; /* in the table; 0 for an expression */
	Oid key_type;
	Oid hash; /* the function for the operand, if the key's codes are hashes */
	Oid collation;

	SnnFormSteps form;
	bool is_exact;		/* the distance itself is compared, with no rounding */
	bool is_deferred;	/* by a policy, until a visible row is beyond it */
	bool has_own_query; /* it holds only if that turns out to be the search's */
} SnnCondition;

/* In the planner's units. */
typedef struct SnnSearchCosts
{
	double score;	 /* of a candidate */
	double rerank;	 /* of a stored value */
	double distance; /* of the operator on a row's value, with what it takes to fetch that */
	double row;		 /* of giving a row, beyond the first two */
} SnnSearchCosts;

typedef struct SnnSearchPlan
{
	int32 vl_len_;
	int id;			  /* by which a limit node may make it approximate */
	bool approximate; /* in any case */
	bool unordered;
	SnnPlacement nulls;
	SnnPlacement nans;
	bool values_not_null; /* so only a NULL query gives NULL distances */

	SnnGatherPlans gathering; /* of the rows that pass the conditions on its table */
	bool gathering_measures;  /* its scan must also test the conditions on the distance */
	bool may_run_on;		  /* nothing limits the rows that it gives in vain */
	SnnSearchCosts costs;

	double key_share; /* of the rows, that pass the conditions on keys */
	bool has_deferred_bound;
	int condition_count;
	SnnCondition conditions[FLEXIBLE_ARRAY_MEMBER];
} SnnSearchPlan;

/*
 * The node's first child is the index scan, and the others are its gatherers'.  Its qual is the end
 * of the scan's, from the first use of the distance on.
 */
static inline SnnSearchPlan *
snn_search_plan_in(List *custom_private)
{
	return (SnnSearchPlan *) DatumGetPointer(linitial_node(Const, custom_private)->constvalue);
}

#endif
