/* The two filters: visits buckets in order, and scores their rows by wide sketch. */
#ifndef SNN_INDEX_SEARCH_FILTER_H
#define SNN_INDEX_SEARCH_FILTER_H

#include "index/search/results.h"
#include "index/search/visits.h"

/* Only balls heed the admission.  Of the candidates it keeps at least the best memory / 16. */
extern void snn_filter_begin(SnnFilter *filter, SnnIndex *index, const SnnProbe *probe,
							 const SnnSettings *settings, const SnnAdmission *admission,
							 size_t memory);

/*
 * Visits buckets until so many rows have been passed in all, or all that there are.  False if it
 * gives up because nearly all sketches have no rows: reading the whole index is then quicker.
 * In balls it gives up when its memory is full.
 */
extern bool snn_filter_advance(SnnFilter *filter, double rows);

extern void snn_filter_count(const SnnFilter *filter, SnnScanCounts *counts);

#endif
