/* Claims the order of a rank over a search.  Otherwise ORDER BY that rank would sort all rows. */
#include "postgres.h"

#include "catalog/pg_opfamily.h"
#include "optimizer/pathnode.h"
#include "utils/fmgroids.h"

#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/planner/rank_path.h"
#include "index/planner/search_path.h"

static bool
is_over_search(const Path *path)
{
	while (IsA(path, ProjectionPath) || IsA(path, IncrementalSortPath))
		path = IsA(path, ProjectionPath) ? ((const ProjectionPath *) path)->subpath
										 : ((const SortPath *) path)->subpath;
	return snn_is_ordered_search_path(path);
}

static bool
sorts_by_rank(const PathKey *key, const WindowClause *window)
{
	ListCell *cell;

	if (window->partitionClause || !snn_pathkey_ascends(key) ||
		key->pk_opfamily != INTEGER_BTREE_FAM_OID)
		return false;
	foreach (cell, key->pk_eclass->ec_members)
	{
		const WindowFunc *call = (WindowFunc *) ((EquivalenceMember *) lfirst(cell))->em_expr;

		if (IsA(call, WindowFunc) && call->winref == window->winref &&
			(call->winfnoid == F_ROW_NUMBER || call->winfnoid == F_RANK_ ||
			 call->winfnoid == F_DENSE_RANK_))
			return true;
	}
	return false;
}

void
snn_add_rank_paths(PlannerInfo *root, RelOptInfo *windows)
{
	List *ranked = NIL;
	ListCell *cell;

	if (!root->sort_pathkeys || !snn_settings.planner_additions)
		return;
	foreach (cell, windows->pathlist)
	{
		WindowAggPath *path = lfirst(cell);

		if (!IsA(path, WindowAggPath) || !is_over_search(path->subpath) ||
			!sorts_by_rank(linitial(root->sort_pathkeys), path->winclause))
			continue;
		path = memcpy(palloc(sizeof(WindowAggPath)), path, sizeof(WindowAggPath));
		path->path.pathkeys = list_make1(linitial(root->sort_pathkeys));
		ranked = lappend(ranked, path);
	}
	foreach (cell, ranked)
		add_path(windows, lfirst(cell));
}
