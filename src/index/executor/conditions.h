/* Turns a plan's conditions into options for one search. */
#ifndef SNN_INDEX_EXECUTOR_CONDITIONS_H
#define SNN_INDEX_EXECUTOR_CONDITIONS_H

#include "access/skey.h"
#include "nodes/execnodes.h"

#include "index/executor/search_plan.h"

/*
 * Applies either the deferred conditions or the others.  Evaluates their operands, and allocates in
 * the current context.  order is the scan's own key.
 */
extern void snn_conditions_apply(const SnnSearchPlan *plan, List *operands, ExprContext *context,
								 const ScanKeyData *order, bool deferred, SnnScanOptions *options);

/* No farther row meets a bound whose operand has this value.  Not finite if any may. */
extern double snn_condition_bound(const SnnCondition *condition, double limit);

#endif
