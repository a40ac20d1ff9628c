/* What the planner tells a search node.  It travels in the plan as one bytea constant. */
#ifndef SNN_INDEX_EXECUTOR_SEARCH_PLAN_H
#define SNN_INDEX_EXECUTOR_SEARCH_PLAN_H

#include "access/stratnum.h"
#include "nodes/primnodes.h"

#include "index/search/request.h"

typedef enum SnnConditionKind
{
	/* scale * distance + shift compares with the operand. */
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

	double scale;
	double shift;
	double magnitude;	/* of the terms whose rounding enters, as a distance; 0 if none does */
	bool has_own_query; /* it holds only if that turns out to be the search's */
} SnnCondition;

typedef struct SnnSearchPlan
{
	int32 vl_len_;
	bool under_limit; /* a limit node may make it approximate */
	bool approximate; /* in any case */
	bool unordered;
	SnnPlacement nulls;
	SnnPlacement nans;
	bool values_not_null; /* so only a NULL query gives NULL distances */

	/* Estimates, if a second child finds rows through other indexes. */
	double table_rows;
	double filter_rows;
	bool filters_late; /* only once filtering afterwards has proved slow */

	double key_share; /* of the rows, that pass the conditions on keys */
	int condition_count;
	SnnCondition conditions[FLEXIBLE_ARRAY_MEMBER];
} SnnSearchPlan;

static inline SnnSearchPlan *
snn_search_plan_in(List *custom_private)
{
	return (SnnSearchPlan *) DatumGetPointer(linitial_node(Const, custom_private)->constvalue);
}

#endif
