/* Returns all rows that a search has not seen. */
#ifndef SNN_INDEX_SEARCH_REMAINDER_H
#define SNN_INDEX_SEARCH_REMAINDER_H

#include "index/search/results.h"

typedef struct SnnRemainder SnnRemainder;

/* Without a probe, all rows are equally far: NaN, or NULL if null_query is set. */
extern SnnRemainder *snn_remainder_begin(SnnResults *results, bool null_query);
extern void snn_remainder_end(SnnRemainder *remainder);

/* By lower bound.  Rows without a distance come last and have NaN for it, NULLs after the others.
 */
extern bool snn_remainder_next(SnnRemainder *remainder, SnnResult *result);

#endif
