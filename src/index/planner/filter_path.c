/* The server may have dropped such paths as too dear, so it is asked to make them again. */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "index/planner/filter_path.h"

static Path *
bitmap_source(const RelOptInfo *table, Path *path)
{
	if (!bms_equal(PATH_REQ_OUTER(path), table->lateral_relids))
		return NULL;
	if (IsA(path, BitmapHeapPath))
		return ((BitmapHeapPath *) path)->bitmapqual;

	const IndexPath *scan = (IndexPath *) path;

	return IsA(path, IndexPath) && scan->indexinfo->amhasgetbitmap && !scan->indexorderbys &&
				   (scan->indexclauses || scan->indexinfo->indpred)
			   ? path
			   : NULL;
}

BitmapHeapPath *
snn_filter_path(PlannerInfo *root, RelOptInfo *table)
{
	List *paths = table->pathlist;
	List *join_clauses = table->joininfo;
	bool has_equal_joins = table->has_eclass_joins;
	bool parallel = table->consider_parallel;
	Selectivity least = 1;
	Path *best = NULL;
	ListCell *cell;

	table->pathlist = table->joininfo = NIL;
	table->has_eclass_joins = table->consider_parallel = false;
	create_index_paths(root, table);
	foreach (cell, table->pathlist)
	{
		Path *source = bitmap_source(table, lfirst(cell));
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
	table->pathlist = paths;
	table->joininfo = join_clauses;
	table->has_eclass_joins = has_equal_joins;
	table->consider_parallel = parallel;
	return best ? create_bitmap_heap_path(root, table, best, table->lateral_relids, 1, 0) : NULL;
}
