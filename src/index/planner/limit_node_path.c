/* Adds the gatherers and the fallback to a Limit, and weighs the result against a sort. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/planmain.h"

#include "index/base/costs.h"
#include "index/planner/join_gatherers.h"
#include "index/planner/limit_node_path.h"
#include "index/planner/search_path.h"

/* A search that costs no more than this beyond a sort is taken: the sort's estimate may be low. */
#define TOLERATED_COST 200

static Plan *
plan_limit(PlannerInfo *root, RelOptInfo *relation, CustomPath *path, List *columns, List *clauses,
		   List *children)
{
	const Const *bytes = list_nth(path->custom_private, SNN_LIMIT_PLAN);
	CustomScan *plan = makeNode(CustomScan);
	Plan *limit = linitial(children);
	Sort *keys = make_sort_from_sortclauses(list_nth(path->custom_private, SNN_LIMIT_SORT), limit);

	keys->plan.lefttree = NULL;
	keys->plan.targetlist = NIL;

	/* The child's are shared, so that the names given to the top plan's columns reach a LockRows.
	 */
	plan->scan.plan.targetlist = ((SnnLimitPlan *) DatumGetPointer(bytes->constvalue))->projects
									 ? columns
									 : limit->targetlist;
	plan->flags = path->flags;
	plan->custom_plans = children;
	plan->custom_scan_tlist = copyObject(limit->targetlist);
	plan->custom_private = lappend(list_copy_head(path->custom_private, SNN_LIMIT_SORT), keys);
	plan->methods = &snn_limit_node_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods methods = {"sketchnn limit", plan_limit};

Path *
snn_limit_node_path(PlannerInfo *root, LimitPath *limit, const SnnDescent *descent,
					SnnLimitPlan draft, List *order, Path *fallback, bool *is_bounded)
{
	CustomPath *path = makeNode(CustomPath);
	SnnLimitPlan *plan = memcpy(palloc(sizeof(SnnLimitPlan)), &draft, sizeof(SnnLimitPlan));
	List *others = snn_join_gatherers(root, descent, &plan->gathering, is_bounded);
	List *ids = NIL;
	ListCell *cell;

	SET_VARSIZE(plan, sizeof(SnnLimitPlan));
	plan->joins_drop_rows = descent->joins_drop_rows;
	plan->has_fallback = fallback != NULL;
	foreach (cell, descent->searches)
	{
		ids = lappend_int(ids, snn_search_plan_of(lfirst(cell))->id);
		*is_bounded &= !snn_search_plan_of(lfirst(cell))->may_run_on;
	}
	if (fallback)
		others = lappend(others, fallback);
	limit->path.pathtarget = limit->subpath->pathtarget;
	path->path = limit->path;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.startup_cost = path->path.total_cost;
	foreach (cell, others)
		path->path.parallel_safe &= ((Path *) lfirst(cell))->parallel_safe;
	path->flags = plan->gives_skipped ? 0 : CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
	path->custom_paths = lcons(limit, others);
	path->custom_private = list_make3(
		makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(plan), false, false), ids, order);
	path->methods = &methods;
	return &path->path;
}

double
snn_first_page_rows(int64 offset, int64 count)
{
	int64 rows = offset > 0 ? Min(offset, count) : count;

	return rows > 0 ? (double) rows : SNN_USUAL_LIMIT;
}

Cost
snn_search_cost(const SnnDescent *descent, double rows)
{
	SnnSearchCosts costs = snn_search_plan_of(linitial(descent->searches))->costs;
	Cost row = costs.row + snn_plan_costs.reranks_a_row * costs.rerank;
	Cost cost = descent->first_cost + rows * (row + descent->row_cost);
	ListCell *cell;

	foreach (cell, descent->searches)
		cost += ((Path *) lfirst(cell))->startup_cost;
	return cost;
}

/* The server charges a sort nothing for the values that it must fetch. */
Cost
snn_sort_cost(const Path *sort, double rows, const SnnDescent *descent)
{
	return sort->total_cost +
		   rows * snn_search_plan_of(linitial(descent->searches))->costs.distance;
}

bool
snn_sort_wins(const Path *sort, const Path *search, const SnnDescent *descent, double rows,
			  bool is_bounded)
{
	Cost cost = is_bounded ? snn_search_cost(descent, Min(rows, search->rows))
						   : search->startup_cost + (search->total_cost - search->startup_cost) *
														Min(1, rows / Max(search->rows, 1));
	double all_rows = 0;
	ListCell *cell;

	foreach (cell, descent->searches)
		all_rows += ((Path *) lfirst(cell))->parent->tuples;
	return sort &&
		   (all_rows <= rows || cost > TOLERATED_COST + snn_sort_cost(sort, search->rows, descent));
}
