/* Gets the table's pages ready for the rows that a search is about to return. */
#ifndef SNN_INDEX_SEARCH_TABLE_PREFETCH_H
#define SNN_INDEX_SEARCH_TABLE_PREFETCH_H

#include "index/search/table_distance.h"

#define SNN_MOST_PREFETCHED_ROWS 30

typedef struct SnnAwaitedRow
{
	uint64 id;
	bool is_measured; /* the table need not give its distance */
} SnnAwaitedRow;

extern void snn_table_prefetch(SnnTableDistance *reader, const SnnIndex *index,
							   const SnnAwaitedRow *all, int all_count);

/* While pages come from a disk, asks it for the first rows, and then for their values in TOAST. */
extern void snn_table_read_ahead(SnnTableDistance *reader, const SnnIndex *index, const uint64 *ids,
								 size_t count);

#endif
