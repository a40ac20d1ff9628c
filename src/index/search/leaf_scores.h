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

/*
 * Scores the blocks that hold entries [begin, end), into the same places of scores.  Prefetches the
 * upcoming page unless that is NULL.  Neither this call nor the next uses anything of the server.
 */
extern void snn_score_entries(const SnnLineUp *line, const SnnVisit *visit, Page page, int begin,
							  int end, const char *upcoming, float *scores);

/*
 * Writes the scores, which may be known, and the locators of a visit's rows, and returns their
 * count.  Both arrays have room for a leaf.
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
