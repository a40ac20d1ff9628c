/* Installs the planner's hooks.  It loads the library when it opens an index, which is in time. */
#include "postgres.h"

#include "access/amapi.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"

#include "index/base/compat.h"
#include "index/executor/limit_node.h"
#include "index/executor/search_node.h"
#include "index/planner/cost.h"
#include "index/planner/hooks.h"
#include "index/planner/limit_path.h"
#include "index/planner/rank_path.h"
#include "index/planner/search_path.h"
#include "index/planner/warnings.h"

static set_rel_pathlist_hook_type earlier_scan_hook;
static create_upper_paths_hook_type earlier_upper_hook;

static bool
is_ours(const IndexOptInfo *index)
{
	return (amcostestimate_function) index->amcostestimate == snn_estimate_cost;
}

/* Keeps the server from making ordered paths of its own, which no search node would be over. */
static void
on_table(RelOptInfo *relation)
{
	ListCell *cell;

	foreach (cell, relation->indexlist)
		if (is_ours(lfirst(cell)))
			((IndexOptInfo *) lfirst(cell))->amcanorderbyop = false;
}

static void
on_scan_paths(PlannerInfo *root, RelOptInfo *relation, Index number, RangeTblEntry *entry)
{
	ListCell *cell;

	if (!entry->inh && !entry->tablesample && !IS_DUMMY_REL(relation))
		foreach (cell, relation->indexlist)
			if (is_ours(lfirst(cell)))
			{
				snn_add_search_paths(root, lfirst(cell));
				snn_warn_of_other_distance(root, lfirst(cell));
			}
	if (earlier_scan_hook)
		earlier_scan_hook(root, relation, number, entry);
}

static void
on_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			   void *extra)
{
	if (earlier_upper_hook)
		earlier_upper_hook(root, stage, input, output, extra);
	if (stage == UPPERREL_WINDOW)
		snn_add_rank_paths(root, output);
	if (stage == UPPERREL_FINAL)
		snn_approximate_limits(root, input, output, extra);
}

void
snn_planner_register(void)
{
	RegisterCustomScanMethods(&snn_search_node_methods);
	RegisterCustomScanMethods(&snn_limit_node_methods);
	snn_hook_tables(on_table);
	earlier_scan_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = on_scan_paths;
	earlier_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = on_upper_paths;
}
