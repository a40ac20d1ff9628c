/* VACUUM's sweep of the index. */
#ifndef SNN_INDEX_MAINTAIN_DEAD_ROWS_H
#define SNN_INDEX_MAINTAIN_DEAD_ROWS_H

#include "access/genam.h"

#include "index/storage/index.h"

/* Also frees old centroids, and counts the rows that are left.  is_dead may be NULL. */
extern void snn_dead_rows_remove(SnnIndex *index, IndexBulkDeleteResult *stats,
								 IndexBulkDeleteCallback is_dead, void *is_dead_state);

#endif
