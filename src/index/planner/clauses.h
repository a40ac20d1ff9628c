/*
 * Finds the conditions that a search can check: bounds on its distance, and tests of key columns.
 */
#ifndef SNN_INDEX_PLANNER_CLAUSES_H
#define SNN_INDEX_PLANNER_CLAUSES_H

#include "index/executor/search_plan.h"
#include "index/planner/form.h"

typedef struct SnnClause
{
	RestrictInfo *source;
	SnnCondition condition;
	Expr *operand;

	/* Of a bound. */
	OpExpr *distance;
	bool approximate; /* it is sketchnn_within() */
} SnnClause;

/* One that may not be evaluated ahead of a security policy is marked as deferred. */
extern SnnClause *snn_match_bound(const SnnTarget *target, RestrictInfo *source);

/* NULL for such a one. */
extern SnnClause *snn_match_key_clause(const SnnTarget *target, RestrictInfo *source);

#endif
