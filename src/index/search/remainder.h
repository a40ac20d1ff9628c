/* Returns all rows that a search has left. */
#ifndef SNN_INDEX_SEARCH_REMAINDER_H
#define SNN_INDEX_SEARCH_REMAINDER_H

#include "index/search/results.h"

typedef struct SnnRemainder SnnRemainder;

/* Without a probe, all rows are equally far: NaN, or NULL if null_query is set. */
extern SnnRemainder *snn_remainder_begin(SnnIndex *index, const SnnProbe *probe, bool null_query,
										 const SnnReturned *returned, SnnScanCounts *counts);
extern bool snn_remainder_next(SnnRemainder *remainder, SnnAnswer *answer);
extern void snn_remainder_end(SnnRemainder *remainder);

#endif
