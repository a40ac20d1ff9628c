/* Custom Scan (sketchnn limit): gets rows that are nearly in order, and gives one page, sorted. */
#include "postgres.h"

#include "commands/explain.h"
#include "common/int.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/sortsupport.h"
#include "utils/tuplesort.h"

#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/executor/child.h"
#include "index/executor/limit_node.h"
#include "index/executor/ranking_node.h"
#include "index/executor/merge.h"
#include "index/search/scan.h"

typedef struct LimitNode
{
	CustomScanState base;
	const SnnLimitPlan *plan;
	const Sort *keys;
	ExprState *offset;
	ExprState *count;
	PlanState *rows;
	PlanState *fallback; /* may be NULL */
	bool must_fall_back;
	List *tables; /* of its searches */
	SnnLimitLink link;
	bool keeps_page; /* for a cursor that may move backwards, or to be read again */

	bool collected;
	int64 to_skip;
	int64 to_take;
	int64 to_commit;		 /* rows after which the sequence of pages must not change */
	Tuplesortstate *skipped; /* if it gives those */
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
	node->plan = (SnnLimitPlan *) DatumGetPointer(
		list_nth_node(Const, plan->custom_private, SNN_LIMIT_PLAN)->constvalue);
	node->keys = list_nth(plan->custom_private, SNN_LIMIT_SORT);
	return (Node *) node;
}

static bool
link_searches(PlanState *below, void *context)
{
	LimitNode *node = context;
	List *ids =
		list_nth(((CustomScan *) node->base.ss.ps.plan)->custom_private, SNN_LIMIT_SEARCHES);
	Relation table = snn_search_node_link(below, ids, &node->link);
	int before = list_length(node->tables);

	if (table)
		node->tables = lappend(node->tables, table);
	else
		planstate_tree_walker(below, link_searches, node);
	if (IsA(below, MergeAppendState) && list_length(node->tables) > before + 1)
		snn_merge_take_over((MergeAppendState *) below);
	return false;
}

static TupleTableSlot *
make_slot(LimitNode *node)
{
	return ExecInitExtraTupleSlot(node->base.ss.ps.state, ExecGetResultType(node->rows),
								  &TTSOpsMinimalTuple);
}

static bool
may_approximate(const LimitNode *node)
{
	return snn_settings.recall < 1 && (!node->plan->is_ranking || node->link.allows_ranking);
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
	node->keeps_page =
		flags & (EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD) && !node->plan->gives_skipped;
	node->link = (SnnLimitLink){.is_ranking = node->plan->is_ranking,
								.allows_ranking = node->plan->is_ranking,
								.joins_drop_rows = node->plan->joins_drop_rows};
	link_searches(node->rows, node);
	node->link.approximate = may_approximate(node);
	snn_gathering_begin(&node->link.gathering, &node->plan->gathering, base, node->tables, flags);
	if (node->plan->has_fallback)
	{
		node->fallback = snn_child_begin(base, llast(plan->custom_plans), flags);
		node->must_fall_back = snn_has_changing_subquery(node->fallback);
		snn_ranking_node_link(node->rows, &node->link);
	}
	if (!node->plan->breaks_ties)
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
								NULL, node->keeps_page ? TUPLESORT_RANDOMACCESS : TUPLESORT_NONE);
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

/* Unless it projects, the columns are the child's by position: equal volatile ones must stay apart.
 */
static TupleTableSlot *
output_of(LimitNode *node, TupleTableSlot *row)
{
	PlanState *self = &node->base.ss.ps;

	row = snn_child_row(&node->base, row);
	if (!node->plan->projects || !self->ps_ProjInfo)
		return row;
	ResetExprContext(self->ps_ExprContext);
	self->ps_ExprContext->ecxt_scantuple = row;
	return ExecProject(self->ps_ProjInfo);
}

/* The server computes the output of the rows that it skips, too. */
static void
offer(LimitNode *node, TupleTableSlot *row)
{
	node->link.may_give_up = --node->to_commit > 0;
	if (node->to_skip <= 0)
	{
		tuplesort_puttupleslot(node->page, row);
		node->to_take--;
		return;
	}
	node->to_skip--;
	if (node->skipped)
		tuplesort_puttupleslot(node->skipped, row);
	if (node->plan->projects)
		output_of(node, row);
}

static TupleTableSlot *
next_found(LimitNode *node)
{
	TupleTableSlot *row = ExecProcNode(node->link.gave_up ? node->fallback : node->rows);

	node->link.row_has_arrived = true;
	return row;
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
		if (TupIsNull(row) || !is_in_run(node, row))
		{
			offer(node, node->first);
			continue;
		}
		node->run = empty_sort(node, node->run);
		tuplesort_puttupleslot(node->run, node->first);
		for (; !TupIsNull(row) && is_in_run(node, row); row = next_found(node))
			tuplesort_puttupleslot(node->run, row);
		tuplesort_performsort(node->run);
		while (node->to_take > 0 &&
			   tuplesort_gettupleslot(node->run, true, false, node->sorted, NULL))
			offer(node, node->sorted);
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
		offer(node, row);
	}
}

static void
begin_page(LimitNode *node, int64 offset, int64 count)
{
	node->to_skip = offset;
	node->to_take = count < 0 ? PG_INT64_MAX : count;
	ExecClearTuple(node->sorted);
	node->page = empty_sort(node, node->page);
	if (node->plan->gives_skipped)
		node->skipped = empty_sort(node, node->skipped);
}

static void
collect(LimitNode *node)
{
	EState *state = node->base.ss.ps.state;
	ScanDirection direction = state->es_direction;
	SnnLimitLink *link = &node->link;
	int64 bound;

	state->es_direction = ForwardScanDirection;
	ResetExprContext(node->base.ss.ps.ps_ExprContext);

	int64 offset =
		evaluate(node, node->offset, "OFFSET", ERRCODE_INVALID_ROW_COUNT_IN_RESULT_OFFSET_CLAUSE);
	int64 count = evaluate(node, node->count, "LIMIT", ERRCODE_INVALID_ROW_COUNT_IN_LIMIT_CLAUSE);

	/* LIMIT NULL is no limit. */
	link->approximate = count >= 0 && may_approximate(node);
	link->row_has_arrived = link->has_started = false;
	link->gave_up = node->must_fall_back;
	link->tally = (SnnTally){0};

	/* If a later page fell back and the first did not, they might share a row. */
	link->may_give_up = true;
	node->to_commit = !link->approximate ? PG_INT64_MAX : offset > 0 ? Min(offset, count) : count;

	begin_page(node, offset, count);
	if (!link->gave_up && node->distance_order && node->to_take > 0)
		collect_by_runs(node);
	else if (!link->gave_up)
		collect_rows(node);
	if (link->gave_up)
	{
		if (link->latest_search && !node->must_fall_back)
			snn_scan_count_change(link->latest_search);
		ExecSetTupleBound(count < 0 || pg_add_s64_overflow(Max(offset, 0), count, &bound) ? -1
																						  : bound,
						  node->fallback);
		begin_page(node, offset, count);
		collect_rows(node);
	}
	tuplesort_performsort(node->page);
	if (node->skipped)
		tuplesort_performsort(node->skipped);
	node->collected = true;
	state->es_direction = direction;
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

static TupleTableSlot *
next_row(CustomScanState *base)
{
	LimitNode *node = (LimitNode *) base;

	if (!node->collected)
		collect(node);
	if (node->skipped && tuplesort_gettupleslot(node->skipped, true, false, node->sorted, NULL))
		return output_of(node, node->sorted);
	if (!tuplesort_gettupleslot(node->page, ScanDirectionIsForward(base->ss.ps.state->es_direction),
								false, node->sorted, NULL))
		return NULL;
	if (IsA(node->rows, LockRowsState))
		mark_as_current((LockRowsState *) node->rows, node->sorted);
	return output_of(node, node->sorted);
}

static void
rescan(CustomScanState *base)
{
	LimitNode *node = (LimitNode *) base;

	ExecClearTuple(node->sorted);
	if (node->collected && node->keeps_page && !base->ss.ps.chgParam)
	{
		tuplesort_rescan(node->page);
		return;
	}
	node->collected = false;
	snn_child_rescan(base, node->rows);
	if (node->fallback)
		snn_child_rescan(base, node->fallback);
	snn_gathering_rescan(&node->link.gathering, base->ss.ps.chgParam);
}

static void
end(CustomScanState *base)
{
	LimitNode *node = (LimitNode *) base;

	ExecClearTuple(node->sorted);
	if (node->page)
		tuplesort_end(node->page);
	if (node->skipped)
		tuplesort_end(node->skipped);
	if (node->run)
		tuplesort_end(node->run);
	snn_gathering_end(&node->link.gathering);
	snn_children_end(base);
}

static void
explain(CustomScanState *base, List *ancestors, ExplainState *output)
{
	if (!may_approximate((LimitNode *) base) && snn_settings.recall < 1 &&
		snn_settings.approximate != SNN_APPROXIMATE_RANKING)
		ExplainPropertyText("Hint", "sketchnn.approximate = 'ranking' allows an approximate search",
							output);
}

static const CustomExecMethods methods = {.CustomName = "sketchnn limit",
										  .BeginCustomScan = begin,
										  .ExecCustomScan = next_row,
										  .EndCustomScan = end,
										  .ReScanCustomScan = rescan,
										  .ExplainCustomScan = explain};

const CustomScanMethods snn_limit_node_methods = {"sketchnn limit", create};
