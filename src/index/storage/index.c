/* The error for a damaged index. */
#include "postgres.h"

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
