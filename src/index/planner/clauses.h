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
	bool is_linear;	  /* so its condition is filled in */
} SnnClause;

/* Both return NULL for anything that may not be evaluated ahead of a security policy. */
extern SnnClause *snn_match_bound(const SnnTarget *target, RestrictInfo *source);
extern SnnClause *snn_match_key_clause(const SnnTarget *target, RestrictInfo *source);

/* Any condition that, once false, is false for all farther rows, whatever its form and its rights.
 */
extern SnnClause *snn_match_stop(const SnnTarget *target, RestrictInfo *source);

#endif
