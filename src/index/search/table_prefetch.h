/* Starts to read the table's rows that a search is about to return, so that the waits overlap. */
#ifndef SNN_INDEX_SEARCH_TABLE_PREFETCH_H
#define SNN_INDEX_SEARCH_TABLE_PREFETCH_H

#include "index/search/results.h"

#define SNN_PREFETCHED_ROWS 10

/* Of the nearest that are waiting. */
extern void snn_table_prefetch(Relation table, SnnResults *results);

#endif
