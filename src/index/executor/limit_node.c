/* Custom Scan (sketchnn limit) */
#include "postgres.h"

#include "commands/explain.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/sortsupport.h"
#include "utils/tuplesort.h"

#include "index/base/compat.h"
#include "index/executor/child.h"
#include "index/executor/fallback.h"
#include "index/executor/limit_node.h"
#include "index/executor/search_node.h"

typedef struct LimitNode
{
	CustomScanState base;
	const Sort *keys;
	ExprState *offset;
	ExprState *count;
	PlanState *rows;
	List *searches;
	SnnFallback *fallback; /* may be NULL */

	bool collected;
	int64 to_skip;
	int64 to_take;
	Tuplesortstate *page;
	TupleTableSlot *sorted;

	/* Only where there are ties to break: a run of rows at one distance, and the first of them. */
	SortSupport distance_order;
	Tuplesortstate *run;
	TupleTableSlot *first;
} LimitNode;

static const CustomExecMethods methods;

static Node *
create(CustomScan *plan)
{
	LimitNode *node = (LimitNode *) newNode(sizeof(LimitNode), T_CustomScanState);

	node->base.methods = &methods;
	node->keys = list_nth(plan->custom_private, SNN_LIMIT_SORT);
	return (Node *) node;
}

/* Those below another limit node are that one's. */
static bool
find_searches(PlanState *below, void *context)
{
	LimitNode *node = context;

	if (snn_search_node_is_under_limit(below))
		node->searches = lappend(node->searches, below);
	else if (!IsA(below, CustomScanState) || ((CustomScanState *) below)->methods != &methods)
		planstate_tree_walker(below, find_searches, node);
	return false;
}

static TupleTableSlot *
make_slot(LimitNode *node)
{
	return ExecInitExtraTupleSlot(node->base.ss.ps.state, ExecGetResultType(node->rows),
								  &TTSOpsMinimalTuple);
}

static void
begin(CustomScanState *base, EState *state, int flags)
{
	LimitNode *node = (LimitNode *) base;
	const CustomScan *plan = (CustomScan *) base->ss.ps.plan;
	const Limit *limit = linitial_node(Limit, plan->custom_plans);

	node->offset = ExecInitExpr((Expr *) limit->limitOffset, &base->ss.ps);
	node->count = ExecInitExpr((Expr *) limit->limitCount, &base->ss.ps);
	node->rows = snn_child_begin(base, outerPlan(limit), flags);
	node->sorted = make_slot(node);
	find_searches(node->rows, node);
	if (list_length(plan->custom_plans) > 1)
	{
		node->fallback = palloc(sizeof(SnnFallback));
		*node->fallback =
			(SnnFallback){base,
						  lsecond(plan->custom_plans),
						  .flags = flags,
						  .distance = node->keys->sortColIdx[0],
						  .allowance = intVal(list_nth(plan->custom_private, SNN_LIMIT_ALLOWANCE)),
						  .slot = make_slot(node)};
	}
	if (!boolVal(list_nth(plan->custom_private, SNN_LIMIT_BREAKS_TIES)))
		return;
	node->first = make_slot(node);
	node->distance_order = palloc0(sizeof(SortSupportData));
	node->distance_order->ssup_cxt = CurrentMemoryContext;
	node->distance_order->ssup_collation = node->keys->collations[0];
	PrepareSortSupportFromOrderingOp(node->keys->sortOperators[0], node->distance_order);
}

static Tuplesortstate *
empty_sort(const LimitNode *node, Tuplesortstate *used)
{
	const Sort *keys = node->keys;

	if (used)
	{
		tuplesort_reset(used);
		return used;
	}
	return tuplesort_begin_heap(ExecGetResultType(node->rows), keys->numCols, keys->sortColIdx,
								keys->sortOperators, keys->collations, keys->nullsFirst, work_mem,
								NULL, TUPLESORT_NONE);
}

/* -1 if it is absent or NULL. */
static int64
evaluate(LimitNode *node, ExprState *expression, const char *clause, int error_code)
{
	bool is_null = true;
	Datum value = expression ? ExecEvalExprSwitchContext(expression,
														 node->base.ss.ps.ps_ExprContext, &is_null)
							 : 0;

	if (!is_null && DatumGetInt64(value) < 0)
		ereport(ERROR, (errcode(error_code), errmsg("%s must not be negative", clause)));
	return is_null ? -1 : DatumGetInt64(value);
}

static void
offer(LimitNode *node, TupleTableSlot *row)
{
	if (node->to_skip > 0)
		node->to_skip--;
	else
	{
		tuplesort_puttupleslot(node->page, row);
		node->to_take--;
	}
}

static bool
has_lost_patience(const LimitNode *node)
{
	return node->fallback && node->fallback->patience.lost;
}

static void
offer_found(LimitNode *node, TupleTableSlot *row)
{
	if (node->fallback)
		snn_fallback_note(node->fallback, row);
	offer(node, row);
}

/* Once one search has been stopped, the rows of the others are out of order. */
static TupleTableSlot *
next_found(const LimitNode *node)
{
	TupleTableSlot *row = ExecProcNode(node->rows);

	return has_lost_patience(node) ? NULL : row;
}

static bool
is_in_run(const LimitNode *node, TupleTableSlot *row)
{
	bool nulls[2];
	Datum first = slot_getattr(node->first, node->keys->sortColIdx[0], &nulls[0]);
	Datum other = slot_getattr(row, node->keys->sortColIdx[0], &nulls[1]);

	return ApplySortComparator(first, nulls[0], other, nulls[1], node->distance_order) == 0;
}

/* An Incremental Sort would sort batches whose size depends on the LIMIT, and so mix up pages. */
static void
collect_by_runs(LimitNode *node)
{
	TupleTableSlot *row = next_found(node);

	while (node->to_take > 0 && !TupIsNull(row))
	{
		ExecCopySlot(node->first, row);
		row = next_found(node);
		if (has_lost_patience(node))
			return;
		if (TupIsNull(row) || !is_in_run(node, row))
		{
			offer_found(node, node->first);
			continue;
		}
		node->run = empty_sort(node, node->run);
		tuplesort_puttupleslot(node->run, node->first);
		for (; !TupIsNull(row) && is_in_run(node, row); row = next_found(node))
			tuplesort_puttupleslot(node->run, row);
		tuplesort_performsort(node->run);
		while (node->to_take > 0 && !has_lost_patience(node) &&
			   tuplesort_gettupleslot(node->run, true, false, node->sorted, NULL))
			offer_found(node, node->sorted);
	}
}

static void
collect_rows(LimitNode *node)
{
	while (node->to_take > 0)
	{
		TupleTableSlot *row = next_found(node);

		if (TupIsNull(row))
			return;
		offer_found(node, row);
	}
}

static void
collect_from_fallback(LimitNode *node)
{
	snn_fallback_start(node->fallback);
	while (node->to_take > 0)
	{
		TupleTableSlot *row = snn_fallback_next(node->fallback);

		if (TupIsNull(row))
			return;
		offer(node, row);
	}
}

static void
collect(LimitNode *node)
{
	ListCell *cell;

	ResetExprContext(node->base.ss.ps.ps_ExprContext);
	node->to_skip =
		evaluate(node, node->offset, "OFFSET", ERRCODE_INVALID_ROW_COUNT_IN_RESULT_OFFSET_CLAUSE);
	node->to_take = evaluate(node, node->count, "LIMIT", ERRCODE_INVALID_ROW_COUNT_IN_LIMIT_CLAUSE);

	/* LIMIT NULL is no limit. */
	foreach (cell, node->searches)
		snn_search_node_instruct(lfirst(cell), node->to_take >= 0,
								 node->fallback ? &node->fallback->patience : NULL);
	if (node->fallback)
		snn_fallback_reset(node->fallback);
	if (node->to_take < 0)
		node->to_take = PG_INT64_MAX;

	ExecClearTuple(node->sorted);
	node->page = empty_sort(node, node->page);
	if (node->distance_order && node->to_take > 0)
		collect_by_runs(node);
	else
		collect_rows(node);
	if (has_lost_patience(node))
		collect_from_fallback(node);
	tuplesort_performsort(node->page);
	node->collected = true;
}

/* WHERE CURRENT OF goes by the row that was locked last, and all were locked ahead. */
static void
mark_as_current(const LockRowsState *locks, TupleTableSlot *row)
{
	ListCell *cell;

	foreach (cell, locks->lr_arowMarks)
	{
		const ExecAuxRowMark *columns = lfirst(cell);
		ExecRowMark *mark = columns->rowmark;
		bool is_null;
		Datum tid = slot_getattr(row, columns->ctidAttNo, &is_null);

		mark->ermActive =
			!is_null &&
			(mark->rti == mark->prti ||
			 DatumGetObjectId(slot_getattr(row, columns->toidAttNo, &is_null)) == mark->relid);
		if (mark->ermActive)
			mark->curCtid = *(ItemPointer) DatumGetPointer(tid);
		else
			ItemPointerSetInvalid(&mark->curCtid);
	}
}

/* The columns are the child's by position: a projection would merge equal volatile expressions. */
static TupleTableSlot *
next_row(CustomScanState *base)
{
	LimitNode *node = (LimitNode *) base;

	if (!node->collected)
		collect(node);
	if (!tuplesort_gettupleslot(node->page, true, false, node->sorted, NULL))
		return NULL;
	if (IsA(node->rows, LockRowsState))
		mark_as_current((LockRowsState *) node->rows, node->sorted);
	return snn_child_row(base, node->sorted);
}

static void
rescan(CustomScanState *base)
{
	((LimitNode *) base)->collected = false;
	snn_children_rescan(base);
}

static void
end(CustomScanState *base)
{
	LimitNode *node = (LimitNode *) base;

	ExecClearTuple(node->sorted);
	if (node->page)
		tuplesort_end(node->page);
	if (node->run)
		tuplesort_end(node->run);
	snn_children_end(base);
}

static void
explain(CustomScanState *base, List *ancestors, ExplainState *output)
{
	const SnnFallback *fallback = ((LimitNode *) base)->fallback;

	if (fallback && fallback->uses > 0)
		ExplainPropertyInteger("Searches Given Up", NULL, fallback->uses, output);
}

static const CustomExecMethods methods = {.CustomName = "sketchnn limit",
										  .BeginCustomScan = begin,
										  .ExecCustomScan = next_row,
										  .EndCustomScan = end,
										  .ReScanCustomScan = rescan,
										  .ExplainCustomScan = explain};

const CustomScanMethods snn_limit_node_methods = {"sketchnn limit", create};
