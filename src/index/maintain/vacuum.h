/* The access method's callbacks for VACUUM. */
#ifndef SNN_INDEX_MAINTAIN_VACUUM_H
#define SNN_INDEX_MAINTAIN_VACUUM_H

#include "access/genam.h"

extern IndexBulkDeleteResult *snn_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
											  IndexBulkDeleteCallback is_dead, void *is_dead_state);
extern IndexBulkDeleteResult *snn_vacuum_cleanup(IndexVacuumInfo *info,
												 IndexBulkDeleteResult *stats);

#endif
