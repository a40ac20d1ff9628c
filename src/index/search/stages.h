/* An approximate search of the tree, which widens in stages as the recall curve says. */
#ifndef SNN_INDEX_SEARCH_STAGES_H
#define SNN_INDEX_SEARCH_STAGES_H

#include "index/search/results.h"

typedef struct SnnStages SnnStages;

/* NULL if the settings, or the lack of a curve, call for an exact search. */
extern SnnStages *snn_stages_begin(SnnResults *results);

/*
 * Adds rows until the results can be trusted for the next rank, after so many have been taken.
 * False if it has no more to give, or an exact search would be quicker.
 */
extern bool snn_stages_cover(SnnStages *stages, double taken);

extern void snn_stages_count(const SnnStages *stages, SnnScanCounts *counts);

#endif
