/* Recognises an index's distance, and expressions that only ever rise or only fall with it. */
#ifndef SNN_INDEX_PLANNER_FORM_H
#define SNN_INDEX_PLANNER_FORM_H

#include "index/executor/form_inverse.h"
#include "index/planner/target.h"

typedef struct SnnForm
{
	OpExpr *distance; /* with the indexed value on its left */
	SnnFormSteps steps;

	double least; /* no value is less */
} SnnForm;

/* A form is NULL or NaN just where its distance is. */
extern bool snn_match_form(const SnnTarget *target, Node *expression, SnnForm *form);

extern int snn_numeric_scale(int32 modifier);

/* Whether an expression uses this operator, or its commutator. */
extern bool snn_uses_operator(Node *expression, Oid operator);

#endif
