/* Custom Scan (sketchnn search) */
#include "postgres.h"

#include <math.h>

#include "access/relscan.h"
#include "commands/explain.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "parser/parse_relation.h"

#include "index/base/compat.h"
#include "index/base/costs.h"
#include "index/base/settings.h"
#include "index/executor/child.h"
#include "index/executor/conditions.h"
#include "index/executor/prefilter.h"
#include "index/executor/search_node.h"
#include "index/search/scan.h"

/* The effort doubles whenever a dry spell does, from this length on. */
#define SUSPICIOUS_SPELL 32

typedef struct SearchNode
{
	CustomScanState base;
	const SnnSearchPlan *plan;
	IndexScanState *scan;
	IndexScanDesc search; /* the scan's, once it has started */
	List *operands;
	ExprContext *conditions; /* its memory lasts for one search */
	int distance_column;	 /* of the scan slot, after the child's; -1 if nothing reads it */
	bool approximate;
	bool directed;
	SnnPatience *patience;

	SnnPrefilter *prefilter;
	bool narrowed;
	int64 passed;
	int64 dry_spell; /* rows that were dropped since one passed; -1 until the next is asked for */
	int64 searches;
	int64 narrowed_first;
	int64 narrowed_late;
} SearchNode;

static const CustomExecMethods methods;

static Node *
create(CustomScan *plan)
{
	SearchNode *node = (SearchNode *) newNode(sizeof(SearchNode), T_CustomScanState);

	node->base.methods = &methods;
	node->plan = snn_search_plan_in(plan->custom_private);
	node->approximate = node->plan->under_limit || node->plan->approximate;
	return (Node *) node;
}

static int
find_distance_column(const CustomScan *plan)
{
	int column = list_length(((Plan *) linitial(plan->custom_plans))->targetlist);
	Bitmapset *read = NULL;

	pull_varattnos((Node *) plan->scan.plan.targetlist, INDEX_VAR, &read);
	return bms_is_member(column + 1 - FirstLowInvalidHeapAttributeNumber, read) ? column : -1;
}

static void
begin(CustomScanState *base, EState *state, int flags)
{
	SearchNode *node = (SearchNode *) base;
	const CustomScan *plan = (CustomScan *) base->ss.ps.plan;

	node->scan =
		castNode(IndexScanState, snn_child_begin(base, linitial(plan->custom_plans), flags));
	node->distance_column = find_distance_column(plan);

	/* WHERE CURRENT OF looks for this, and then for the TID in the scan slot. */
	base->ss.ss_currentRelation = node->scan->ss.ss_currentRelation;
	if (list_length(plan->custom_plans) > 1)
		node->prefilter =
			snn_prefilter_begin(snn_child_begin(base, lsecond(plan->custom_plans), flags),
								base->ss.ss_currentRelation, node->plan->filter_rows);
	if (!plan->custom_exprs)
		return;
	node->operands = ExecInitExprList(plan->custom_exprs, &base->ss.ps);
	node->conditions = CreateExprContext(state);
}

static double
first_effort(const SearchNode *node)
{
	return snn_run_costs.first_effort * sqrt(node->plan->table_rows);
}

/* Many rows in a row that fail the filter show that filtering afterwards was the wrong choice. */
static SnnRowFate
watch(void *context)
{
	SearchNode *node = context;
	int64 spell = ++node->dry_spell;

	if (node->patience && node->patience->rows-- <= 0)
		node->patience->lost = true;
	if (node->patience && node->patience->lost)
		return SNN_ROW_LAST;
	if (!node->prefilter || node->narrowed || spell < SUSPICIOUS_SPELL || (spell & (spell - 1)))
		return spell == 0 ? SNN_ROW_KEPT : SNN_ROW_DROPPED;

	const SnnTidSet *rows = snn_prefilter_gather(
		node->prefilter, first_effort(node) * (double) spell / SUSPICIOUS_SPELL);

	if (rows)
		snn_scan_narrow(node->search, rows, (double) node->passed);
	node->narrowed = rows != NULL;
	node->narrowed_late += node->narrowed;
	return SNN_ROW_DROPPED;
}

static void
apply_conditions(SearchNode *node, SnnScanOptions *options)
{
	ResetExprContext(node->conditions);

	MemoryContext caller = MemoryContextSwitchTo(node->conditions->ecxt_per_tuple_memory);

	snn_conditions_apply(node->plan, node->operands, node->conditions, node->search->orderByData,
						 options);
	MemoryContextSwitchTo(caller);
}

static void
direct(SearchNode *node)
{
	const SnnSearchPlan *plan = node->plan;
	SnnScanOptions options = {node->approximate, plan->unordered, plan->nulls, plan->nans,
							  plan->values_not_null};

	/* The child would start at its first row, which is too late for options. */
	node->search = snn_index_node_start(node->scan);
	if (node->operands)
		apply_conditions(node, &options);

	/* A recheck of a row that has been updated does not search. */
	if (node->prefilter && !node->base.ss.ps.state->es_epq_active &&
		(node->narrowed || (!plan->filters_late && plan->filter_rows <= first_effort(node))))
		options.predicate.rows = snn_prefilter_gather(node->prefilter, first_effort(node));
	*snn_scan_options(node->search) = options;
	snn_scan_watch(node->search, watch, node);
	node->narrowed = options.predicate.rows != NULL;
	node->narrowed_first += node->narrowed;
	node->searches++;
	node->passed = 0;
	node->dry_spell = -1;
	node->directed = true;
}

/* The search may have asked the table already, which for a TOASTed value is most of the work. */
static void
fill_in_distance(const SearchNode *node, TupleTableSlot *row, TupleTableSlot *slot)
{
	PlanState *scan = &node->scan->ss.ps;
	Datum *value = &slot->tts_values[node->distance_column];
	bool *is_null = &slot->tts_isnull[node->distance_column];
	double known = scan->state->es_epq_active ? NAN : snn_scan_latest_distance(node->search);
	MemoryContext caller =
		MemoryContextSwitchTo(node->base.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);

	if (!scan->ps_ProjInfo)
		scan->ps_ExprContext->ecxt_scantuple = row;
	*is_null = false;
	*value = isfinite(known)
				 ? Float8GetDatum(known)
				 : ExecEvalExpr(snn_index_node_ordering(node->scan), scan->ps_ExprContext, is_null);
	MemoryContextSwitchTo(caller);
}

static TupleTableSlot *
next_row(CustomScanState *base)
{
	SearchNode *node = (SearchNode *) base;
	ExprContext *context = base->ss.ps.ps_ExprContext;

	if (!node->directed)
		direct(node);

	TupleTableSlot *row = ExecProcNode(&node->scan->ss.ps);

	if (TupIsNull(row))
		return ExecClearTuple(base->ss.ss_ScanTupleSlot);
	node->passed++;
	node->dry_spell = -1;
	ResetExprContext(context);
	context->ecxt_scantuple = snn_child_row(base, row);
	context->ecxt_scantuple->tts_tid = node->scan->ss.ss_ScanTupleSlot->tts_tid;
	context->ecxt_scantuple->tts_tableOid = RelationGetRelid(base->ss.ss_currentRelation);
	if (node->distance_column >= 0)
		fill_in_distance(node, row, context->ecxt_scantuple);
	return base->ss.ps.ps_ProjInfo ? ExecProject(base->ss.ps.ps_ProjInfo) : context->ecxt_scantuple;
}

static void
rescan(CustomScanState *base)
{
	SearchNode *node = (SearchNode *) base;

	node->directed = false;
	snn_child_rescan(base, &node->scan->ss.ps);
	if (node->prefilter)
		snn_prefilter_rescan(node->prefilter, base->ss.ps.chgParam);
}

static void
explain_conditions(const SearchNode *node, ExplainState *output)
{
	const SnnSearchPlan *plan = node->plan;
	Relation table = node->scan->ss.ss_currentRelation;
	List *names = NIL;
	ListCell *cell;

	for (const SnnCondition *each = plan->conditions;
		 each < plan->conditions + plan->condition_count; each++)
		names = list_append_unique(
			names, makeString(each->kind == SNN_CONDITION_BOUND ? "distance"
							  : each->column ? pstrdup(NameStr(*attnumAttName(table, each->column)))
											 : "expression"));
	foreach (cell, names)
		lfirst(cell) = strVal(lfirst(cell));
	if (names)
		ExplainPropertyList("Checked in Index", names, output);
}

static void
explain_work(const SearchNode *node, ExplainState *output)
{
	SnnScanCounts counts = snn_scan_totals(node->search);
	int64 late = node->narrowed_late;

	if (node->prefilter)
		ExplainPropertyText("Filter Strategy",
							node->narrowed_first == node->searches ? "before the search"
							: late == node->searches		   ? "after the search, then before it"
							: late + node->narrowed_first == 0 ? "after the search"
															   : "mixed",
							output);
	ExplainPropertyInteger("Buckets Visited", NULL, counts.buckets, output);
	ExplainPropertyInteger("Rows Scored", NULL, counts.rows, output);
	ExplainPropertyInteger("Distances", NULL, counts.distances, output);
}

static void
explain(CustomScanState *base, List *ancestors, ExplainState *output)
{
	const SearchNode *node = (SearchNode *) base;
	bool approximate = node->approximate && snn_settings.recall < 1;

	ExplainPropertyText("Search", approximate ? "approximate" : "exact", output);
	explain_conditions(node, output);
	if (output->analyze && node->searches > 0)
		explain_work(node, output);
}

bool
snn_search_node_is_under_limit(const PlanState *node)
{
	return IsA(node, CustomScanState) && ((const CustomScanState *) node)->methods == &methods &&
		   ((const SearchNode *) node)->plan->under_limit;
}

void
snn_search_node_instruct(PlanState *node, bool approximate, SnnPatience *patience)
{
	SearchNode *search = (SearchNode *) node;

	search->approximate = approximate || search->plan->approximate;
	search->patience = patience;
}

static const CustomExecMethods methods = {.CustomName = "sketchnn search",
										  .BeginCustomScan = begin,
										  .ExecCustomScan = next_row,
										  .EndCustomScan = snn_children_end,
										  .ReScanCustomScan = rescan,
										  .ExplainCustomScan = explain};

const CustomScanMethods snn_search_node_methods = {"sketchnn search", create};
