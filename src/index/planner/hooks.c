/* Installs the planner's hooks.  It loads the library when it opens an index, which is in time. */
#include "postgres.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"

#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/executor/limit_node.h"
#include "index/executor/ranking_node.h"
#include "index/planner/cost.h"
#include "index/planner/descent.h"
#include "index/planner/hooks.h"
#include "index/planner/join_notes.h"
#include "index/planner/join_path.h"
#include "index/planner/limit_path.h"
#include "index/planner/rank_path.h"
#include "index/planner/ranking.h"
#include "index/planner/ranking_path.h"
#include "index/planner/search_path.h"
#include "index/planner/warnings.h"
#include "index/search/scan.h"

static set_rel_pathlist_hook_type earlier_scan_hook;
static set_join_pathlist_hook_type earlier_join_hook;
static create_upper_paths_hook_type earlier_upper_hook;

/* Returns whether the table has any of our indexes. */
static bool
let_server_order(const RelOptInfo *table, bool allowed)
{
	bool has_ours = false;
	ListCell *cell;

	foreach (cell, table->indexlist)
		if (snn_is_our_index(lfirst(cell)))
		{
			((IndexOptInfo *) lfirst(cell))->amcanorderbyop = allowed;
			has_ours = true;
		}
	return has_ours;
}

/* Keeps the server from making ordered paths of its own, which no search node would be over. */
static void
on_table(PlannerInfo *root, RelOptInfo *table)
{
	if (let_server_order(table, false) && IS_OTHER_REL(table))
		snn_recognise_ranking(root, table);
}

static bool
may_search(const RelOptInfo *table, const IndexOptInfo *index)
{
	ListCell *cell;

	foreach (cell, snn_trial.indexes ? table->indexlist : NIL)
		if (list_member_oid(snn_trial.indexes, ((IndexOptInfo *) lfirst(cell))->indexoid))
			return lfirst(cell) == index;
	return snn_is_our_index(index);
}

static bool
add_searches(PlannerInfo *root, RelOptInfo *table)
{
	bool is_ordered = false;
	ListCell *cell;

	foreach (cell, table->indexlist)
		if (may_search(table, lfirst(cell)))
			is_ordered |= snn_add_search_paths(root, lfirst(cell));
	foreach (cell, is_ordered ? NIL : table->indexlist)
		if (snn_is_our_index(lfirst(cell)))
			snn_warn_of_other_distance(root, lfirst(cell));
	return is_ordered;
}

static bool
has_only_plain_scans(const RelOptInfo *table)
{
	ListCell *cell;

	foreach (cell, table->pathlist)
		if (!IsA(lfirst(cell), Path) && !IsA(lfirst(cell), IndexPath) &&
			!IsA(lfirst(cell), BitmapHeapPath))
			return false;
	return true;
}

/*
 * An earlier hook may wrap our paths, as for a compressed partition, or have the server make all
 * paths anew, as for a hint.  The server's own ordered path then shows whether a search is allowed.
 */
static void
call_earlier_scan_hook(PlannerInfo *root, RelOptInfo *table, Index number, RangeTblEntry *entry)
{
	bool had_searches = !has_only_plain_scans(table);
	bool is_forbidden = false;
	ListCell *cell;

	let_server_order(table, true);
	earlier_scan_hook(root, table, number, entry);
	let_server_order(table, false);
	foreach (cell, table->pathlist)
	{
		const IndexPath *path = lfirst(cell);

		if (IsA(path, IndexPath) && path->indexorderbys && snn_is_our_index(path->indexinfo))
		{
			is_forbidden |= snn_path_is_disabled(&path->path);
			table->pathlist = foreach_delete_current(table->pathlist, cell);
		}
	}
	if (!table->pathlist)
	{
		/* The ordered path may have beaten all others, and the table must have one without a
		 * search. */
		add_path(table, create_seqscan_path(root, table, table->lateral_relids, 0));
		snn_path_disable(linitial(table->pathlist));
	}
	if (had_searches && has_only_plain_scans(table) && !is_forbidden)
		add_searches(root, table);
}

static bool
holds_search(const RelOptInfo *table)
{
	ListCell *cell;

	foreach (cell, table->pathlist)
		if (snn_descend(lfirst(cell)).searches)
			return true;
	return false;
}

static void
on_scan_paths(PlannerInfo *root, RelOptInfo *table, Index number, RangeTblEntry *entry)
{
	bool has_ours = !entry->inh && !entry->tablesample && let_server_order(table, false) &&
					!IS_DUMMY_REL(table);

	if (has_ours && !IS_OTHER_REL(table))
		snn_recognise_ranking(root, table);

	bool is_ordered = has_ours && add_searches(root, table);

	if (earlier_scan_hook)
		(has_ours ? call_earlier_scan_hook : earlier_scan_hook)(root, table, number, entry);
	if (table->reloptkind == RELOPT_BASEREL && root->tuple_fraction > 0 &&
		bms_membership(root->all_baserels) == BMS_MULTIPLE &&
		(is_ordered || (entry->inh && holds_search(table))) && snn_settings.planner_additions &&
		!snn_join_notes(root) && !snn_table_has_one_row(root, table))
		snn_begin_join_notes(root, table);
}

static void
on_join_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
			  JoinType type, JoinPathExtraData *extra)
{
	snn_add_join_paths(root, join, outer, inner, type, extra);
	if (earlier_join_hook)
		earlier_join_hook(root, join, outer, inner, type, extra);
}

static void
on_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			   void *extra)
{
	if (earlier_upper_hook)
		earlier_upper_hook(root, stage, input, output, extra);
	if (stage == UPPERREL_WINDOW)
		snn_add_rank_paths(root, output);
	if (!snn_plan_ranking(root, stage, input, output) && stage == UPPERREL_FINAL)
		snn_approximate_limits(root, input, output, extra);
}

void
snn_planner_register(void)
{
	RegisterCustomScanMethods(&snn_search_node_methods);
	RegisterCustomScanMethods(&snn_limit_node_methods);
	RegisterCustomScanMethods(&snn_ranking_node_methods);
	snn_hook_tables(on_table);
	earlier_scan_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = on_scan_paths;
	earlier_join_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = on_join_paths;
	earlier_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = on_upper_paths;
}
