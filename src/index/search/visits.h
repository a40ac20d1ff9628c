/* The state of the filters, and the scoring of one visit. */
#ifndef SNN_INDEX_SEARCH_VISITS_H
#define SNN_INDEX_SEARCH_VISITS_H

#include "core/buckets/candidates.h"
#include "index/tree/walk.h"

typedef struct SnnBallVisits SnnBallVisits;

typedef struct SnnFilter
{
	SnnIndex *index;
	SnnBallVisits *balls; /* NULL in a tree, which has the walk and the ring instead */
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
	int64 refused; /* rows of visited balls that were not admitted, and are not counted above */
	double ms;	   /* under track_io_timing */
} SnnFilter;

static inline int64
snn_filter_passed(const SnnFilter *filter)
{
	return filter->rows + filter->refused;
}

static inline SnnVisit *
snn_filter_ahead(const SnnFilter *filter, uint32 i)
{
	return &filter->ahead[(filter->ahead_first + i) & filter->ahead_mask];
}

/*
 * Writes the scores and locators of a visit's rows, and returns their count.  Both arrays have room
 * for a leaf.  Prefetches the upcoming page unless that is NULL.  Calls nothing of the server.
 */
extern int snn_filter_score_leaf(const SnnFilter *filter, const SnnVisit *visit, Page page,
								 const char *upcoming, float *scores, SnnLocator *rows);

/* For so many more candidates. */
extern void snn_filter_make_room(SnnFilter *filter, size_t rows);

/* Drops the first visit ahead, whose rows have been written past the end of the candidates. */
extern void snn_filter_finish_visit(SnnFilter *filter, int count);

#endif
