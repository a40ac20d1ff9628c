/* Visits many buckets of narrow sketches at once. */
#ifndef SNN_INDEX_SEARCH_BATCH_H
#define SNN_INDEX_SEARCH_BATCH_H

#include "index/search/visits.h"

#define SNN_MAX_BATCH 4096

/* How many visits to line up for a batch on the way to so many rows; 0 if none would pay. */
extern uint32 snn_batch_size(const SnnFilter *filter, double rows);

/*
 * Makes the visits that are lined up, with the outcome of making them one by one until so many
 * rows are seen.  False if it stops short at one that must be made by itself.
 */
extern bool snn_visit_batch(SnnFilter *filter, double rows);

#endif
