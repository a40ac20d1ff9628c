/* What the steps of a build share. */
#ifndef SNN_INDEX_BUILD_STATE_H
#define SNN_INDEX_BUILD_STATE_H

#include "commands/progress.h"
#include "pgstat.h"

#include "index/base/options.h"
#include "index/base/server_host.h"
#include "index/build/spool.h"
#include "index/storage/index.h"

/* Of the work on a row, for the progress report, where it gets a second entry. */
#define SNN_GUESTS_SHARE 0.25

typedef struct SnnBuild
{
	SnnIndex *index;
	SnnOptions options;
	size_t memory;
	SnnTempFile *file;
	SnnValueTally tally;
	SnnHost host;
	void *scratch[SNN_MAX_THREADS];
	double rows_done; /* for the progress report: a row counts by the share of its work */
} SnnBuild;

static inline void
snn_build_advance(SnnBuild *build, double rows)
{
	build->rows_done += rows;
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE,
								 (int64) Min(build->rows_done + 0.5, build->index->meta.rows));
}

#endif
