/* Custom Scan (sketchnn ranking): gets rows nearest first, and gives them in the query's order. */
#include "postgres.h"

#include <math.h>

#include "commands/explain.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "optimizer/tlist.h"
#include "utils/memutils.h"

#include "index/base/compat.h"
#include "index/base/server_host.h"
#include "index/executor/child.h"
#include "index/executor/operand.h"
#include "index/executor/ranking_node.h"
#include "index/executor/ranking_plan.h"
#include "index/executor/threshold.h"

typedef struct RankingNode
{
	CustomScanState base;
	const SnnRankingPlan *plan;
	PlanState *rows;
	SnnLimitLink *limit;
	MemoryContext context;	 /* of the two below */
	SnnThreshold *threshold; /* may be NULL */
	TupleHashTable groups;	 /* likewise */

	double rows_read;
	bool has_all;
} RankingNode;

static const CustomExecMethods methods;

static Node *
create(CustomScan *plan)
{
	RankingNode *node = (RankingNode *) newNode(sizeof(RankingNode), T_CustomScanState);

	node->base.methods = &methods;
	node->plan = snn_ranking_plan_in(plan->custom_private);
	return (Node *) node;
}

static MemoryContext
new_context(MemoryContext parent)
{
	return AllocSetContextCreate(parent, "sketchnn ranking", ALLOCSET_DEFAULT_SIZES);
}

static void
begin(CustomScanState *base, EState *state, int flags)
{
	RankingNode *node = (RankingNode *) base;
	const CustomScan *plan = (CustomScan *) base->ss.ps.plan;
	List *groups = list_nth(plan->custom_private, SNN_RANKING_GROUPS);

	node->rows = snn_child_begin(base, linitial(plan->custom_plans), flags);
	node->context = new_context(CurrentMemoryContext);
	if (list_nth(plan->custom_private, SNN_RANKING_ORDER))
		node->threshold = snn_threshold_begin(base, new_context(node->context));
	if (groups)
		node->groups = snn_tuple_hash_table(
			&base->ss, list_length(groups), extract_grouping_cols(groups, plan->custom_scan_tlist),
			extract_grouping_ops(groups),
			extract_grouping_collations(groups, plan->custom_scan_tlist),
			new_context(node->context));
}

void
snn_ranking_node_link(PlanState *node, SnnLimitLink *link)
{
	if (!IsA(node, CustomScanState) || ((CustomScanState *) node)->methods != &methods)
		elog(ERROR, "a limit node has lost its ranking node");
	((RankingNode *) node)->limit = link;
}

static SnnRange
distance_of(const RankingNode *node, TupleTableSlot *row)
{
	NullableDatum value;

	value.value = slot_getattr(row, node->plan->distance, &value.isnull);
	return snn_operand_value(value, node->plan->distance_type);
}

static bool
must_give_up(const RankingNode *node, TupleTableSlot *row)
{
	const SnnRankingPlan *plan = node->plan;
	SnnRange distance = distance_of(node, row);

	return (distance.may_be_null && plan->gives_up_at_null) ||
		   (distance.may_be_nan && plan->gives_up_at_nan) ||
		   MemoryContextMemAllocated(node->context, true) > snn_search_memory();
}

/* Fills the scan slot.  False at the end, and if the node gives up. */
static bool
next_in_order(RankingNode *node)
{
	SnnLimitLink *limit = node->limit;

	if (node->threshold && node->rows_read == 0 &&
		!snn_threshold_start(node->threshold, limit->approximate))
	{
		limit->gave_up = true;
		return false;
	}
	while (!node->threshold ||
		   !snn_threshold_take(node->threshold, node->has_all, node->base.ss.ss_ScanTupleSlot))
	{
		if (node->has_all)
			return false;

		TupleTableSlot *row = ExecProcNode(node->rows);

		limit->row_has_arrived = true;
		node->has_all = TupIsNull(row);
		if (node->has_all)
			continue;

		bool has_hope = !node->threshold || snn_threshold_add(node->threshold, row);

		node->rows_read++;
		limit->gave_up =
			must_give_up(node, row) ||
			(limit->may_give_up && (!has_hope || node->rows_read > node->plan->most_rows));
		if (limit->gave_up)
			return false;
		if (!node->threshold)
			return snn_child_row(&node->base, row) != NULL;
	}
	return true;
}

/* The less, the earlier in the query's order. */
static double
place_of(const RankingNode *node, TupleTableSlot *row)
{
	return node->threshold ? snn_threshold_place(node->threshold, row) : distance_of(node, row).low;
}

/* A group that has failed HAVING is judged again if a better row of it comes late. */
static bool
stands_for_group(RankingNode *node, TupleTableSlot *row)
{
	PlanState *self = &node->base.ss.ps;
	bool is_first;
	TupleHashEntry group = LookupTupleHashEntry(node->groups, row, &is_first, NULL);

	if (!self->qual)
		return is_first;

	double *failed_at = snn_tuple_hash_number(node->groups, group);
	double place = node->limit->approximate ? place_of(node, row) : NAN;

	if (!is_first && !(place < *failed_at))
		return false;

	bool passes = ExecQual(self->qual, self->ps_ExprContext);

	*failed_at = passes ? NAN : place;
	InstrCountFiltered1(node, !passes);
	return passes;
}

static TupleTableSlot *
next_row(CustomScanState *base)
{
	RankingNode *node = (RankingNode *) base;
	PlanState *self = &base->ss.ps;
	TupleTableSlot *row = self->ps_ExprContext->ecxt_scantuple = base->ss.ss_ScanTupleSlot;

	Assert(node->groups || !self->qual);
	while (next_in_order(node))
	{
		CHECK_FOR_INTERRUPTS();
		ResetExprContext(self->ps_ExprContext);
		if (!node->groups || stands_for_group(node, row))
			return self->ps_ProjInfo ? ExecProject(self->ps_ProjInfo) : row;
	}
	return ExecClearTuple(row);
}

static void
rescan(CustomScanState *base)
{
	RankingNode *node = (RankingNode *) base;

	ExecClearTuple(base->ss.ss_ScanTupleSlot);
	if (node->groups)
		ResetTupleHashTable(node->groups);
	MemoryContextResetChildren(node->context);
	node->rows_read = 0;
	node->has_all = false;
	snn_child_rescan(base, node->rows);
}

static void
end(CustomScanState *base)
{
	RankingNode *node = (RankingNode *) base;

	if (node->threshold)
		snn_threshold_end(node->threshold);
	snn_children_end(base);
}

static void
explain(CustomScanState *base, List *ancestors, ExplainState *output)
{
	const RankingNode *node = (RankingNode *) base;

	ExplainPropertyText("Ranking",
						!node->groups	  ? "by a formula"
						: node->threshold ? "by a formula, the first of each group"
										  : "the first of each group",
						output);
}

static const CustomExecMethods methods = {.CustomName = "sketchnn ranking",
										  .BeginCustomScan = begin,
										  .ExecCustomScan = next_row,
										  .EndCustomScan = end,
										  .ReScanCustomScan = rescan,
										  .ExplainCustomScan = explain};

const CustomScanMethods snn_ranking_node_methods = {"sketchnn ranking", create};
