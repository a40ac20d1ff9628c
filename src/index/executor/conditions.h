/* Turns a plan's conditions into options for one search. */
#ifndef SNN_INDEX_EXECUTOR_CONDITIONS_H
#define SNN_INDEX_EXECUTOR_CONDITIONS_H

#include "access/skey.h"
#include "nodes/execnodes.h"

#include "index/executor/search_plan.h"

/* Evaluates the operands, and allocates in the current context.  order is the scan's own key. */
extern void snn_conditions_apply(const SnnSearchPlan *plan, List *operands, ExprContext *context,
								 const ScanKeyData *order, SnnScanOptions *options);

/* Whether an expression has the value that the scan orders by. */
extern bool snn_is_the_query(const ScanKeyData *order, ExprState *expression, ExprContext *context);

#endif
