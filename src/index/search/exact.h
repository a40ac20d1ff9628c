/* Finds the true nearest rows. */
#ifndef SNN_INDEX_SEARCH_EXACT_H
#define SNN_INDEX_SEARCH_EXACT_H

#include "index/search/results.h"

/* The wanted rows of least lower bound that are neither returned nor late, in no order. */
extern SnnResult *snn_exact_nearest(SnnIndex *index, const SnnProbe *probe,
									const SnnReturned *returned, size_t wanted, size_t *found,
									SnnScanCounts *counts);

#endif
