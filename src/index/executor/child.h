/* What our plan nodes do with their children. */
#ifndef SNN_INDEX_EXECUTOR_CHILD_H
#define SNN_INDEX_EXECUTOR_CHILD_H

#include "nodes/execnodes.h"

/* Starts a child that EXPLAIN shows.  It is only ever read forwards. */
extern PlanState *snn_child_begin(CustomScanState *parent, Plan *plan, int flags);

extern void snn_child_rescan(CustomScanState *parent, PlanState *child);
extern void snn_children_end(CustomScanState *parent);

/* Shows a row in the parent's scan slot, which the server takes to be virtual. */
extern TupleTableSlot *snn_child_row(CustomScanState *parent, TupleTableSlot *row);

/*
 * Children that test the same condition share the plans of its subqueries.  If such a plan's
 * parameters change, only the first child to read it learns that, and the other goes on with its
 * old hash table.  So only one of them may run.
 */
extern bool snn_has_changing_subquery(PlanState *child);

#endif
