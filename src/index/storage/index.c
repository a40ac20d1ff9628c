/* The error for a damaged index, and the pause between steps of long work. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/base/compat.h"
#include "index/storage/index.h"

void
snn_report_corruption(const SnnIndex *index, BlockNumber block, const char *detail)
{
	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is corrupted at page %u",
						   RelationGetRelationName(index->relation), block),
					errdetail_internal("%s", detail), errhint("Please REINDEX it.")));
	pg_unreachable();
}

void
snn_index_pause(const SnnIndex *index)
{
	CHECK_FOR_INTERRUPTS();
	if (index->vacuum_memory)
		snn_vacuum_delay();
}
