/* An index path for one distance, under the path of a search node. */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "utils/memutils.h"

#include "index/base/settings.h"
#include "index/executor/search_node.h"
#include "index/planner/filter_path.h"
#include "index/planner/ordering.h"
#include "index/planner/search_cost.h"
#include "index/planner/search_path.h"
#include "index/planner/warnings.h"
#include "index/storage/open.h"
#include "index/storage/outdated.h"

/* A path's custom_private is the plan's, and then the list that becomes its custom_exprs. */
typedef struct Draft
{
	const SnnTarget *target;
	OpExpr *distance;
	CustomPath *path;
	SnnSearchPlan *plan;
	List *operands;
	List *key_clauses;
} Draft;

/* Clauses without a column are tested above the search node as well. */
static Plan *
below_gate(Plan *scan)
{
	return IsA(scan, Result) ? outerPlan(scan) : scan;
}

/* The server then puts this column in place of the same expression in the node's output. */
static void
offer_distance(CustomScan *plan, const IndexScan *scan)
{
	Expr *distance = copyObject((Expr *) linitial(scan->indexorderbyorig));
	AttrNumber place = (AttrNumber) (list_length(plan->custom_scan_tlist) + 1);

	if (exprType((Node *) distance) == FLOAT8OID)
		plan->custom_scan_tlist =
			lappend(plan->custom_scan_tlist, makeTargetEntry(distance, place, NULL, false));
}

static Plan *
plan_search(PlannerInfo *root, RelOptInfo *relation, CustomPath *path, List *columns, List *clauses,
			List *children)
{
	CustomScan *plan = makeNode(CustomScan);
	Plan *scan = below_gate(linitial(children));

	plan->scan.plan.targetlist = columns;
	plan->flags = path->flags;
	plan->custom_plans = list_make1(scan);
	if (list_length(children) > 1)
		plan->custom_plans = lappend(plan->custom_plans, outerPlan(below_gate(lsecond(children))));
	plan->custom_scan_tlist = copyObject(scan->targetlist);
	if (path->path.pathkeys)
		offer_distance(plan, castNode(IndexScan, scan));
	plan->custom_private = list_make1(linitial(path->custom_private));
	plan->custom_exprs = copyObject((List *) lsecond(path->custom_private));
	plan->methods = &snn_search_node_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods methods = {"sketchnn search", plan_search};

static void
add_condition(Draft *draft, const SnnClause *clause, Expr *own_query)
{
	SnnSearchPlan *plan = draft->plan =
		repalloc(draft->plan,
				 sizeof(SnnSearchPlan) + sizeof(SnnCondition) * (draft->plan->condition_count + 1));

	plan->conditions[plan->condition_count] = clause->condition;
	plan->conditions[plan->condition_count++].has_own_query = own_query != NULL;
	draft->operands = lappend(draft->operands, clause->operand);
	if (own_query)
		draft->operands = lappend(draft->operands, own_query);
}

static bool
is_usable(const SnnTarget *target, int column)
{
	/* An open index holds its cache for as long as its memory lasts. */
	MemoryContext caller = MemoryContextSwitchTo(
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn planning", ALLOCSET_DEFAULT_SIZES));
	const SnnIndex *index = snn_index_open(target->relation);
	bool outdated = snn_column_is_outdated(index, column);

	if (outdated)
		snn_warn_of_outdated_column(index, column);
	MemoryContextDelete(MemoryContextSwitchTo(caller));
	return !outdated;
}

/* A subquery that is written twice is two parameters, so queries may be compared only at run time.
 */
static void
add_conditions(Draft *draft, List *sources)
{
	Expr *query = lsecond(draft->distance->args);
	ListCell *cell;

	foreach (cell, sources)
	{
		SnnClause *clause = snn_match_key_clause(draft->target, lfirst(cell));

		if (clause &&
			is_usable(draft->target, draft->target->keys.each[clause->condition.key].column))
		{
			add_condition(draft, clause, NULL);
			draft->key_clauses = lappend(draft->key_clauses, clause);
			continue;
		}
		clause = snn_match_bound(draft->target, lfirst(cell));

		Expr *own = clause && clause->distance->opno == draft->distance->opno
						? lsecond(clause->distance->args)
						: NULL;

		if (own && exprType((Node *) own) == exprType((Node *) query))
			add_condition(draft, clause, equal(own, query) ? NULL : own);
	}
}

static Draft
begin_path(const SnnTarget *target, OpExpr *distance, const SnnSearchPlan *plan, Relids outer)
{
	IndexPath *scan = create_index_path(target->root, target->index, NIL, list_make1(distance),
										list_make1_int(target->column),
										list_make1(snn_distance_pathkey(target, distance)),
										ForwardScanDirection, false, outer, 1, false);
	Draft draft = {target, distance, makeNode(CustomPath),
				   memcpy(palloc(sizeof(*plan)), plan, sizeof(*plan))};
	CustomPath *path = draft.path;

	path->path = scan->path;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.pathkeys = NIL;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->custom_paths = list_make1(scan);
	path->methods = &methods;
	if (snn_settings.planner_additions)
		add_conditions(&draft, target->index->indrestrictinfo);
	if (snn_settings.planner_additions && path->path.param_info)
		add_conditions(&draft, path->path.param_info->ppi_clauses);
	draft.plan->key_share = snn_share_passing(target, draft.key_clauses, target->keys.count);
	return draft;
}

static void
finish_path(const Draft *draft)
{
	Path *path = &draft->path->path;
	Path *scan = linitial(draft->path->custom_paths);

	/* For EXPLAIN. */
	scan->startup_cost = path->startup_cost;
	scan->total_cost = path->total_cost;
	SET_VARSIZE(draft->plan,
				sizeof(SnnSearchPlan) + sizeof(SnnCondition) * draft->plan->condition_count);
	draft->path->custom_private = list_make2(
		makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(draft->plan), false, false),
		draft->operands);
	add_path(path->parent, path);
}

/* Other indexes are asked only where some condition is left for them. */
static BitmapHeapPath *
add_filter(Draft *draft)
{
	const IndexOptInfo *index = draft->target->index;
	RelOptInfo *table = index->rel;
	Selectivity share;
	Cost cost;

	if (!snn_settings.planner_additions || list_length(table->indexlist) == 1 ||
		list_length(index->indrestrictinfo) <= draft->plan->condition_count)
		return NULL;

	BitmapHeapPath *filter = snn_filter_path(draft->target->root, table);

	if (!filter)
		return NULL;
	cost_bitmap_tree_node(filter->bitmapqual, &cost, &share);
	draft->plan->table_rows = Max(table->tuples, 1);
	draft->plan->filter_rows = share * table->tuples;

	/* The keys may leave a search that is quicker than any gathering. */
	draft->plan->filters_late = draft->key_clauses != NIL;
	draft->path->custom_paths = lappend(draft->path->custom_paths, filter);
	return filter;
}

/* Only the first key is claimed.  The others are left to a sort of each tie. */
static void
add_ordered_path(const SnnTarget *target)
{
	List *keys = target->root->query_pathkeys;
	SnnSearchPlan plan = {0};
	OpExpr *distance = keys ? snn_match_ordering(target, linitial(keys), &plan) : NULL;

	if (!distance || !is_usable(target, target->column))
		return;

	Draft draft = begin_path(target, distance, &plan, target->index->rel->lateral_relids);

	draft.path->path.pathkeys = list_make1(linitial(keys));
	snn_cost_filtered_search(target, &draft.path->path, draft.key_clauses, add_filter(&draft));
	finish_path(&draft);
}

static void
add_radius_path(const SnnTarget *target, RestrictInfo *source)
{
	const RelOptInfo *table = target->index->rel;
	const SnnClause *bound = snn_match_bound(target, source);

	if (!bound || !is_usable(target, target->column))
		return;

	SnnSearchPlan plan = {.approximate = bound->approximate, .unordered = true};
	Relids outer =
		bms_union(bms_difference(source->clause_relids, table->relids), table->lateral_relids);
	Draft draft = begin_path(target, bound->distance, &plan, bms_is_empty(outer) ? NULL : outer);

	snn_cost_radius_search(target, &draft.path->path, draft.key_clauses, bound);
	finish_path(&draft);
}

/* A cursor over a plain scan of one table can move backwards unasked, and must still. */
static bool
may_be_plain_cursor(const PlannerInfo *root)
{
	const Query *query = root->parse;

	return root->query_level == 1 && root->tuple_fraction > 0 && !query->limitCount &&
		   !query->hasAggs && !query->sortClause &&
		   bms_membership(root->all_baserels) == BMS_SINGLETON;
}

static void
add_radius_paths(const SnnTarget *target)
{
	RelOptInfo *table = target->index->rel;
	ListCell *cell;

	foreach (cell, target->index->indrestrictinfo)
		add_radius_path(target, lfirst(cell));

	/* The server could not translate such a path for a join of two partitions. */
	if (table->consider_partitionwise_join)
		return;
	foreach (cell, table->joininfo)
		if (join_clause_is_movable_to(lfirst(cell), table))
			add_radius_path(target, lfirst(cell));
}

void
snn_add_search_paths(PlannerInfo *root, IndexOptInfo *index)
{
	if (index->indpred && !index->predOK)
		return;

	Relation relation = index_open(index->indexoid, NoLock);
	SnnTarget target = {root, index, relation, snn_keys_of_index(relation)};

	target.column = target.keys.leading;
	add_ordered_path(&target);
	if (snn_settings.planner_additions && !may_be_plain_cursor(root))
		add_radius_paths(&target);
	index_close(relation, NoLock);
}

bool
snn_is_ordered_search_path(const Path *path)
{
	return IsA(path, CustomPath) && ((const CustomPath *) path)->methods == &methods &&
		   path->pathkeys;
}

Path *
snn_search_path_under_limit(const Path *path)
{
	CustomPath *copy = memcpy(palloc(sizeof(CustomPath)), path, sizeof(CustomPath));

	copy->custom_private = list_make2(copyObject(linitial_node(Const, copy->custom_private)),
									  lsecond(copy->custom_private));
	snn_search_plan_in(copy->custom_private)->under_limit = true;
	return &copy->path;
}
