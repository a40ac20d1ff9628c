/* Makes loops over a search, and loops in which one row gives a search its query. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"

#include "index/base/compat.h"
#include "index/base/costs.h"
#include "index/planner/cost.h"
#include "index/planner/descent.h"
#include "index/planner/join_notes.h"
#include "index/planner/join_path.h"
#include "index/planner/search_path.h"

/* Enough of the first rows' cost to tell loops apart, but too little for a sort to beat one by it.
 */
#define SHARE_AT_STARTUP 0.05

#define COPY_PATH(Type, path) ((Path *) memcpy(palloc(sizeof(Type)), path, sizeof(Type)))

/* The server keeps the path with the least startup cost, so that must tell of the first rows. */
static void
charge_first_rows(Path *loop)
{
	SnnDescent descent = IsA(loop, NestPath) ? snn_descend(loop) : (SnnDescent){0};
	Cost cost = SHARE_AT_STARTUP * (descent.first_cost + SNN_USUAL_LIMIT * descent.row_cost);
	ListCell *cell;

	if (!descent.searches || snn_path_is_disabled(loop))
		return;

	/* This only sizes its hash table at first, and clearing a large one takes longer than a search.
	 */
	if (IsA(((JoinPath *) loop)->innerjoinpath, MemoizePath))
		((MemoizePath *) ((JoinPath *) loop)->innerjoinpath)->est_entries = SNN_USUAL_LIMIT;
	foreach (cell, descent.searches)
		cost += ((Path *) lfirst(cell))->startup_cost;
	loop->startup_cost = Min(cost, loop->total_cost);
}

static void
add_loop(RelOptInfo *join, NestPath *loop)
{
	charge_first_rows(&loop->jpath.path);
	add_path(join, &loop->jpath.path);
}

static Path *
quickest_search(const RelOptInfo *relation)
{
	Path *best = NULL;
	ListCell *cell;

	foreach (cell, relation->pathlist)
	{
		Path *path = lfirst(cell);

		if (!path->param_info && snn_descend(path).searches &&
			(!best || compare_path_costs(path, best, STARTUP_COST) < 0))
			best = path;
	}
	return best;
}

static Path *
cheapest_look_up(const RelOptInfo *inner, Relids outer)
{
	Path *best = NULL;
	ListCell *cell;

	foreach (cell, inner->cheapest_parameterized_paths)
	{
		Path *path = lfirst(cell);

		if (path->param_info && bms_is_subset(PATH_REQ_OUTER(path), outer) &&
			(!best || compare_path_costs(path, best, TOTAL_COST) < 0))
			best = path;
	}
	return best;
}

static bool
query_gives_one_row(const Query *query)
{
	const Const *limit = (Const *) eval_const_expressions(NULL, query->limitCount);

	if (limit && IsA(limit, Const) && !limit->constisnull && DatumGetInt64(limit->constvalue) <= 1)
		return query->limitOption != LIMIT_OPTION_WITH_TIES;
	return query->commandType == CMD_SELECT && !query->setOperations && !query->hasTargetSRFs &&
		   !query->groupingSets &&
		   (query->hasAggs ? !query->groupClause : !query->jointree->fromlist);
}

static const Query *
query_of_cte(const PlannerInfo *root, const RangeTblEntry *entry)
{
	ListCell *cell;

	for (Index level = 0; level < entry->ctelevelsup; level++)
		root = root->parent_root;
	foreach (cell, root->parse->cteList)
		if (strcmp(lfirst_node(CommonTableExpr, cell)->ctename, entry->ctename) == 0)
			return (Query *) lfirst_node(CommonTableExpr, cell)->ctequery;
	elog(ERROR, "could not find CTE \"%s\"", entry->ctename);
}

/* At most one, and for sure. */
static bool
has_one_row(PlannerInfo *root, RelOptInfo *relation)
{
	const RangeTblEntry *entry =
		IS_SIMPLE_REL(relation) ? root->simple_rte_array[relation->relid] : NULL;

	if (!entry || (entry->inh && entry->relkind != RELKIND_PARTITIONED_TABLE))
		return false;
	switch (entry->rtekind)
	{
		case RTE_RELATION:
			return snn_table_has_one_row(root, relation);
		case RTE_SUBQUERY:
			return query_gives_one_row(entry->subquery);
		case RTE_CTE:
			return !entry->self_reference && query_gives_one_row(query_of_cte(root, entry));
		case RTE_FUNCTION:
			return list_length(entry->functions) == 1 &&
				   !expression_returns_set(
					   linitial_node(RangeTblFunction, entry->functions)->funcexpr);
		default:
			return entry->rtekind == RTE_RESULT;
	}
}

static void
add_loops_from_query_row(PlannerInfo *root, RelOptInfo *join, Path *row, RelOptInfo *table,
						 JoinPathExtraData *extra)
{
	ListCell *cell;

	foreach (cell, table->indexlist)
	{
		Path *search = snn_is_our_index(lfirst(cell))
						   ? snn_search_path_for_outer(root, lfirst(cell), row->parent->relids)
						   : NULL;

		if (search)
			add_loop(join,
					 snn_nested_loop(root, join, JOIN_INNER, extra, row, search, search->pathkeys));
	}
}

/* A copy, since the server frees a path that a later one beats. */
static Path *
cheapest_plain_join(const RelOptInfo *join, Path *known)
{
	ListCell *cell;

	foreach (cell, join->pathlist)
	{
		Path *path = lfirst(cell);

		if (path->param_info || (known && compare_path_costs(path, known, TOTAL_COST) >= 0) ||
			snn_descend(path).searches)
			continue;
		known = IsA(path, NestPath)	   ? COPY_PATH(NestPath, path)
				: IsA(path, MergePath) ? COPY_PATH(MergePath, path)
				: IsA(path, HashPath)  ? COPY_PATH(HashPath, path)
									   : known;
	}
	return known;
}

void
snn_add_join_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
				   JoinType type, JoinPathExtraData *extra)
{
	SnnJoinNotes *notes = snn_join_notes(root);
	ListCell *cell;

	if (!notes)
		return;

	/* The genetic search has no levels, and frees most of the joins that it tries. */
	if (root->join_rel_level && bms_is_subset(root->all_baserels, join->relids))
		notes->plain_join = cheapest_plain_join(join, notes->plain_join);
	foreach (cell, join->pathlist)
		charge_first_rows(lfirst(cell));
	if (IS_OTHER_REL(join) || join->lateral_relids ||
		(type != JOIN_INNER && type != JOIN_LEFT && type != JOIN_SEMI && type != JOIN_ANTI))
		return;

	Path *search = quickest_search(outer);
	Path *look_up = search ? cheapest_look_up(inner, outer->relids) : NULL;
	Path *row = outer->cheapest_total_path;

	if (look_up)
		add_loop(join, snn_nested_loop(root, join, type, extra, search, look_up, search->pathkeys));
	if (type == JOIN_INNER && IS_SIMPLE_REL(inner) && !root->simple_rte_array[inner->relid]->inh &&
		!row->param_info && has_one_row(root, outer))
		add_loops_from_query_row(root, join, row, inner, extra);
}
