/* sketchnn_check() and sketchnn_prewarm() */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "miscadmin.h"

#include "api/inspect/index_argument.h"
#include "index/check/check.h"
#include "index/check/prewarm.h"
#include "index/storage/open.h"

static void
check_index(SnnIndexArgument argument, void *unused)
{
	snn_index_argument_refuse_distributed(argument);

	SnnCaller caller = snn_become(argument.table->rd_rel->relowner);
	SnnTableRows rows = snn_table_rows_begin(argument.table, argument.index);

	snn_check_index(&rows);
	snn_table_rows_end(&rows);
	snn_become_caller(caller);
}

PG_FUNCTION_INFO_V1(sketchnn_check);

Datum
sketchnn_check(PG_FUNCTION_ARGS)
{
	SnnIndexArgument argument = snn_index_argument_open(PG_GETARG_OID(0), AccessShareLock);

	snn_index_argument_visit(argument, check_index, NULL);
	snn_index_argument_close(argument);
	PG_RETURN_VOID();
}

static void
prewarm_index(SnnIndexArgument argument, void *pages)
{
	snn_index_argument_refuse_distributed(argument);

	SnnCaller caller = snn_become(argument.table->rd_rel->relowner);

	*(int64 *) pages += snn_prewarm(snn_index_open_uncached(argument.index));
	snn_become_caller(caller);
}

PG_FUNCTION_INFO_V1(sketchnn_prewarm);

Datum
sketchnn_prewarm(PG_FUNCTION_ARGS)
{
	SnnIndexArgument argument = snn_index_argument_open(PG_GETARG_OID(0), AccessShareLock);
	int64 pages = 0;

	snn_index_argument_visit(argument, prewarm_index, &pages);
	if (pages > NBuffers)
		ereport(NOTICE, (errmsg("the pages that searches of index \"%s\" read most do not fit in "
								"shared_buffers",
								RelationGetRelationName(argument.index)),
						 errdetail("The rest is left to the kernel's cache.")));
	snn_index_argument_close(argument);
	PG_RETURN_INT64(pages * BLCKSZ);
}
