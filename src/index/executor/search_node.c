/* Custom Scan (sketchnn search): gets the rows of an index scan, and gives those that pass. */
#include "postgres.h"

#include <math.h>

#include "access/relscan.h"
#include "access/tableam.h"
#include "commands/explain.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_relation.h"
#include "utils/lsyscache.h"

#include "index/base/compat.h"
#include "index/base/options.h"
#include "index/base/settings.h"
#include "index/columns/custom.h"
#include "index/executor/child.h"
#include "index/executor/conditions.h"
#include "index/executor/search_node.h"
#include "index/search/scan.h"

/* Of one search. */
typedef struct Course
{
	bool has_begun;
	bool has_ended;
	bool passed;	 /* the row that the scan gave last has left this node */
	int64 given;	 /* by the scan; one more while it looks for the next */
	double cost;	 /* of all searches, when a row was last noted */
	int64 kept;		 /* by the whole plan */
	int completions; /* of the gatherings, when their sets were last taken */
	bool is_narrowed;
	bool knows_deferred;
	SnnScanOptions deferred; /* what the bounds that wait for a policy come to */
} Course;

typedef struct SearchNode
{
	CustomScanState base;
	const SnnSearchPlan *plan;
	IndexScanState *scan;
	IndexScanDesc search; /* the scan's, once it has started */
	List *operands;
	ExprContext *conditions; /* its memory lasts for one search */
	int distance_column;	 /* of the scan slot, after the child's; -1 if nothing reads it */
	SnnLimitLink *limit;	 /* may be NULL */
	struct SnnMerge *merge;	 /* that it is a child of; may be NULL */
	SnnGathering gathering;
	Course course;

	/* For a cursor that may move backwards: the rows so far, and its place among them, from 1. */
	bool scrolls;
	SnnIdSet returned;
	size_t place;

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
	return (Node *) node;
}

static int
find_distance_column(const CustomScan *plan)
{
	int column = list_length(((Plan *) linitial(plan->custom_plans))->targetlist);
	Bitmapset *read = NULL;

	pull_varattnos((Node *) plan->scan.plan.targetlist, INDEX_VAR, &read);
	pull_varattnos((Node *) plan->scan.plan.qual, INDEX_VAR, &read);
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
	node->scrolls = flags & EXEC_FLAG_BACKWARD;

	/* WHERE CURRENT OF looks for this, and then for the TID in the scan slot. */
	base->ss.ss_currentRelation = node->scan->ss.ss_currentRelation;
	snn_gathering_begin(&node->gathering, &node->plan->gathering, base,
						list_make1(base->ss.ss_currentRelation), flags);
	node->operands = ExecInitExprList(plan->custom_exprs, &base->ss.ps);
}

static ExprContext *
conditions_of(SearchNode *node)
{
	if (!node->conditions)
		node->conditions = CreateExprContext(node->base.ss.ps.state);
	return node->conditions;
}

static bool
is_approximate(const SearchNode *node)
{
	return node->plan->approximate || (node->limit && node->limit->approximate);
}

static bool
has_gatherers(const SearchNode *node)
{
	return node->plan->gathering.count > 0 ||
		   (node->limit && node->limit->gathering.plans->count > 0);
}

static int
completions(const SearchNode *node)
{
	return node->gathering.completions + (node->limit ? node->limit->gathering.completions : 0);
}

/* NULL if no set is complete. */
static const SnnTidSet *
take_sets(SearchNode *node)
{
	Relation table = node->base.ss.ss_currentRelation;
	MemoryContext caller = MemoryContextSwitchTo(conditions_of(node)->ecxt_per_tuple_memory);
	const SnnTidSet *rows = snn_gathering_narrow(&node->gathering, table, NULL);

	if (node->limit)
		rows = snn_gathering_narrow(&node->limit->gathering, table, rows);
	MemoryContextSwitchTo(caller);
	node->course.completions = completions(node);
	return rows;
}

static double
cost_so_far(const SearchNode *node)
{
	const SnnSearchCosts *costs = &node->plan->costs;
	SnnScanCounts counts = snn_scan_totals(node->search);

	return (double) counts.rows * costs->score + (double) counts.distances * costs->rerank +
		   (double) node->course.given * costs->row;
}

/* Whether the plan has kept the row that the scan gave last.  Tells the gatherings. */
static bool
note_last_row(SearchNode *node)
{
	Course *course = &node->course;
	SnnLimitLink *joins = node->limit && node->limit->joins_drop_rows ? node->limit : NULL;
	bool kept = course->passed && (!joins || joins->row_has_arrived);
	double cost = has_gatherers(node) ? cost_so_far(node) : 0;

	if (joins)
	{
		snn_gathering_note(&joins->gathering, cost - course->cost,
						   kept				? SNN_ROW_KEPT
						   : course->passed ? SNN_ROW_DROPPED
											: SNN_ROW_UNTESTED);
		joins->row_has_arrived = false;
	}
	if (course->completions == completions(node))
		snn_gathering_note(&node->gathering, cost - course->cost,
						   course->passed ? SNN_ROW_KEPT : SNN_ROW_DROPPED);
	course->cost = cost;
	return kept;
}

/* A fetch that finds a row names its table in the slot. */
static SnnFate
watch(void *context)
{
	SearchNode *node = context;
	Course *course = &node->course;
	Oid *table = &node->scan->ss.ss_ScanTupleSlot->tts_tableOid;
	SnnFate fate = course->given++ == 0 || !(course->passed || OidIsValid(*table)) ? SNN_FATE_UNSEEN
				   : note_last_row(node)										   ? SNN_FATE_KEPT
										 : SNN_FATE_DROPPED;

	*table = InvalidOid;
	course->kept += fate == SNN_FATE_KEPT;
	course->passed = false;
	if (course->completions != completions(node))
	{
		snn_scan_narrow(node->search, take_sets(node), (double) course->kept);
		snn_gathering_count_afresh(&node->gathering);
		if (node->limit)
			snn_gathering_count_afresh(&node->limit->gathering);
		if (!course->is_narrowed)
			snn_scan_count_change(node->search);
		node->narrowed_late += !course->is_narrowed;
		course->is_narrowed = true;
	}
	return fate;
}

static void
apply_conditions(SearchNode *node, bool deferred, SnnScanOptions *options)
{
	MemoryContext caller = MemoryContextSwitchTo(conditions_of(node)->ecxt_per_tuple_memory);

	snn_conditions_apply(node->plan, node->operands, node->conditions, node->search->orderByData,
						 deferred, options);
	MemoryContextSwitchTo(caller);
}

static void
begin_search(SearchNode *node)
{
	const SnnSearchPlan *plan = node->plan;
	SnnScanOptions options = {is_approximate(node),	 plan->unordered,
							  plan->nulls,			 plan->nans,
							  plan->values_not_null, .has_bound = plan->has_deferred_bound,
							  .bound = INFINITY,	 .bound_may_fall = plan->has_deferred_bound};

	/* The child would start at its first row, which is too late for options. */
	node->search = snn_index_node_start(node->scan);
	if (node->conditions)
		ResetExprContext(node->conditions);
	if (plan->condition_count > 0)
		apply_conditions(node, false, &options);

	if (has_gatherers(node) && !snn_scan_node_rechecks(&node->scan->ss))
	{
		node->course.cost = cost_so_far(node);

		/* Only here is it sure that no condition without a column keeps the join from running. */
		if (node->limit && !node->limit->has_started)
		{
			node->limit->has_started = true;
			snn_gathering_start(&node->limit->gathering);
		}
		snn_gathering_start(&node->gathering);
		options.predicate.rows = take_sets(node);
	}
	*snn_scan_options(node->search) = options;
	snn_scan_watch(node->search, watch, node);
	node->course.has_begun = true;
	node->course.is_narrowed = options.predicate.rows != NULL;
	node->narrowed_first += node->course.is_narrowed;
	node->searches++;
	if (node->limit)
	{
		node->limit->tally.searches++;
		node->limit->latest_search = node->search;
	}
}

/* Of the child's row.  The search may have asked the table already, which for TOAST is much work.
 */
static NullableDatum
distance_of_row(const SearchNode *node, bool is_latest)
{
	const PlanState *scan = &node->scan->ss.ps;
	double known = is_latest && !snn_scan_node_rechecks(&node->scan->ss)
					   ? snn_scan_latest_distance(node->search)
					   : NAN;
	MemoryContext caller =
		MemoryContextSwitchTo(node->base.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
	NullableDatum distance = {0};

	if (!isfinite(known) && is_latest && !snn_scan_node_rechecks(&node->scan->ss))
		known = snn_scan_toasted_distance(node->search, node->scan->ss.ss_ScanTupleSlot);
	distance.value = isfinite(known) ? Float8GetDatum(known)
									 : ExecEvalExpr(snn_index_node_ordering(node->scan),
													scan->ps_ExprContext, &distance.isnull);
	MemoryContextSwitchTo(caller);
	return distance;
}

/* Makes the child's row this node's scan tuple. */
static void
take_row(SearchNode *node, TupleTableSlot *row, bool is_latest)
{
	ExprContext *context = node->base.ss.ps.ps_ExprContext;
	TupleTableSlot *slot = snn_child_row(&node->base, row);
	PlanState *scan = &node->scan->ss.ps;

	/* A scan that projects has left the table's row there itself. */
	if (!scan->ps_ProjInfo)
		scan->ps_ExprContext->ecxt_scantuple = row;
	ResetExprContext(context);
	context->ecxt_scantuple = slot;
	slot->tts_tid = scan->ps_ExprContext->ecxt_scantuple->tts_tid;
	slot->tts_tableOid = RelationGetRelid(node->base.ss.ss_currentRelation);
	if (node->distance_column < 0)
		return;

	NullableDatum distance = distance_of_row(node, is_latest);

	slot->tts_values[node->distance_column] = distance.value;
	slot->tts_isnull[node->distance_column] = distance.isnull;
}

/*
 * The row has passed the policy, and failed a later condition.  If it is beyond a bound, the search
 * may end there.  Ending earlier would let the count of hidden rows tell of their distances.
 */
static void
try_deferred_bound(SearchNode *node)
{
	const TupleTableSlot *slot = node->base.ss.ss_ScanTupleSlot;
	int column = node->distance_column;
	Oid type = getBaseType(exprType((Node *) snn_index_node_ordering(node->scan)->expr));
	NullableDatum distance =
		column >= 0 ? (NullableDatum){slot->tts_values[column], slot->tts_isnull[column]}
					: distance_of_row(node, false);
	SnnScanOptions *deferred = &node->course.deferred;

	if (!node->course.knows_deferred)
		apply_conditions(node, true, deferred);
	node->course.knows_deferred = true;
	if (deferred->has_bound && !distance.isnull &&
		snn_number_as_double(distance.value, type) > deferred->bound)
		snn_scan_lower_bound(node->search, deferred->bound);
}

static bool
passes_qual(SearchNode *node)
{
	PlanState *self = &node->base.ss.ps;

	if (ExecQual(self->qual, self->ps_ExprContext))
		return true;
	InstrCountFiltered1(node, 1);
	if (node->plan->has_deferred_bound && !snn_scan_node_rechecks(&node->scan->ss))
		try_deferred_bound(node);
	return false;
}

static bool
take_new_row(SearchNode *node)
{
	if (!node->course.has_begun)
		begin_search(node);
	do
	{
		TupleTableSlot *row = ExecProcNode(&node->scan->ss.ps);

		node->course.has_ended = TupIsNull(row);
		if (node->course.has_ended)
			return false;
		take_row(node, row, true);
	} while (!passes_qual(node));
	node->course.passed = true;
	return true;
}

/* The snapshot still sees the rows that have been returned, so they are fetched again. */
static bool
scroll(SearchNode *node)
{
	ScanState *scan = &node->scan->ss;
	SnnIdSet *returned = &node->returned;

	if (ScanDirectionIsBackward(scan->ps.state->es_direction))
		node->place -= node->place > 0;
	else if (node->place < returned->count || node->course.has_ended)
		node->place += node->place <= returned->count;
	else
	{
		node->place++;
		if (!take_new_row(node))
			return false;
		snn_id_set_add(returned, snn_tid_to_id(&scan->ss_ScanTupleSlot->tts_tid));
		return true;
	}
	if (node->place == 0 || node->place > returned->count)
		return false;

	ItemPointerData tid = snn_id_to_tid(returned->ids[node->place - 1]);

	if (!table_tuple_fetch_row_version(scan->ss_currentRelation, &tid, scan->ps.state->es_snapshot,
									   scan->ss_ScanTupleSlot))
		elog(ERROR, "a row that a cursor has returned is gone");
	ResetExprContext(scan->ps.ps_ExprContext);
	scan->ps.ps_ExprContext->ecxt_scantuple = scan->ss_ScanTupleSlot;
	take_row(node,
			 scan->ps.ps_ProjInfo ? ExecProject(scan->ps.ps_ProjInfo) : scan->ss_ScanTupleSlot,
			 false);
	return true;
}

static TupleTableSlot *
next_row(CustomScanState *base)
{
	SearchNode *node = (SearchNode *) base;

	if (!(node->scrolls ? scroll : take_new_row)(node))
		return ExecClearTuple(base->ss.ss_ScanTupleSlot);
	return base->ss.ps.ps_ProjInfo ? ExecProject(base->ss.ps.ps_ProjInfo)
								   : base->ss.ss_ScanTupleSlot;
}

static void
rescan(CustomScanState *base)
{
	SearchNode *node = (SearchNode *) base;

	node->place = 0;
	if (node->scrolls && !base->ss.ps.chgParam)
		return;
	node->course = (Course){0};
	node->returned.count = 0;
	snn_child_rescan(base, &node->scan->ss.ps);
	snn_gathering_rescan(&node->gathering, base->ss.ps.chgParam);
}

static void
end(CustomScanState *base)
{
	snn_gathering_end(&((SearchNode *) base)->gathering);
	snn_children_end(base);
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
		if (!each->is_deferred)
			names = list_append_unique(
				names,
				makeString(each->kind == SNN_CONDITION_BOUND ? "distance"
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

	if (has_gatherers(node))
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

/* EXPLAIN does not open it.  The caller closes it. */
static Relation
open_index(const SearchNode *node)
{
	return index_open(((IndexScan *) node->scan->ss.ps.plan)->indexid, AccessShareLock);
}

static void
explain(CustomScanState *base, List *ancestors, ExplainState *output)
{
	const SearchNode *node = (SearchNode *) base;
	Relation index = open_index(node);
	bool approximate = is_approximate(node) && snn_settings_for(index).recall < 1;

	index_close(index, NoLock);
	ExplainPropertyText("Search", approximate ? "approximate" : "exact", output);
	explain_conditions(node, output);
	if (output->analyze && node->searches > 0)
		explain_work(node, output);
}

static bool
is_search_node(const PlanState *node)
{
	return IsA(node, CustomScanState) && ((const CustomScanState *) node)->methods == &methods;
}

Relation
snn_search_node_link(PlanState *node, List *ids, SnnLimitLink *link)
{
	SearchNode *search = (SearchNode *) node;

	if (!is_search_node(node) || !list_member_int(ids, search->plan->id))
		return NULL;
	search->limit = link;
	search->gathering.tally = &link->tally;
	if (!link->is_ranking)
		return search->base.ss.ss_currentRelation;

	Relation index = open_index(search);

	link->allows_ranking &=
		snn_settings_for(index).recall < 1 &&
		(snn_index_allows_ranking(index) || snn_settings.approximate == SNN_APPROXIMATE_RANKING);
	index_close(index, NoLock);
	return search->base.ss.ss_currentRelation;
}

struct SnnMerge **
snn_search_node_merge(PlanState *node)
{
	SearchNode *search = (SearchNode *) node;

	return is_search_node(node) && search->limit && search->distance_column >= 0 ? &search->merge
																				 : NULL;
}

SnnPeek
snn_search_node_peek(PlanState *self, SnnSearch **search)
{
	SearchNode *node = (SearchNode *) self;

	if (self->chgParam)
		ExecReScan(self);
	if (self->instrument)
		InstrStartNode(self->instrument);
	if (!node->course.has_begun)
		begin_search(node);

	SnnPeek peek = snn_scan_peek(node->search, search);

	snn_index_node_resume(node->scan);
	if (self->instrument)
		InstrStopNode(self->instrument, 0);
	return peek;
}

double
snn_search_node_distance(const PlanState *self)
{
	const SearchNode *node = (const SearchNode *) self;
	const TupleTableSlot *row = node->base.ss.ss_ScanTupleSlot;

	return row->tts_isnull[node->distance_column]
			   ? NAN
			   : DatumGetFloat8(row->tts_values[node->distance_column]);
}

static const CustomExecMethods methods = {.CustomName = "sketchnn search",
										  .BeginCustomScan = begin,
										  .ExecCustomScan = next_row,
										  .EndCustomScan = end,
										  .ReScanCustomScan = rescan,
										  .ExplainCustomScan = explain};

const CustomScanMethods snn_search_node_methods = {"sketchnn search", create};
