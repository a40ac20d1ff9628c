/*
 * A search may be approximate only if every node between it and a LIMIT passes rows on without
 * relying on their order.  This is decided on finished paths, so any other search stays exact.
 * Paths are shared, so those on the way down are copied.
 */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planmain.h"

#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/executor/limit_node.h"
#include "index/planner/fallback_path.h"
#include "index/planner/limit_path.h"
#include "index/planner/search_path.h"

#define COPY_PATH(Type, path) ((Type *) memcpy(palloc(sizeof(Type)), path, sizeof(Type)))

typedef struct Descent
{
	List *searches;
	bool locks_rows;
	bool breaks_ties;
} Descent;

static Path *descend(Descent *descent, Path *path);

/* A child that is not in order gets a Sort, which reads all of it. */
static List *
descend_into_each(Descent *descent, const Path *parent, List *children)
{
	List *copies = NIL;
	ListCell *cell;

	foreach (cell, children)
	{
		Path *child = lfirst(cell);

		copies = lappend(copies, pathkeys_contained_in(parent->pathkeys, child->pathkeys)
									 ? descend(descent, child)
									 : child);
	}
	return copies;
}

static Path *
descend_through_sort(Descent *descent, IncrementalSortPath *sort)
{
	/* The limit node reads a row too many, which must not be locked. */
	if (descent->locks_rows)
	{
		sort = COPY_PATH(IncrementalSortPath, sort);
		sort->spath.subpath = descend(descent, sort->spath.subpath);
		return &sort->spath.path;
	}
	descent->breaks_ties = true;
	return descend(descent, sort->spath.subpath);
}

/* Returns a copy of the path in which the searches that give it its order are marked. */
static Path *
descend(Descent *descent, Path *path)
{
	if (snn_is_ordered_search_path(path))
	{
		descent->searches = lappend(descent->searches, path);
		return snn_search_path_under_limit(path);
	}
	switch (nodeTag(path))
	{
		case T_ProjectionPath:
		{
			ProjectionPath *projection = COPY_PATH(ProjectionPath, path);

			projection->subpath = descend(descent, projection->subpath);
			return &projection->path;
		}
		case T_LockRowsPath:
		{
			LockRowsPath *locks = COPY_PATH(LockRowsPath, path);

			descent->locks_rows = true;
			locks->subpath = descend(descent, locks->subpath);
			return &locks->path;
		}
		case T_NestPath:
		{
			NestPath *loop = COPY_PATH(NestPath, path);

			loop->jpath.outerjoinpath = descend(descent, loop->jpath.outerjoinpath);
			return &loop->jpath.path;
		}
		case T_MergeAppendPath:
		{
			MergeAppendPath *merge = COPY_PATH(MergeAppendPath, path);

			merge->subpaths = descend_into_each(descent, path, merge->subpaths);
			return &merge->path;
		}
		case T_AppendPath:
		{
			AppendPath *append = COPY_PATH(AppendPath, path);

			if (list_length(append->subpaths) == 1)
				append->subpaths = descend_into_each(descent, path, append->subpaths);
			return &append->path;
		}
		case T_IncrementalSortPath:
			return descend_through_sort(descent, (IncrementalSortPath *) path);
		default:
			return path;
	}
}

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

static Plan *
plan_limit(PlannerInfo *root, RelOptInfo *relation, CustomPath *path, List *columns, List *clauses,
		   List *children)
{
	CustomScan *plan = makeNode(CustomScan);
	Plan *limit = linitial(children);
	Sort *keys = make_sort_from_sortclauses(sort_clauses(root), limit);

	keys->plan.lefttree = NULL;
	keys->plan.targetlist = NIL;

	/* Shared, so that the names given to the top plan's columns reach a LockRows. */
	plan->scan.plan.targetlist = limit->targetlist;
	plan->custom_plans = children;
	plan->custom_scan_tlist = copyObject(limit->targetlist);
	plan->custom_private = lcons(keys, list_copy(path->custom_private));
	plan->methods = &snn_limit_node_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods methods = {"sketchnn limit", plan_limit};

/* The cheapest of the paths for the same sorted rows that gets its order from no search. */
static Path *
find_fallback(const Path *rows, List *paths)
{
	Path *best = NULL;
	ListCell *cell;

	foreach (cell, paths)
	{
		Path *path = lfirst(cell);
		Descent descent = {0};

		descend(&descent, path);
		if (!descent.searches && !snn_path_is_disabled(path) &&
			path->param_info == rows->param_info &&
			equal(path->pathtarget->exprs, rows->pathtarget->exprs) &&
			(!best || path->total_cost < best->total_cost))
			best = path;
	}
	return best;
}

/* Gives the rows of a path the limit's expressions, estimates and costs. */
static Path *
limit_path(const LimitPath *limit, Path *rows, List *order, const Descent *descent, Path *fallback)
{
	LimitPath *child = COPY_PATH(LimitPath, limit);
	CustomPath *path = makeNode(CustomPath);

	child->subpath = rows;
	child->path.pathtarget = rows->pathtarget;
	child->path.pathkeys = order;
	path->path = child->path;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.startup_cost = path->path.total_cost;
	path->custom_paths = list_make1(child);
	path->custom_private = list_make1(makeBoolean(descent->breaks_ties));
	if (fallback)
	{
		/* It is started late, and a worker may have no node that its leader has not started. */
		path->path.parallel_safe = false;
		path->custom_paths = lappend(path->custom_paths, fallback);
		path->custom_private = lappend(
			path->custom_private, makeInteger(snn_fallback_allowance(descent->searches, fallback)));
	}
	path->methods = &methods;
	return &path->path;
}

static Path *limit_approximately(PlannerInfo *root, const LimitPath *limit, Path *rows,
								 List *rivals, bool *is_safe);

/* The sort keys of an ordered subquery or view may not leave it, so the limit moves into it. */
static Path *
limit_in_subquery(const LimitPath *limit, Path *rows, bool *is_safe)
{
	if (IsA(rows, ProjectionPath))
	{
		ProjectionPath *projection = COPY_PATH(ProjectionPath, rows);

		/* These would no longer be called for the rows that OFFSET skips. */
		if (limit->limitOffset && contain_volatile_functions((Node *) rows->pathtarget->exprs))
			return NULL;
		projection->subpath = limit_in_subquery(limit, projection->subpath, is_safe);
		if (!projection->subpath)
			return NULL;
		projection->path.parallel_safe &= projection->subpath->parallel_safe;
		return &projection->path;
	}
	if (!IsA(rows, SubqueryScanPath) || rows->parent->baserestrictinfo || rows->param_info)
		return NULL;

	SubqueryScanPath *scan = COPY_PATH(SubqueryScanPath, rows);
	PlannerInfo *subquery = rows->parent->subroot;

	scan->subpath =
		limit_approximately(subquery, limit, scan->subpath,
							fetch_upper_rel(subquery, UPPERREL_FINAL, NULL)->pathlist, is_safe);
	if (!scan->subpath)
		return NULL;
	scan->path.parallel_safe &= scan->subpath->parallel_safe;
	return &scan->path;
}

/*
 * A path for the limited rows, or NULL if no search in them may be approximate.  It is safe if it
 * cannot read on and on for rows that never pass.
 */
static Path *
limit_approximately(PlannerInfo *root, const LimitPath *limit, Path *rows, List *rivals,
					bool *is_safe)
{
	Descent descent = {0};
	Path *marked = root->sort_pathkeys ? descend(&descent, rows) : rows;

	if (descent.searches)
	{
		bool drops = snn_may_drop_rows(root, descent.searches);

		*is_safe = !drops || snn_fallback_applies(root);
		return limit_path(limit, marked, rows->pathkeys, &descent,
						  drops && *is_safe ? find_fallback(rows, rivals) : NULL);
	}

	Path *path = limit_in_subquery(limit, rows, is_safe);

	if (path)
	{
		path->rows = limit->path.rows;
		path->startup_cost = path->total_cost = limit->path.total_cost;
		path->parallel_safe &= limit->path.parallel_safe;
	}
	return path;
}

/* The rows of the first page, if this is a later one; 0 if that is not known. */
static double
first_page_rows(const FinalPathExtraData *limits)
{
	int64 rows =
		limits->offset_est ? Min(limits->offset_est, limits->count_est) : limits->count_est;

	return (double) Max(rows, 0);
}

/*
 * By cost, the first pages would come from a search and the later ones from a sort, which repeats
 * rows where the search has missed one.  So a safe search serves every page.
 */
static Path *
path_for_all_pages(PlannerInfo *root, RelOptInfo *sorted, RelOptInfo *final,
				   const FinalPathExtraData *limits)
{
	const Query *query = root->parse;
	const Path *best_rows = NULL;
	Path *best = NULL;
	ListCell *cell;

	/* A count of 0 is LIMIT ALL. */
	if (query->rowMarks || limits->count_est == 0 || snn_settings.recall == 1)
		return NULL;
	foreach (cell, sorted->pathlist)
	{
		Path *rows = lfirst(cell);
		bool is_safe = false;

		if (snn_path_is_disabled(rows) || rows->rows <= first_page_rows(limits) ||
			(best_rows && best_rows->startup_cost <= rows->startup_cost))
			continue;

		LimitPath *limit =
			create_limit_path(root, final, rows, query->limitOffset, query->limitCount,
							  query->limitOption, limits->offset_est, limits->count_est);
		Path *path = limit_approximately(root, limit, rows, sorted->pathlist, &is_safe);

		if (path && is_safe)
		{
			best_rows = rows;
			best = path;
		}
	}
	return best;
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
		bool is_safe;

		/* DISTINCT can make a limit path too. */
		if (!IsA(limit, LimitPath) || limit->limitCount != query->limitCount)
			continue;
		path = limit_approximately(root, limit, limit->subpath, sorted->pathlist, &is_safe);
		if (path)
			lfirst(cell) = path;
	}
}
