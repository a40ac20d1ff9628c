/* The wanted rows that have a distance from one query, in order. */
#ifndef SNN_INDEX_SEARCH_NEAREST_H
#define SNN_INDEX_SEARCH_NEAREST_H

#include "index/search/table_distance.h"

typedef struct SnnNearest SnnNearest;

/* The results have a probe. */
extern SnnNearest *snn_nearest_begin(SnnResults *results, SnnTableDistance *table);
extern bool snn_nearest_next(SnnNearest *search, uint64 *id);
extern void snn_nearest_end(SnnNearest *search);

/* The admission has gained a set of rows, of which so many have been returned. */
extern void snn_nearest_narrow(SnnNearest *search, double taken);

/* The row just returned takes no rank in the answer, so the search does not widen for it. */
extern void snn_nearest_overlook(SnnNearest *search);

/* Adds what the results have not counted. */
extern void snn_nearest_count(const SnnNearest *search, SnnScanCounts *counts);

#endif
