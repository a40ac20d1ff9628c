/* Walks down a path through projections, locks, nested loops and merges of partitions. */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

#include "index/planner/descent.h"
#include "index/planner/search_path.h"

static void descend(SnnDescent *descent, Path *path);

/* A child that is not in order gets a Sort, which reads all of it. */
static void
descend_into_each(SnnDescent *descent, const Path *parent, List *children)
{
	ListCell *cell;

	foreach (cell, children)
		if (pathkeys_contained_in(parent->pathkeys, ((Path *) lfirst(cell))->pathkeys))
			descend(descent, lfirst(cell));
}

static bool
may_drop_rows(const JoinPath *join)
{
	ListCell *cell;

	foreach (cell, join->joinrestrictinfo)
		if (RINFO_IS_PUSHED_DOWN(lfirst_node(RestrictInfo, cell), join->path.parent->relids))
			return true;
	return join->jointype != JOIN_LEFT;
}

/* An estimate of few inner rows may be far too low, and each would be tested for each outer one. */
static void
add_inner_cost(SnnDescent *descent, const Path *inner)
{
	if (IsA(inner, MemoizePath))
		inner = ((const MemoizePath *) inner)->subpath;
	if (!inner->param_info)
		descent->row_cost +=
			Max(inner->rows, inner->parent->tuples) * (cpu_tuple_cost + cpu_operator_cost);
	if (IsA(inner, MaterialPath))
		descent->first_cost += inner->total_cost;
	else
		descent->row_cost += inner->total_cost;
}

static void
descend_into_loop(SnnDescent *descent, const JoinPath *join)
{
	Path *outer = join->outerjoinpath;
	Path *inner = join->innerjoinpath;

	/* Only for one outer row, which has the query's value, does a loop claim its inner order. */
	if (!pathkeys_contained_in(join->path.pathkeys, outer->pathkeys) &&
		snn_is_ordered_search_path(inner))
	{
		descent->first_cost += outer->total_cost;
		descent->joins_drop_rows |= join->joinrestrictinfo != NIL;
		descend(descent, inner);
		return;
	}
	descent->joins_drop_rows |= may_drop_rows(join);
	add_inner_cost(descent, inner);
	descend(descent, outer);
}

static void
descend(SnnDescent *descent, Path *path)
{
	/* Locking may change a row, so such a path claims no order. */
	if (IsA(path, LockRowsPath))
	{
		descent->locks_rows = true;
		path = ((LockRowsPath *) path)->subpath;
	}
	if (!path->pathkeys)
		return;
	if (snn_is_search_path(path))
		descent->searches = lappend(descent->searches, path);
	else if (IsA(path, ProjectionPath))
		descend(descent, ((ProjectionPath *) path)->subpath);
	else if (IsA(path, IncrementalSortPath))
	{
		descent->breaks_ties = true;
		descend(descent, ((SortPath *) path)->subpath);
	}
	else if (IsA(path, NestPath))
		descend_into_loop(descent, (JoinPath *) path);
	else if (IsA(path, MergeAppendPath))
		descend_into_each(descent, path, ((MergeAppendPath *) path)->subpaths);
	else if (IsA(path, AppendPath) && list_length(((AppendPath *) path)->subpaths) == 1)
		descend_into_each(descent, path, ((AppendPath *) path)->subpaths);
	/* Another extension's way to read a table's partitions must give all their rows. */
	else if (IsA(path, CustomPath) && IS_SIMPLE_REL(path->parent))
		descend_into_each(descent, path, ((CustomPath *) path)->custom_paths);
}

SnnDescent
snn_descend(Path *path)
{
	SnnDescent descent = {0};

	descend(&descent, path);
	return descent;
}
