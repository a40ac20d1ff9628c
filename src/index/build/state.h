/* What the steps of a build share. */
#ifndef SNN_INDEX_BUILD_STATE_H
#define SNN_INDEX_BUILD_STATE_H

#include "index/base/options.h"
#include "index/base/server_host.h"
#include "index/build/spool.h"
#include "index/storage/index.h"

typedef struct SnnBuild
{
	SnnIndex *index;
	SnnOptions options;
	size_t memory;
	SnnValueTally tally;
	SnnHost host;
	void *scratch[SNN_MAX_THREADS];
	int64 rows_written;
} SnnBuild;

#endif
