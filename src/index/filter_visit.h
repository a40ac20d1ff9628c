/* What filter.c, which visits one leaf at a time, shares with filter_batch.c. */
#ifndef SNN_FILTER_VISIT_H
#define SNN_FILTER_VISIT_H

#include "index/filter.h"

#define SNN_MAX_BATCH 4096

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

/* How many visits to line up for a batch on the way to so many rows; 0 if none would pay. */
extern uint32 snn_batch_size(const SnnFilter *filter, double rows);

/*
 * Makes the visits that are lined up, with the outcome of making them one by one until so many
 * rows are seen.  False if it stops short at one that must be made by itself.
 */
extern bool snn_visit_batch(SnnFilter *filter, double rows);

#endif
