/* Makes the paths of search nodes: one for the query's order, and one for each radius. */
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
#include "index/planner/ordering.h"
#include "index/planner/ranking.h"
#include "index/planner/search_cost.h"
#include "index/planner/search_node_plan.h"
#include "index/planner/search_path.h"
#include "index/planner/table_gatherers.h"
#include "index/planner/warnings.h"
#include "index/storage/open.h"
#include "index/storage/outdated.h"

typedef struct Draft
{
	const SnnTarget *target;
	OpExpr *distance;
	CustomPath *path;
	SnnSearchPlan *plan;
	List *key_clauses;
	List *on_keys; /* their sources */
	List *ends;	   /* the sources of the bounds that are surely on this query */
	List *operands;
} Draft;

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
			draft->on_keys = lappend(draft->on_keys, clause->source);
			continue;
		}
		clause = snn_match_bound(draft->target, lfirst(cell));

		Expr *own = clause && clause->distance->opno == draft->distance->opno
						? lsecond(clause->distance->args)
						: NULL;

		if (!own || (clause->condition.is_deferred && draft->plan->unordered) ||
			exprType((Node *) own) != exprType((Node *) query))
			continue;
		if (equal(own, query) && clause->condition.strategy != BTEqualStrategyNumber)
			draft->ends = lappend(draft->ends, clause->source);
		draft->plan->has_deferred_bound |= clause->condition.is_deferred;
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
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION | CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
	path->custom_paths = list_make1(scan);
	path->methods = &snn_search_path_methods;
	if (snn_settings.planner_additions)
		add_conditions(&draft, target->index->indrestrictinfo);
	if (snn_settings.planner_additions && path->path.param_info)
		add_conditions(&draft, path->path.param_info->ppi_clauses);
	draft.plan->key_share = snn_share_passing(target, draft.key_clauses, target->keys.count);
	return draft;
}

static Path *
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
	return path;
}

/* Rows beyond such a bound change no group that passes, so any plan of the query can do without
 * them. */
static List *
bounds_in_having(const SnnTarget *target)
{
	const SnnRanking *ranking = snn_ranking_of(target->root);
	RelOptInfo *table = target->index->rel;
	List *bounds = NIL;
	ListCell *cell;

	foreach (cell, ranking && table->baserestrict_min_security >= target->root->qual_security_level
					   ? ranking->having
					   : NIL)
	{
		RestrictInfo *source = make_simple_restrictinfo(
			target->root, (Expr *) snn_in_own_terms(target->root, table, lfirst(cell)));
		const SnnClause *bound = snn_match_bound(target, source);

		/* Only a falling form lets a NaN through.  max needs it, but for min it would stand in for
		 * the rows that the bound has cut. */
		if (bound &&
			(snn_sorts_descending(linitial(ranking->row_order))
				 ? bound->condition.strategy > BTEqualStrategyNumber
				 : !bound->condition.form.falls) &&
			!contain_var_clause((Node *) bound->operand) &&
			!contain_var_clause(lsecond(bound->distance->args)))
			bounds = lappend(bounds, source);
	}
	return bounds;
}

/* Only the first key is claimed.  The others are left to a sort of each tie. */
static Path *
ordered_path(const SnnTarget *target, OpExpr *distance, SnnSearchPlan plan, Relids outer)
{
	/* It need only differ from the others of its plan. */
	static uint32 last_id;

	plan.id = (int) ++last_id;
	plan.costs = snn_search_costs(target->index);

	Draft draft = begin_path(target, distance, &plan, outer);
	CustomPath *path = draft.path;

	add_conditions(&draft, bounds_in_having(target));

	List *gatherers = snn_table_gatherers(target, &path->path, distance->opno, draft.on_keys,
										  draft.ends, draft.plan);

	path->custom_paths = list_concat(path->custom_paths, gatherers);
	path->path.pathkeys = list_make1(linitial(target->root->query_pathkeys));
	snn_cost_ordered_search(target, &path->path, draft.key_clauses, gatherers != NIL);
	return finish_path(&draft);
}

static OpExpr *
match_order(const SnnTarget *target, SnnSearchPlan *plan)
{
	List *keys = target->root->query_pathkeys;
	OpExpr *distance = keys ? snn_match_ordering(target, linitial(keys), plan) : NULL;

	return distance && !snn_window_needs_all_rows(target->root) && is_usable(target, target->column)
			   ? distance
			   : NULL;
}

static void
add_radius_path(const SnnTarget *target, RestrictInfo *source, bool wants_nearest)
{
	const RelOptInfo *table = target->index->rel;
	const SnnClause *bound = snn_match_bound(target, source);

	if (!bound || bound->condition.is_deferred || !is_usable(target, target->column))
		return;

	SnnSearchPlan plan = {.approximate = bound->approximate, .unordered = true};
	Relids outer =
		bms_union(bms_difference(source->clause_relids, table->relids), table->lateral_relids);

	if (bms_is_empty(outer))
		outer = NULL;

	/* With few rows in sight, a sort would seem cheaper than the search that ends at the bound. */
	if (!wants_nearest)
		snn_estimate_rows_within(target, bound, outer);

	Draft draft = begin_path(target, bound->distance, &plan, outer);

	snn_cost_radius_search(target, &draft.path->path, draft.key_clauses, bound);
	add_path(target->index->rel, finish_path(&draft));
}

static void
add_radius_paths(const SnnTarget *target, bool wants_nearest)
{
	RelOptInfo *table = target->index->rel;
	ListCell *cell;

	foreach (cell, target->index->indrestrictinfo)
		add_radius_path(target, lfirst(cell), wants_nearest);

	/* The server could not translate such a path for a join of two partitions. */
	if (table->consider_partitionwise_join)
		return;
	foreach (cell, table->joininfo)
		if (join_clause_is_movable_to(lfirst(cell), table))
			add_radius_path(target, lfirst(cell), wants_nearest);
}

bool
snn_add_search_paths(PlannerInfo *root, IndexOptInfo *index)
{
	if (index->indpred && !index->predOK)
		return false;

	SnnTarget target = snn_open_target(root, index);
	SnnSearchPlan plan = {0};
	OpExpr *distance = match_order(&target, &plan);

	if (distance && !contain_var_clause(lsecond(distance->args)))
		add_path(index->rel, ordered_path(&target, distance, plan, index->rel->lateral_relids));
	if (snn_settings.planner_additions)
		add_radius_paths(&target, distance && root->tuple_fraction > 0);
	index_close(target.relation, NoLock);
	return distance != NULL;
}

Path *
snn_search_path_for_outer(PlannerInfo *root, IndexOptInfo *index, Relids outer)
{
	if ((index->indpred && !index->predOK) || index->rel->lateral_relids)
		return NULL;

	SnnTarget target = snn_open_target(root, index);
	SnnSearchPlan plan = {0};
	OpExpr *distance = match_order(&target, &plan);
	Path *path = distance && bms_equal(pull_varnos(root, lsecond(distance->args)), outer)
					 ? ordered_path(&target, distance, plan, outer)
					 : NULL;

	index_close(target.relation, NoLock);
	return path;
}

bool
snn_is_search_path(const Path *path)
{
	return IsA(path, CustomPath) &&
		   ((const CustomPath *) path)->methods == &snn_search_path_methods;
}
