/* Offers a bitmap of the table's other indexes and, for what that leaves, a scan of the table. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_am.h"
#include "catalog/pg_class.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"

#include "index/base/compat.h"
#include "index/base/costs.h"
#include "index/base/settings.h"
#include "index/planner/form.h"
#include "index/planner/subquery_clause.h"
#include "index/planner/table_gatherers.h"

/* What the server takes an array to hold whose length it does not know. */
#define ASSUMED_ARRAY_LENGTH 10

static bool
may_differ_when_repeated(const Query *query)
{
	ListCell *cell;

	foreach (cell, query->rtable)
		if (lfirst_node(RangeTblEntry, cell)->relkind == RELKIND_FOREIGN_TABLE ||
			lfirst_node(RangeTblEntry, cell)->tablesample)
			return true;
	return contain_volatile_functions((Node *) query);
}

static bool
plan_is_volatile(const PlannerInfo *root)
{
	for (int i = 1; i < root->simple_rel_array_size; i++)
		if (root->simple_rel_array[i] && root->simple_rel_array[i]->subroot &&
			plan_is_volatile(root->simple_rel_array[i]->subroot))
			return true;
	return root->rowMarks || may_differ_when_repeated(root->parse);
}

bool
snn_subqueries_are_volatile(const PlannerInfo *root)
{
	ListCell *cell;

	foreach (cell, root->glob->subroots)
		if (lfirst(cell) && plan_is_volatile(lfirst(cell)))
			return true;
	return false;
}

/* What a path costs even if it has far fewer rows than estimated: mostly its sequential scans. */
static Cost
least_cost(const Path *path)
{
	if (IsA(path, NestPath) || IsA(path, MergePath) || IsA(path, HashPath))
		return least_cost(((const JoinPath *) path)->outerjoinpath) +
			   least_cost(((const JoinPath *) path)->innerjoinpath);
	return path->total_cost *
		   (IsA(path, IndexPath) || IsA(path, BitmapHeapPath) ? snn_plan_costs.index_share : 1);
}

SnnGatherPlan
snn_gather_from(const Path *path, SnnGatherKind kind, Cost row_cost)
{
	Cost least = least_cost(path);

	return (SnnGatherPlan){kind, path->total_cost + path->rows * row_cost, least,
						   row_cost + (path->total_cost - least) / Max(path->rows, 1)};
}

static Path *
bitmap_source(Path *path, Relids outer)
{
	if (!bms_is_subset(PATH_REQ_OUTER(path), outer))
		return NULL;
	if (IsA(path, BitmapHeapPath))
		return ((BitmapHeapPath *) path)->bitmapqual;

	const IndexPath *scan = (IndexPath *) path;

	return IsA(path, IndexPath) && scan->indexinfo->amhasgetbitmap && !scan->indexorderbys &&
				   (scan->indexclauses || scan->indexinfo->indpred)
			   ? path
			   : NULL;
}

/* The server may have dropped such paths as too dear, so it is asked to make them again. */
static List *
index_paths(PlannerInfo *root, RelOptInfo *table, List *more_conditions)
{
	RelOptInfo saved = *table;
	List *conditions = NIL;
	ListCell *cell;

	table->pathlist = table->joininfo = NIL;
	table->has_eclass_joins = table->consider_parallel = false;
	table->baserestrictinfo = list_concat_copy(table->baserestrictinfo, more_conditions);
	foreach (cell, table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		conditions = lappend(conditions, index->indrestrictinfo);
		index->indrestrictinfo = list_concat_copy(index->indrestrictinfo, more_conditions);
	}
	create_index_paths(root, table);

	List *paths = table->pathlist;

	foreach (cell, table->indexlist)
		((IndexOptInfo *) lfirst(cell))->indrestrictinfo =
			list_nth(conditions, foreach_current_index(cell));
	table->pathlist = saved.pathlist;
	table->joininfo = saved.joininfo;
	table->has_eclass_joins = saved.has_eclass_joins;
	table->consider_parallel = saved.consider_parallel;
	table->baserestrictinfo = saved.baserestrictinfo;
	return paths;
}

/* Lists the conditions that a bitmap tests. */
static List *
conditions_of(const Path *source)
{
	List *conditions = NIL;
	ListCell *cell;

	if (IsA(source, IndexPath))
		foreach (cell, ((const IndexPath *) source)->indexclauses)
			conditions = lappend(conditions, lfirst_node(IndexClause, cell)->rinfo->clause);
	else
		foreach (cell, IsA(source, BitmapAndPath) ? ((const BitmapAndPath *) source)->bitmapquals
												  : ((const BitmapOrPath *) source)->bitmapquals)
			conditions = list_concat(conditions, conditions_of(lfirst(cell)));
	return conditions;
}

static bool
is_lone_btree(const Path *source)
{
	return IsA(source, IndexPath) && ((const IndexPath *) source)->indexinfo->relam == BTREE_AM_OID;
}

/* The one that leaves the fewest rows, or NULL. */
static BitmapHeapPath *
best_bitmap(PlannerInfo *root, RelOptInfo *table, Relids outer, SnnGatherPlans *plans)
{
	List *restated = snn_restate_subqueries(root, table);
	List *paths =
		index_paths(root, table, restated && !snn_subqueries_are_volatile(root) ? restated : NIL);
	Selectivity least = 1;
	Path *best = NULL;
	ListCell *cell;

	foreach (cell,
			 bms_equal(outer, table->lateral_relids) ? paths : list_concat(paths, table->pathlist))
	{
		Path *source = bitmap_source(lfirst(cell), outer);
		Selectivity share = 1;
		Cost cost;

		if (source)
			cost_bitmap_tree_node(source, &cost, &share);
		if (source && (!best || share < least))
		{
			best = source;
			least = share;
		}
	}
	if (!best)
		return NULL;

	SnnArrays arrays = snn_estimate_arrays(root, (Node *) conditions_of(best));
	Cost first = arrays.cost + arrays.values * snn_plan_costs.array_key;
	Selectivity share = Min(1, least * Max(1, arrays.values / ASSUMED_ARRAY_LENGTH));
	Cost rows = share * table->tuples *
				(is_lone_btree(best) ? snn_run_costs.btree_row : snn_plan_costs.bitmap_row);

	plans->share = Min(plans->share, share);
	plans->each[plans->count++] = (SnnGatherPlan){
		SNN_GATHER_BITMAP, first + rows,
		is_lone_btree(best) ? snn_plan_costs.index_share * arrays.cost : rows + first / 4,
		(first + rows) / Max(1, share * table->tuples)};
	return create_bitmap_heap_path(root, table, best, outer, 1, 0);
}

static bool
tests_exactly(const Path *source, const RestrictInfo *condition)
{
	ListCell *cell;

	if (!is_lone_btree(source))
		return false;
	foreach (cell, ((const IndexPath *) source)->indexclauses)
		if (lfirst_node(IndexClause, cell)->rinfo == condition)
			return !lfirst_node(IndexClause, cell)->lossy;
	return false;
}

/* A copy, since the server frees a path that a later one beats. */
static Path *
cheapest_scan(PlannerInfo *root, RelOptInfo *table, Relids outer)
{
	Path *best = create_seqscan_path(root, table, outer, 0);
	ListCell *cell;

	foreach (cell, table->pathlist)
	{
		Path *path = lfirst(cell);
		size_t size = IsA(path, IndexPath) ? sizeof(IndexPath) : sizeof(BitmapHeapPath);

		if (!bitmap_source(path, outer) || compare_path_costs(path, best, TOTAL_COST) >= 0)
			continue;
		best = memcpy(palloc(size), path, size);
		if (best->pathtype == T_IndexOnlyScan)
			best->pathtype = T_IndexScan;
	}
	return bms_equal(PATH_REQ_OUTER(best), outer) ? best
												  : reparameterize_path(root, best, outer, 1);
}

/* Without an earlier condition, a later one would meet rows for which it might raise an error. */
static bool
may_be_guarded(PlannerInfo *root, RestrictInfo *guard, List *conditions)
{
	QualCost own;
	QualCost other;
	ListCell *cell;

	cost_qual_eval_node(&own, (Node *) guard, root);
	foreach (cell, conditions)
	{
		RestrictInfo *later = lfirst(cell);

		cost_qual_eval_node(&other, (Node *) later, root);
		if ((later->security_level == guard->security_level
				 ? other.per_tuple >= own.per_tuple
				 : later->security_level > guard->security_level) &&
			contain_leaked_vars((Node *) later->clause))
			return true;
	}
	return false;
}

static Path *
add_scan(const SnnTarget *target, Relids outer, Oid distance, List *conditions, List *ends,
		 SnnSearchPlan *plan)
{
	RelOptInfo *table = target->index->rel;
	Path *scan = cheapest_scan(target->root, table, outer);
	List *others = list_difference_ptr(conditions, ends);
	ListCell *cell;

	if (snn_path_is_disabled(scan))
		return NULL;
	plan->gathering_measures =
		snn_uses_operator((Node *) extract_actual_clauses(others, false), distance);
	foreach (cell, ends)
		plan->gathering_measures |= may_be_guarded(target->root, lfirst(cell), others);

	SnnGatherPlan *way = &plan->gathering.each[plan->gathering.count++];
	double rows = scan->pathtype == T_SeqScan ? table->tuples : scan->rows;

	*way = snn_gather_from(scan, SNN_GATHER_ROWS, 0);
	if (plan->gathering_measures)
	{
		way->cost += plan->costs.distance * rows;
		way->least_cost += plan->costs.distance * rows;
	}
	return scan;
}

List *
snn_table_gatherers(const SnnTarget *target, const Path *search, Oid distance, List *on_keys,
					List *ends, SnnSearchPlan *plan)
{
	PlannerInfo *root = target->root;
	RelOptInfo *table = target->index->rel;
	Relids outer = PATH_REQ_OUTER(search);
	List *all = list_concat_copy(table->baserestrictinfo,
								 search->param_info ? search->param_info->ppi_clauses : NIL);
	List *open = NIL;
	List *paths = NIL;
	ListCell *cell;

	foreach (cell, all)
		if (!lfirst_node(RestrictInfo, cell)->pseudoconstant &&
			(list_member_ptr(target->index->indrestrictinfo, lfirst(cell)) ||
			 !list_member_ptr(table->baserestrictinfo, lfirst(cell))) &&
			!list_member_ptr(on_keys, lfirst(cell)) && !list_member_ptr(ends, lfirst(cell)))
			open = lappend(open, lfirst(cell));
	plan->may_run_on = open != NIL;
	if (!open || !snn_settings.planner_additions)
		return NIL;

	/* The keys may leave a search that is quicker than any gathering. */
	plan->gathering =
		(SnnGatherPlans){on_keys ? 0 : snn_plan_costs.first_effort * sqrt(table->tuples), 0,
						 clauselist_selectivity(root, open, (int) table->relid, JOIN_INNER, NULL)};

	BitmapHeapPath *bitmap = list_length(table->indexlist) > 1
								 ? best_bitmap(root, table, outer, &plan->gathering)
								 : NULL;

	if (bitmap)
	{
		paths = list_make1(bitmap);
		foreach (cell, open)
			if (tests_exactly(bitmap->bitmapqual, lfirst(cell)))
				open = foreach_delete_current(open, cell);
	}

	/* A scan tests the conditions a second time, and only a heap's TIDs are understood. */
	Node *tests = (Node *) extract_actual_clauses(all, false);

	plan->may_run_on = open && (contain_volatile_functions(tests) || !snn_is_heap(root, table) ||
								(contain_subplans(tests) && snn_subqueries_are_volatile(root)));

	Path *scan =
		open && !plan->may_run_on ? add_scan(target, outer, distance, all, ends, plan) : NULL;

	return scan ? lappend(paths, scan) : paths;
}
