/* VACUUM removes dead rows.  Its cleanup then calibrates a tree, or tidies balls. */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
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

IndexBulkDeleteResult *
snn_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	if (info->analyze_only)
		return stats;
	if (!stats)
		stats = snn_bulk_delete(info, NULL, NULL, NULL);

	/* A parallel VACUUM may not call every user's function; the rest waits for a plain one. */
	if (IsInParallelMode() &&
		func_parallel(index_getprocid(info->index, snn_distance_column(info->index) + 1,
									  SNN_PROC_DISTANCE)) == PROPARALLEL_UNSAFE)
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
