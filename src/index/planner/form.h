/* Recognises an index's distance, and expressions that only ever rise or only fall with it. */
#ifndef SNN_INDEX_PLANNER_FORM_H
#define SNN_INDEX_PLANNER_FORM_H

#include "index/planner/target.h"

typedef struct SnnForm
{
	OpExpr *distance; /* with the indexed value on its left */
	bool is_bare;
	bool falls;

	/* If it is linear: scale * distance + shift, with the largest shift on the way as a distance.
	 */
	bool is_linear;
	double scale;
	double shift;
	double magnitude;

	double least; /* no value is less */
} SnnForm;

/* A form is NULL or NaN just where its distance is. */
extern bool snn_match_form(const SnnTarget *target, Node *expression, SnnForm *form);

/* Whether an expression uses this operator, or its commutator. */
extern bool snn_uses_operator(Node *expression, Oid operator);

#endif
