/* Custom Scan (sketchnn search) */
#include "postgres.h"

#include "commands/explain.h"
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#endif
#include "executor/executor.h"

#include "index/base/settings.h"
#include "index/executor/child.h"
#include "index/executor/search_node.h"
#include "index/search/scan.h"

typedef struct SearchNode
{
	CustomScanState base;
	IndexScanState *scan;
	bool under_limit;
	bool approximate;
	bool directed;
} SearchNode;

static const CustomExecMethods methods;

static Node *
create(CustomScan *plan)
{
	SearchNode *node = (SearchNode *) newNode(sizeof(SearchNode), T_CustomScanState);

	node->base.methods = &methods;
	node->under_limit = boolVal(list_nth(plan->custom_private, SNN_SEARCH_UNDER_LIMIT));
	node->approximate = node->under_limit;
	return (Node *) node;
}

static void
begin(CustomScanState *base, EState *state, int flags)
{
	Plan *scan = linitial(((CustomScan *) base->ss.ps.plan)->custom_plans);

	((SearchNode *) base)->scan = castNode(IndexScanState, snn_child_begin(base, scan, flags));
}

/* The child would do the same at its first row, which is too late for directions. */
static void
open_scan(IndexScanState *scan)
{
#if PG_VERSION_NUM >= 180000
	void *instrument = &scan->iss_Instrument;
#else
	void *instrument = NULL;
#endif

	scan->iss_ScanDesc =
		snn_scan_open(scan->ss.ss_currentRelation, scan->iss_RelationDesc,
					  scan->ss.ps.state->es_snapshot, scan->iss_NumScanKeys, instrument);
	if (scan->iss_NumRuntimeKeys == 0 || scan->iss_RuntimeKeysReady)
		index_rescan(scan->iss_ScanDesc, scan->iss_ScanKeys, scan->iss_NumScanKeys,
					 scan->iss_OrderByKeys, scan->iss_NumOrderByKeys);
}

static void
direct(SearchNode *node)
{
	if (!node->scan->iss_ScanDesc)
		open_scan(node->scan);
	*snn_scan_directions(node->scan->iss_ScanDesc) = (SnnDirections){node->approximate};
	node->directed = true;
}

static TupleTableSlot *
next_row(CustomScanState *base)
{
	SearchNode *node = (SearchNode *) base;
	ExprContext *context = base->ss.ps.ps_ExprContext;

	if (!node->directed)
		direct(node);

	TupleTableSlot *row = ExecProcNode(&node->scan->ss.ps);

	if (TupIsNull(row))
		return NULL;
	ResetExprContext(context);
	context->ecxt_scantuple = snn_child_row(base, row);
	return base->ss.ps.ps_ProjInfo ? ExecProject(base->ss.ps.ps_ProjInfo) : context->ecxt_scantuple;
}

static void
rescan(CustomScanState *base)
{
	((SearchNode *) base)->directed = false;
	snn_children_rescan(base);
}

static void
explain(CustomScanState *base, List *ancestors, ExplainState *output)
{
	bool approximate = ((SearchNode *) base)->approximate && snn_settings.recall < 1;

	ExplainPropertyText("Search", approximate ? "approximate" : "exact", output);
}

bool
snn_search_node_is_under_limit(const PlanState *node)
{
	return IsA(node, CustomScanState) && ((const CustomScanState *) node)->methods == &methods &&
		   ((const SearchNode *) node)->under_limit;
}

void
snn_search_node_allow_approximation(PlanState *node, bool allowed)
{
	((SearchNode *) node)->approximate = allowed;
}

static const CustomExecMethods methods = {.CustomName = "sketchnn search",
										  .BeginCustomScan = begin,
										  .ExecCustomScan = next_row,
										  .EndCustomScan = snn_children_end,
										  .ReScanCustomScan = rescan,
										  .ExplainCustomScan = explain};

const CustomScanMethods snn_search_node_methods = {"sketchnn search", create};
