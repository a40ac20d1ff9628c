/* Starts, rescans and ends the children of a custom scan, which the server leaves to it. */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/nodeFuncs.h"

#include "index/executor/child.h"

PlanState *
snn_child_begin(CustomScanState *parent, Plan *plan, int flags)
{
	PlanState *child =
		ExecInitNode(plan, parent->ss.ps.state,
					 flags & ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK));

	parent->custom_ps = lappend(parent->custom_ps, child);
	return child;
}

void
snn_child_rescan(CustomScanState *parent, PlanState *child)
{
	if (parent->ss.ps.chgParam)
		UpdateChangedParamSet(child, parent->ss.ps.chgParam);

	/* A child whose parameters have changed is rescanned when it is next read. */
	if (!child->chgParam)
		ExecReScan(child);
}

void
snn_children_end(CustomScanState *parent)
{
	ListCell *cell;

	foreach (cell, parent->custom_ps)
		ExecEndNode(lfirst(cell));
}

TupleTableSlot *
snn_child_row(CustomScanState *parent, TupleTableSlot *row)
{
	TupleTableSlot *slot = ExecClearTuple(parent->ss.ss_ScanTupleSlot);
	int columns = row->tts_tupleDescriptor->natts;

	slot_getallattrs(row);
	memcpy(slot->tts_values, row->tts_values, sizeof(Datum) * columns);
	memcpy(slot->tts_isnull, row->tts_isnull, sizeof(bool) * columns);
	return ExecStoreVirtualTuple(slot);
}

static bool
finds_changing_subquery(PlanState *node, void *context)
{
	ListCell *cell;

	foreach (cell, node->subPlan)
	{
		const SubPlanState *subquery = lfirst(cell);

		if (!subquery->subplan->parParam && !bms_is_empty(subquery->planstate->plan->extParam))
			return true;
	}
	return planstate_tree_walker(node, finds_changing_subquery, context);
}

bool
snn_has_changing_subquery(PlanState *child)
{
	return finds_changing_subquery(child, NULL);
}
