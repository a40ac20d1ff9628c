/* The two filters: visits buckets in order, and scores their rows by wide sketch. */
#ifndef SNN_FILTER_H
#define SNN_FILTER_H

#include "core/candidates.h"
#include "index/walk.h"

typedef struct SnnFilter
{
	SnnWalk walk;
	SnnHost host;
	bool scores; /* without the second filter, all rows score 0 */
	size_t max_candidates;
	SnnCandidates *candidates;
	bool trimmed;

	/* Taken from the walk early, for prefetching and for batches: a ring. */
	SnnVisit *ahead;
	uint32 ahead_mask;
	uint32 ahead_first;
	uint32 ahead_count;

	int64 visits;
	int64 most_visits;
	bool finished; /* every row has been seen */
	int64 buckets;
	int64 rows;
} SnnFilter;

/* Of the candidates it keeps at least the best memory / 16. */
extern void snn_filter_begin(SnnFilter *filter, SnnIndex *index, const SnnProbe *probe,
							 const SnnSettings *settings, size_t memory);

/*
 * Visits buckets until so many rows have been seen in all, or all that there are.  False if it
 * gives up because nearly all sketches have no rows: reading the whole index is then quicker.
 */
extern bool snn_filter_advance(SnnFilter *filter, double rows);

#endif
