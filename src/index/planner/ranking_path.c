/*
 * From the top: a window's Limit and WindowAgg, if there is one; a limit node, with the sorted plan
 * to fall back on; a ranking node, unless the search's order will do; the search and its joins.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"

#include "index/base/costs.h"
#include "index/executor/ranking_node.h"
#include "index/planner/join_gatherers.h"
#include "index/planner/limit_node_path.h"
#include "index/planner/operand_range.h"
#include "index/planner/ranking.h"
#include "index/planner/ranking_path.h"

/* Of the sorted plan's cost, that may be spent in vain before falling back on it. */
#define WASTED_SHARE 0.3

/* For each one that a formula with operands gives, as a guess. */
#define ROWS_READ 5

typedef struct Draft
{
	PlannerInfo *root;
	const SnnRanking *ranking;
	RelOptInfo *final;
	Path *search;
	SnnDescent descent;

	/* As estimated; -1 if they cannot be. */
	int64 offset;
	int64 count;
} Draft;

static Plan *
plan_ranking(PlannerInfo *root, RelOptInfo *relation, CustomPath *path, List *columns,
			 List *clauses, List *children)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->scan.plan.targetlist = columns;
	plan->scan.plan.qual = (List *) snn_without_aggregates(root->parse->havingQual);
	plan->flags = path->flags;
	plan->custom_plans = children;
	plan->custom_scan_tlist = copyObject(((Plan *) linitial(children))->targetlist);
	plan->custom_private = path->custom_private;
	plan->methods = &snn_ranking_node_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods methods = {"sketchnn ranking", plan_ranking};

static Path *
projected(PlannerInfo *root, Path *path, PathTarget *columns)
{
	return &create_projection_path(root, path->parent, path,
								   set_pathtarget_cost_width(root, columns))
				->path;
}

static PathTarget *
in_own_terms(PlannerInfo *root, RelOptInfo *relation, PathTarget *columns)
{
	columns = copy_pathtarget(columns);
	columns->exprs = (List *) snn_in_own_terms(root, relation, (Node *) columns->exprs);
	return columns;
}

/* The server has had each partition compute the query's own columns, so it must compute these. */
static Path *
search_with_columns(PlannerInfo *root, Path *path, PathTarget *columns)
{
	ListCell *cell;

	if (IsA(path, ProjectionPath))
		path = ((ProjectionPath *) path)->subpath;
	if (!IsA(path, MergeAppendPath) && !IsA(path, AppendPath))
		return projected(root, path, in_own_terms(root, path->parent, columns));

	size_t size = IsA(path, AppendPath) ? sizeof(AppendPath) : sizeof(MergeAppendPath);
	Path *copy = memcpy(palloc(size), path, size);
	List **children = IsA(path, AppendPath) ? &((AppendPath *) copy)->subpaths
											: &((MergeAppendPath *) copy)->subpaths;

	*children = list_copy(*children);
	foreach (cell, *children)
		lfirst(cell) = search_with_columns(root, lfirst(cell), columns);
	copy->pathtarget = in_own_terms(root, path->parent, columns);
	return copy;
}

/* By the statistics, no row may be ever better the farther it is.  An unknown operand counts as 1.
 */
static bool
prefers_near_rows(const SnnRankingPlan *plan)
{
	SnnRange operands[SNN_MOST_OPERANDS];

	for (int i = 0; i < plan->operand_count; i++)
	{
		SnnRange range =
			snn_range_intersection(plan->operands[i].estimated, plan->operands[i].proven);

		operands[i] =
			range.low <= range.high && range.low > (double) PG_INT64_MIN ? range : snn_range_of(1);
	}

	SnnRange range = snn_formula_range(&plan->formula, 1, operands);

	return isfinite(plan->descends ? range.high : range.low);
}

static bool
describe_formula(PlannerInfo *root, const SnnRanking *ranking, PathTarget *input,
				 SnnRankingPlan *plan, List **btrees)
{
	ListCell *cell;

	plan->descends = snn_sorts_descending(linitial(ranking->row_order));
	plan->formula = ranking->match.formula;
	foreach (cell, ranking->match.operands)
	{
		SnnOperand *operand = &plan->operands[plan->operand_count++];
		List *own;

		if (!snn_describe_operand(root, lfirst(cell), operand, &own))
			return false;
		operand->column = snn_add_column(input, lfirst(cell));
		*btrees = lappend(*btrees, own);
	}
	return prefers_near_rows(plan);
}

/* NULL if its formula gives no rule to stop by. */
static Path *
ranking_path(const Draft *draft, PathTarget *output, double most_rows)
{
	PlannerInfo *root = draft->root;
	const SnnRanking *ranking = draft->ranking;
	Expr *distance = &ranking->match.distance->xpr;
	PathTarget *input = create_empty_pathtarget();
	SnnRankingPlan *plan = palloc0(sizeof(SnnRankingPlan));
	CustomPath *path = makeNode(CustomPath);
	List *btrees = NIL;

	SET_VARSIZE(plan, sizeof(SnnRankingPlan));
	plan->distance = snn_add_column(input, distance);
	plan->distance_type = getBaseType(exprType((Node *) distance));
	plan->most_rows = most_rows;
	plan->gives_up_at_null = ranking->gives_up_at_null;
	plan->gives_up_at_nan = ranking->gives_up_at_nan;
	if (!ranking->is_presorted && !describe_formula(root, ranking, input, plan, &btrees))
		return NULL;
	add_new_columns_to_pathtarget(
		input, pull_var_clause((Node *) list_make2(output->exprs,
												   snn_without_aggregates(root->parse->havingQual)),
							   PVC_INCLUDE_PLACEHOLDERS));

	List *order = snn_add_sort_keys(root, input, ranking->is_presorted ? NIL : ranking->row_order);
	List *groups = snn_add_sort_keys(root, input, ranking->groups);

	path->path = *draft->search;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.parent = draft->final;
	path->path.pathtarget = output;
	path->path.pathkeys = NIL;
	path->path.parallel_safe = false;
	path->custom_paths = list_make1(search_with_columns(root, draft->search, input));
	path->custom_private =
		list_make4(makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(plan), false, false),
				   order, groups, btrees);
	path->methods = &methods;
	return &path->path;
}

/* The cheapest of some paths, with a sort unless it is in order.  It gives these columns, if any.
 */
static Path *
cheapest_sorted(PlannerInfo *root, const RelOptInfo *relation, PathTarget *columns, List *keys)
{
	List *order = snn_pathkeys_of(root, keys);
	Path *best = NULL;
	ListCell *cell;

	foreach (cell, relation->pathlist)
	{
		Path *path = columns ? projected(root, lfirst(cell), columns) : lfirst(cell);

		if (((Path *) lfirst(cell))->param_info || (columns && snn_descend(path).searches))
			continue;
		if (!pathkeys_contained_in(order, path->pathkeys))
			path = &create_sort_path(root, path->parent, path, order, -1)->path;
		if (!best || compare_path_costs(path, best, TOTAL_COST) < 0)
			best = path;
	}
	return best;
}

static LimitPath *
limited(const Draft *draft, Path *rows)
{
	const Query *limiter = draft->ranking->limiter;

	return create_limit_path(draft->root, draft->final, rows, copyObject(limiter->limitOffset),
							 copyObject(limiter->limitCount), LIMIT_OPTION_COUNT, draft->offset,
							 draft->count);
}

static List *
keys_without_aggregates(List *keys)
{
	List *plain = NIL;
	ListCell *cell;

	foreach (cell, keys)
	{
		const SnnSortKey *key = lfirst(cell);

		plain = lappend(
			plain, snn_sort_key((Expr *) snn_without_aggregates((Node *) key->value), key->clause));
	}
	return plain;
}

/* The first rows by some keys, or NULL if the sorted path is better.  The columns must have the
 * keys. */
static Path *
first_rows(const Draft *draft, PathTarget *columns, List *keys, Path *sorted, bool gives_skipped)
{
	PlannerInfo *root = draft->root;
	const SnnRanking *ranking = draft->ranking;
	const SnnDescent *descent = &draft->descent;
	List *order = snn_add_sort_keys(root, columns, keys);
	bool ranks = ranking->groups || !ranking->is_presorted;
	double rows_each = Max(1, ranking->groups ? draft->search->rows / sorted->rows : 1) *
					   (ranking->match.operands ? ROWS_READ : 1);
	double page = snn_first_page_rows(draft->offset, draft->count);
	double most_rows = WASTED_SHARE * snn_sort_cost(sorted, draft->search->rows, descent) /
					   (snn_search_cost(descent, 1) - snn_search_cost(descent, 0));
	Path *rows = ranks ? ranking_path(draft, columns, Max(most_rows, 2 * page * rows_each))
					   : search_with_columns(root, draft->search, columns);
	bool is_bounded;

	if (!rows || (ranks && !snn_can_be_read_twice(root, root->all_baserels)))
		return NULL;

	LimitPath *limit = limited(draft, rows);

	limit->path.rows = draft->count > 0 ? Min(page, sorted->rows) : page;
	limit->path.rows += gives_skipped ? (double) Max(draft->offset, 0) : 0;
	limit->path.total_cost =
		snn_search_cost(descent, rows_each * (page + (double) Max(draft->offset, 0)));
	limit->path.pathkeys = snn_pathkeys_of(root, keys);

	SnnLimitPlan plan = {
		.breaks_ties = list_length(keys) > 1, .is_ranking = true, .gives_skipped = gives_skipped};
	Path *path =
		snn_limit_node_path(root, limit, descent, plan, order, ranks ? sorted : NULL, &is_bounded);

	return snn_sort_wins(sorted, draft->search, descent, page * rows_each, is_bounded) ? NULL
																					   : path;
}

static Path *
ranked_by_window(const Draft *draft, PathTarget *output)
{
	PlannerInfo *root = draft->root;
	const SnnRanking *ranking = draft->ranking;
	WindowAggPath *window = ranking->window;
	PathTarget *columns = copy_pathtarget(window->subpath->pathtarget);

	snn_add_sort_keys(root, columns, ranking->window_order);

	Path *sorted =
		cheapest_sorted(root, ranking->rows, copy_pathtarget(columns), ranking->window_order);

	window->subpath =
		sorted ? first_rows(draft, columns, ranking->window_order, sorted, true) : NULL;
	if (!window->subpath)
		return NULL;
	window->path.rows = window->subpath->rows;
	window->path.startup_cost = window->path.total_cost = window->subpath->total_cost;
	window->path.parallel_safe &= window->subpath->parallel_safe;
	window->path.pathkeys = snn_pathkeys_of(root, ranking->order);

	Path *rows = projected(root, &window->path, output);

	return ranking->limiter == root->parse ? &limited(draft, rows)->path : rows;
}

static int64
estimate(PlannerInfo *root, Node *limit)
{
	const Const *value = (Const *) estimate_expression_value(root, limit);

	return !value				? 0
		   : !IsA(value, Const) ? -1
		   : value->constisnull ? 0
								: Max(DatumGetInt64(value->constvalue), 0);
}

static void
choose_search(Draft *draft)
{
	Cost least = INFINITY;
	ListCell *cell;

	foreach (cell, draft->ranking->rows->pathlist)
	{
		Path *path = lfirst(cell);
		SnnDescent descent = snn_descend(path);

		if (descent.searches && !path->param_info && !snn_path_is_disabled(path) &&
			pathkeys_contained_in(draft->ranking->search_order, path->pathkeys) &&
			snn_search_cost(&descent, SNN_USUAL_LIMIT) < least)
		{
			least = snn_search_cost(&descent, SNN_USUAL_LIMIT);
			draft->search = path;
			draft->descent = descent;
		}
	}
}

static Path *
final_path(PlannerInfo *root, const SnnRanking *ranking, const RelOptInfo *input, RelOptInfo *final)
{
	Draft draft = {root, ranking, final, .offset = estimate(root, ranking->limiter->limitOffset),
				   .count = estimate(root, ranking->limiter->limitCount)};
	PathTarget *output = copy_pathtarget(root->upper_targets[UPPERREL_FINAL]);

	choose_search(&draft);
	if (!draft.search || draft.count == 0)
		return NULL;
	if (ranking->window_order)
		return ranking->window ? ranked_by_window(&draft, output) : NULL;
	output->exprs = (List *) snn_without_aggregates((Node *) output->exprs);
	return first_rows(&draft, output, keys_without_aggregates(ranking->order),
					  cheapest_sorted(root, input, NULL, ranking->order),
					  ranking->limiter != root->parse);
}

bool
snn_plan_ranking(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output)
{
	SnnRanking *ranking = snn_ranking_of(root);

	if (!ranking)
		return false;
	if (input->reloptkind == RELOPT_BASEREL || input->reloptkind == RELOPT_JOINREL)
		ranking->rows = input;

	/* A copy, since the server frees a path that a later one beats. */
	if (stage == UPPERREL_WINDOW && output->pathlist &&
		IsA(linitial(output->pathlist), WindowAggPath))
		ranking->window = memcpy(palloc(sizeof(WindowAggPath)), linitial(output->pathlist),
								 sizeof(WindowAggPath));

	Path *path =
		stage == UPPERREL_FINAL && ranking->rows ? final_path(root, ranking, input, output) : NULL;

	if (!path)
		return false;
	output->pathlist = list_make1(path);
	output->partial_pathlist = NIL;
	return true;
}
