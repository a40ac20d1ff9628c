/* Recognises an expression of an index's distance and of other values, as a formula. */
#ifndef SNN_INDEX_PLANNER_FORMULA_MATCH_H
#define SNN_INDEX_PLANNER_FORMULA_MATCH_H

#include "core/base/formula.h"
#include "index/planner/target.h"

typedef struct SnnFormulaMatch
{
	SnnFormula formula; /* it is NULL where the distance is, and else NaN where that is */
	OpExpr *distance;
	List *operands;
} SnnFormulaMatch;

/* For a partition's index, expressions are in the terms of the table that the query names. */
extern bool snn_match_formula(const SnnTarget *target, Expr *expression, SnnFormulaMatch *match);

#endif
