/* Takes the plans that the server has made of the path's children, and fits them to the node. */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/tlist.h"

#include "index/base/settings.h"
#include "index/executor/search_node.h"
#include "index/executor/search_plan.h"
#include "index/planner/form.h"
#include "index/planner/search_node_plan.h"

/* Clauses without a column are tested above the search node as well. */
static Plan *
below_gate(Plan *scan)
{
	return IsA(scan, Result) ? outerPlan(scan) : scan;
}

/* The server then puts this column in place of the same expression in the node's output and qual.
 */
static void
offer_distance(CustomScan *plan, const IndexScan *scan)
{
	Expr *distance = copyObject((Expr *) linitial(scan->indexorderbyorig));
	AttrNumber place = (AttrNumber) (list_length(plan->custom_scan_tlist) + 1);

	if (exprType((Node *) distance) == FLOAT8OID)
		plan->custom_scan_tlist =
			lappend(plan->custom_scan_tlist, makeTargetEntry(distance, place, NULL, false));
}

/*
 * Takes the scan's conditions from the first use of the distance on.  The search node tests them in
 * the same order, with the distance that the search has found, and sees the rows that fail.
 */
static List *
take_distance_conditions(IndexScan *scan)
{
	Plan *plan = &scan->scan.plan;
	Oid distance = linitial_node(OpExpr, scan->indexorderbyorig)->opno;
	int first = 0;
	ListCell *cell;

	/* The scan must compute nothing for a row that these would have dropped. */
	foreach (cell, plan->targetlist)
		if (!IsA(lfirst_node(TargetEntry, cell)->expr, Var))
			return NIL;
	while (first < list_length(plan->qual) &&
		   !snn_uses_operator(list_nth(plan->qual, first), distance))
		first++;

	List *taken = list_copy_tail(plan->qual, first);
	List *columns = pull_var_clause((Node *) taken, PVC_INCLUDE_PLACEHOLDERS);

	foreach (cell, columns)
		if (!IsA(lfirst(cell), Var))
			return NIL;
	plan->qual = list_truncate(plan->qual, first);
	plan->targetlist = add_to_flat_tlist(plan->targetlist, columns);
	return taken;
}

static Plan *
plan_gatherer(const SnnSearchPlan *search, int way, Plan *plan, Oid distance)
{
	ListCell *cell;

	plan = below_gate(plan);
	if (search->gathering.each[way].kind == SNN_GATHER_BITMAP)
		return outerPlan(plan);

	Var *tid = makeVar((int) ((Scan *) plan)->scanrelid, SelfItemPointerAttributeNumber, TIDOID, -1,
					   InvalidOid, 0);

	plan->targetlist = list_make1(makeTargetEntry(&tid->xpr, 1, NULL, false));
	foreach (cell, plan->qual)
		if (!search->gathering_measures && snn_uses_operator(lfirst(cell), distance))
			plan->qual = foreach_delete_current(plan->qual, cell);
	return plan;
}

static Plan *
plan_search(PlannerInfo *root, RelOptInfo *relation, CustomPath *path, List *columns, List *clauses,
			List *children)
{
	CustomScan *plan = makeNode(CustomScan);
	IndexScan *scan = castNode(IndexScan, below_gate(linitial(children)));
	List *notes = path->custom_private;
	const SnnSearchPlan *search = snn_search_plan_in(notes);
	Oid distance = linitial_node(OpExpr, scan->indexorderbyorig)->opno;

	/* Other extensions' Append nodes read this of each child. */
	if (IS_OTHER_REL(relation))
		plan->scan.scanrelid = relation->relid;
	plan->scan.plan.targetlist = columns;
	plan->flags = path->flags;
	plan->custom_plans = list_make1(scan);
	for (int i = 0; i < search->gathering.count; i++)
		plan->custom_plans = lappend(plan->custom_plans,
									 plan_gatherer(search, i, list_nth(children, i + 1), distance));
	if (path->path.pathkeys && snn_settings.planner_additions)
		plan->scan.plan.qual = take_distance_conditions(scan);
	plan->custom_scan_tlist = copyObject(scan->scan.plan.targetlist);
	if (path->path.pathkeys)
		offer_distance(plan, scan);
	plan->custom_exprs = copyObject((List *) list_nth(notes, SNN_SEARCH_OPERANDS));
	plan->custom_private = list_make1(list_nth(notes, SNN_SEARCH_PLAN));
	plan->methods = &snn_search_node_methods;
	return &plan->scan.plan;
}

/* For a join of two partitions, where the other one gives some operands. */
static List *
translate_search(PlannerInfo *root, List *notes, RelOptInfo *child)
{
	return (List *) snn_translate_to_child(root, (Node *) notes, child);
}

const CustomPathMethods snn_search_path_methods = {"sketchnn search", plan_search,
												   translate_search};
