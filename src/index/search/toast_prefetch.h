/* Asks the disk for the values that some rows have in TOAST, a step for all rows at a time. */
#ifndef SNN_INDEX_SEARCH_TOAST_PREFETCH_H
#define SNN_INDEX_SEARCH_TOAST_PREFETCH_H

#include "index/storage/index.h"

/* Of the columns that the distance reads, for rows on pages that the heap has. */
extern void snn_toast_read_ahead(Relation table, const SnnIndex *index, const uint64 *ids,
								 int count);

#endif
