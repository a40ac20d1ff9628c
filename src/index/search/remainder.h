/* Returns all wanted rows with a value that a search has not seen. */
#ifndef SNN_INDEX_SEARCH_REMAINDER_H
#define SNN_INDEX_SEARCH_REMAINDER_H

#include "index/search/results.h"

typedef struct SnnRemainder SnnRemainder;

extern SnnRemainder *snn_remainder_begin(SnnResults *results);
extern void snn_remainder_end(SnnRemainder *remainder);

/* By lower bound. */
extern bool snn_remainder_next(SnnRemainder *remainder, SnnResult *result);

#endif
