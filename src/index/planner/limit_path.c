/*
 * Puts a limit node in place of a LIMIT over searches, which makes them approximate.  This is
 * decided on finished paths, so any other search stays exact.
 */
#include "postgres.h"

#include <math.h>

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paramassign.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/planner/limit_node_path.h"
#include "index/planner/limit_path.h"
#include "index/planner/search_path.h"

#define COPY_PATH(Type, path) ((Type *) memcpy(palloc(sizeof(Type)), path, sizeof(Type)))

/* The best sorted paths with a search and without. */
typedef struct Contest
{
	Path *search;
	SnnDescent descent;
	Cost search_cost;
	Path *sort;
} Contest;

/* ORDER BY, without the keys in front of the distance, which the WHERE clause holds constant. */
static List *
sort_clauses(PlannerInfo *root)
{
	List *clauses = list_copy(root->parse->sortClause);

	while (
		!make_pathkeys_for_sortclauses(root, list_make1(linitial(clauses)), root->processed_tlist))
		clauses = list_delete_first(clauses);
	return clauses;
}

/* The limit node breaks ties itself, and computes what the server would after a sort. */
static Path *
rows_before_sort(PlannerInfo *root, Path *rows)
{
	while (IsA(rows, ProjectionPath) || IsA(rows, IncrementalSortPath))
		rows = IsA(rows, ProjectionPath) ? ((ProjectionPath *) rows)->subpath
										 : ((SortPath *) rows)->subpath;
	return &create_projection_path(root, rows->parent, rows, root->upper_targets[UPPERREL_WINDOW])
				->path;
}

static Path *
limit_path(PlannerInfo *root, const LimitPath *limit, Path *rows, const SnnDescent *descent,
		   bool *is_bounded)
{
	LimitPath *child = COPY_PATH(LimitPath, limit);

	/* To break ties it reads a row too many, which must not be locked. */
	child->subpath = descent->locks_rows ? rows : rows_before_sort(root, rows);
	child->path.pathkeys = rows->pathkeys;

	SnnLimitPlan plan = {.breaks_ties = descent->breaks_ties && !descent->locks_rows,
						 .projects =
							 !equal(child->subpath->pathtarget->exprs, rows->pathtarget->exprs)};
	Path *path =
		snn_limit_node_path(root, child, descent, plan, sort_clauses(root), NULL, is_bounded);

	path->pathtarget = rows->pathtarget;
	return path;
}

/* The sort keys of an ordered subquery or view may not leave it, so the limit must move into it. */
static SnnDescent
find_searches(PlannerInfo *root, Path *rows, bool skips_rows)
{
	SnnDescent descent = root->sort_pathkeys ? snn_descend(rows) : (SnnDescent){0};

	/* Volatile output would no longer be computed for the rows that OFFSET skips. */
	while (IsA(rows, ProjectionPath) &&
		   !(skips_rows && contain_volatile_functions((Node *) rows->pathtarget->exprs)))
		rows = ((ProjectionPath *) rows)->subpath;
	if (descent.searches || !IsA(rows, SubqueryScanPath) || rows->parent->baserestrictinfo ||
		rows->param_info)
		return descent;
	return find_searches(rows->parent->subroot, ((SubqueryScanPath *) rows)->subpath, skips_rows);
}

/* For rows in which find_searches finds some.  Paths are shared, so those on the way are copied. */
static Path *
limit_approximately(PlannerInfo *root, const LimitPath *limit, Path *rows, bool *is_bounded)
{
	SnnDescent descent = root->sort_pathkeys ? snn_descend(rows) : (SnnDescent){0};
	Path **below;

	if (descent.searches)
		return limit_path(root, limit, rows, &descent, is_bounded);
	if (IsA(rows, ProjectionPath))
	{
		rows = &COPY_PATH(ProjectionPath, rows)->path;
		below = &((ProjectionPath *) rows)->subpath;
	}
	else
	{
		rows = &COPY_PATH(SubqueryScanPath, rows)->path;
		below = &((SubqueryScanPath *) rows)->subpath;
		root = rows->parent->subroot;
	}
	*below = limit_approximately(root, limit, *below, is_bounded);
	rows->rows = limit->path.rows;
	rows->startup_cost = rows->total_cost = limit->path.total_cost;
	rows->parallel_safe &= (*below)->parallel_safe && limit->path.parallel_safe;
	return rows;
}

static Contest
best_of_each_kind(PlannerInfo *root, List *paths, double page)
{
	Contest best = {0};
	double least_disabled = INFINITY;
	ListCell *cell;

	foreach (cell, paths)
		least_disabled = Min(least_disabled, snn_disabled_nodes(lfirst(cell)));
	foreach (cell, paths)
	{
		Path *rows = lfirst(cell);
		SnnDescent descent = find_searches(root, rows, root->parse->limitOffset != NULL);
		Cost cost = descent.searches ? snn_search_cost(&descent, Min(page, rows->rows)) : 0;

		if (snn_disabled_nodes(rows) > least_disabled)
			continue;
		if (!descent.searches && (!best.sort || rows->total_cost < best.sort->total_cost))
			best.sort = rows;
		if (descent.searches && (!best.search || cost < best.search_cost))
			best = (Contest){rows, descent, cost, best.sort};
	}
	return best;
}

static LimitPath *
lock_and_limit(PlannerInfo *root, RelOptInfo *final, Path *rows, const FinalPathExtraData *limits)
{
	const Query *query = root->parse;

	if (query->rowMarks)
		rows = &create_lockrows_path(root, final, rows, root->rowMarks,
									 assign_special_exec_param(root))
					->path;
	return create_limit_path(root, final, rows, query->limitOffset, query->limitCount,
							 query->limitOption, limits->offset_est, limits->count_est);
}

/*
 * By cost, the first pages would come from a search and the later ones from a sort, which repeats
 * rows where the search has missed one.  So what is best for the first page serves them all.  NULL
 * leaves the choice to the planner.
 */
static Path *
path_for_all_pages(PlannerInfo *root, RelOptInfo *sorted, RelOptInfo *final,
				   const FinalPathExtraData *limits)
{
	const Query *query = root->parse;
	double page = snn_first_page_rows(limits->offset_est, limits->count_est);
	Contest contest = best_of_each_kind(root, sorted->pathlist, page);

	/* A count of 0 is LIMIT ALL. */
	if (!contest.search || limits->count_est == 0 || snn_settings.recall == 1 ||
		(query->rowMarks && !snn_descend(contest.search).searches))
		return NULL;

	LimitPath *limit = lock_and_limit(root, final, contest.search, limits);

	/* The server takes an unknown count for a tenth of the rows. */
	if (limits->count_est < 0)
		limit->path.rows = Min(limit->path.rows, page);

	double taken = limit->path.rows + (double) Max(limits->offset_est, 0);
	bool is_bounded;

	/* An estimate of few passing rows would make it the cost of all rows, and call for JIT. */
	limit->path.total_cost = Min(limit->path.total_cost, snn_search_cost(&contest.descent, taken));

	Path *search = limit_approximately(root, limit, limit->subpath, &is_bounded);

	return snn_sort_wins(contest.sort, contest.search, &contest.descent, page, is_bounded)
			   ? &lock_and_limit(root, final, contest.sort, limits)->path
			   : search;
}

void
snn_approximate_limits(PlannerInfo *root, RelOptInfo *sorted, RelOptInfo *final,
					   const FinalPathExtraData *limits)
{
	const Query *query = root->parse;
	ListCell *cell;

	/* WITH TIES promises every row at the last distance. */
	if (!query->limitCount || query->limitOption == LIMIT_OPTION_WITH_TIES)
		return;

	Path *path = path_for_all_pages(root, sorted, final, limits);

	if (path)
	{
		final->pathlist = list_make1(path);
		return;
	}
	foreach (cell, final->pathlist)
	{
		LimitPath *limit = lfirst(cell);
		bool is_bounded;

		/* DISTINCT can make a limit path too. */
		if (IsA(limit, LimitPath) && limit->limitCount == query->limitCount &&
			find_searches(root, limit->subpath, query->limitOffset != NULL).searches)
			lfirst(cell) = limit_approximately(root, limit, limit->subpath, &is_bounded);
	}
}
