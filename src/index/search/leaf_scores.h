/* Scores the rows that a visit finds in a leaf of the tree, for one visit or for many at once. */
#ifndef SNN_INDEX_SEARCH_LEAF_SCORES_H
#define SNN_INDEX_SEARCH_LEAF_SCORES_H

#include "core/buckets/candidates.h"
#include "index/tree/walk.h"

#define SNN_MOST_VISITS_AT_ONCE 4096

/* A walk, and a ring of the visits that have been taken from it early. */
typedef struct SnnLineUp
{
	SnnWalk walk;
	bool scores; /* if not, all rows score 0 */
	SnnVisit *visits;
	uint32 mask;
	uint32 first;
	uint32 count;
} SnnLineUp;

static inline SnnVisit *
snn_lined_up(const SnnLineUp *line, uint32 i)
{
	return &line->visits[(line->first + i) & line->mask];
}

/* What the distance to its leaf's centroid adds to each score. */
extern float snn_visit_base(const SnnWalk *walk, const SnnVisit *visit);

/*
 * Writes the scores, which may be known, and the locators of a visit's rows, and returns their
 * count.  Both arrays have room for a leaf.  Prefetches the upcoming page unless that is NULL.
 * Calls nothing of the server.
 */
extern int snn_score_leaf(const SnnLineUp *line, const SnnVisit *visit, Page page,
						  const char *upcoming, const float *known, float *scores,
						  SnnLocator *rows);

/* Where a visit's rows were written.  A start below 0 means that it must be made by itself. */
typedef struct SnnScoredVisit
{
	int32 start;
	int32 count;
} SnnScoredVisit;

extern bool snn_can_score_line_up(const SnnLineUp *line);

/* Scores all visits into the room of some candidates.  The result lasts until the next call. */
extern const SnnScoredVisit *snn_score_line_up(const SnnLineUp *line, int threads,
											   SnnCandidates room);

#endif
