/* Gets the table's pages ready for the rows that a search is about to return. */
#ifndef SNN_INDEX_SEARCH_TABLE_PAGES_H
#define SNN_INDEX_SEARCH_TABLE_PAGES_H

#include "access/tableam.h"

#include "index/search/results.h"

#define SNN_PREFETCHED_ROWS 10

/* Of so many of the nearest waiting rows, and their close rivals. */
extern void snn_table_prefetch(Relation table, SnnResults *results);

/* Spares the fetch of a row the look-up of its page, if that is where it was last seen. */
extern void snn_table_pin_ahead(IndexFetchTableData *fetch, const SnnIndex *index,
								const ItemPointerData *tid);

#endif
