/* VACUUM removes dead rows.  Its cleanup then calibrates a tree, or tidies balls. */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "postmaster/autovacuum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "index/maintain/ball_upkeep.h"
#include "index/maintain/dead_rows.h"
#include "index/maintain/vacuum.h"
#include "index/recall/calibrate.h"
#include "index/storage/meta.h"
#include "index/storage/open.h"

static size_t
memory_limit(void)
{
	bool is_automatic = MyBackendType == B_AUTOVAC_WORKER && autovacuum_work_mem != -1;

	return (size_t) (is_automatic ? autovacuum_work_mem : maintenance_work_mem) * 1024;
}

static SnnIndex *
open_index(const IndexVacuumInfo *info)
{
	SnnIndex *index = snn_index_open(info->index);

	index->strategy = info->strategy;
	index->vacuum_memory = memory_limit();
	return index;
}

/* Returns what it was. */
static bool
toggle_tidying(SnnIndex *index)
{
	SnnMetaUpdate update = snn_meta_begin_update(index);
	bool was = update.page->meta.tidying;

	update.page->meta.tidying = !was;
	snn_meta_end_update(update);
	return was;
}

/* A user's function or a full disk may fail it each time.  The next VACUUM must get through. */
static void
tidy(SnnIndex *index)
{
	if (toggle_tidying(index))
		return;
	snn_balls_tidy(index);
	toggle_tidying(index);
}

IndexBulkDeleteResult *
snn_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
				IndexBulkDeleteCallback is_dead, void *is_dead_state)
{
	if (!stats)
		stats = palloc0(sizeof(IndexBulkDeleteResult));

	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn vacuum", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	snn_dead_rows_remove(open_index(info), stats, is_dead, is_dead_state);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return stats;
}

static bool
is_unsafe_function(Oid function, void *context)
{
	return func_parallel(function) == PROPARALLEL_UNSAFE;
}

static bool
calls_unsafe_function(Node *node, void *context)
{
	return node && (check_functions_in_node(node, is_unsafe_function, NULL) ||
					expression_tree_walker(node, calls_unsafe_function, NULL));
}

/* A parallel VACUUM may not call every user's function; the rest waits for a plain one. */
static bool
is_parallel_unsafe(Relation relation)
{
	int column = snn_distance_column(relation);

	return is_unsafe_function(index_getprocid(relation, column + 1, SNN_PROC_DISTANCE), NULL) ||
		   (calls_unsafe_function((Node *) snn_column_expression(relation, column), NULL) &&
			snn_index_open(relation)->values_in_table);
}

IndexBulkDeleteResult *
snn_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	if (info->analyze_only)
		return stats;
	if (!stats)
		stats = snn_bulk_delete(info, NULL, NULL, NULL);

	if (IsInParallelMode() && is_parallel_unsafe(info->index))
		return stats;

	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn vacuum", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	SnnIndex *index = open_index(info);
	SnnMetaUpdate update = snn_meta_begin_update(index);
	bool calibrate = snn_calibration_claim(index, update.page, false);

	snn_meta_end_update(update);
	if (calibrate)
		snn_calibrate(index);
	if (snn_index_has_balls(index) && snn_index_has_values(index))
		tidy(index);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return stats;
}
