/* An index path for one distance, under the path of a search node. */
#include "postgres.h"

#include "optimizer/pathnode.h"

#include "index/executor/search_node.h"
#include "index/planner/ordering.h"
#include "index/planner/search_path.h"

static Plan *
plan_search(PlannerInfo *root, RelOptInfo *relation, CustomPath *path, List *columns, List *clauses,
			List *children)
{
	CustomScan *plan = makeNode(CustomScan);
	Plan *scan = linitial(children);

	/* Clauses without a column are tested above this node as well. */
	if (IsA(scan, Result))
		scan = outerPlan(scan);
	plan->scan.plan.targetlist = columns;
	plan->flags = path->flags;
	plan->custom_plans = list_make1(scan);
	plan->custom_scan_tlist = copyObject(scan->targetlist);
	plan->custom_private = path->custom_private;
	plan->methods = &snn_search_node_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods methods = {"sketchnn search", plan_search};

static Path *
search_path(IndexPath *scan)
{
	CustomPath *path = makeNode(CustomPath);

	path->path = scan->path;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->custom_paths = list_make1(scan);
	path->custom_private = list_make1(makeBoolean(false));
	path->methods = &methods;
	return &path->path;
}

void
snn_add_search_paths(PlannerInfo *root, IndexOptInfo *index)
{
	RelOptInfo *table = index->rel;

	if (!root->query_pathkeys || (index->indpred && !index->predOK))
		return;

	/* Only the first key is claimed.  The others are left to a sort of each tie. */
	PathKey *key = linitial(root->query_pathkeys);
	OpExpr *distance = snn_match_ordering(index, key);

	if (distance)
		add_path(table, search_path(create_index_path(root, index, NIL, list_make1(distance),
													  list_make1_int(0), list_make1(key),
													  ForwardScanDirection, false,
													  table->lateral_relids, 1, false)));
}

bool
snn_is_search_path(const Path *path)
{
	return IsA(path, CustomPath) && ((const CustomPath *) path)->methods == &methods;
}

Path *
snn_search_path_under_limit(const Path *path)
{
	CustomPath *copy = memcpy(palloc(sizeof(CustomPath)), path, sizeof(CustomPath));

	copy->custom_private = list_copy(copy->custom_private);
	list_nth_cell(copy->custom_private, SNN_SEARCH_UNDER_LIMIT)->ptr_value = makeBoolean(true);
	return &copy->path;
}
