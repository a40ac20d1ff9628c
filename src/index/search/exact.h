/* Finds the true nearest rows. */
#ifndef SNN_INDEX_SEARCH_EXACT_H
#define SNN_INDEX_SEARCH_EXACT_H

#include "index/search/results.h"

/*
 * Adds the wanted unseen rows of least lower bound to the results.  Returns a distance that no
 * other such row is below, or infinity if none is left.
 */
extern double snn_exact_pass(SnnResults *results, size_t wanted);

#endif
