/* Gets the table's pages ready for the rows that a search is about to return. */
#ifndef SNN_INDEX_SEARCH_TABLE_PREFETCH_H
#define SNN_INDEX_SEARCH_TABLE_PREFETCH_H

#include "access/tableam.h"

#include "index/search/queue.h"
#include "index/search/table_distance.h"

#define SNN_PREFETCHED_ROWS 10
#define SNN_MOST_PREFETCHED_IDS (3 * SNN_PREFETCHED_ROWS)

/* Of so many of the nearest queued rows, and their close rivals. */
extern void snn_table_prefetch(SnnTableDistance *reader, const SnnIndex *index, SnnHitHeap *queued);

/* Of rows that are about to be measured there. */
extern void snn_table_prefetch_ids(SnnTableDistance *reader, const SnnIndex *index,
								   const uint64 *ids, int count);

/* While pages come from a disk, asks that for the first rows, and then for their values in TOAST.
 */
extern void snn_table_read_ahead(SnnTableDistance *reader, const SnnIndex *index, const uint64 *ids,
								 size_t count);

/* Spares the fetch of a row the look-up of its page, if that is where it was last seen. */
extern void snn_table_pin_ahead(IndexFetchTableData *fetch, const ItemPointerData *tid);

#endif
