/* An approximate search of the tree, which widens in stages as the recall curve says. */
#ifndef SNN_INDEX_SEARCH_STAGES_H
#define SNN_INDEX_SEARCH_STAGES_H

#include "index/search/approximation.h"

/*
 * Adds rows until the results can be trusted for the next rank, after so many have been taken.
 * False if it has no more to give, or an exact search would be quicker.
 */
extern bool snn_stages_cover(SnnApproximation *search, double taken);

#endif
