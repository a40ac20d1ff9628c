/* The second filter of a search of balls: which scored rows get their distance. */
#ifndef SNN_INDEX_SEARCH_BALL_RERANK_H
#define SNN_INDEX_SEARCH_BALL_RERANK_H

#include "core/buckets/candidates.h"
#include "core/recall/lateness.h"
#include "index/search/approximation.h"

/* Starts as zeros but for the search. */
typedef struct SnnBallRerank
{
	SnnApproximation *search;

	/* Candidates that have left the filter's list, and have not been measured. */
	SnnCandidates pool;
	size_t pool_waiting;

	/* Where scores do not bound distances. */
	SnnFindings findings;
	double batch_place;
} SnnBallRerank;

/*
 * Measures rows until the best so many of the visited buckets are likely to be among the results.
 * Some of those have been taken.  The best so many by score are not above first_limit.
 */
extern void snn_ball_rerank(SnnBallRerank *rerank, double ranks, double taken, float first_limit);

/* Measures each visited row that might have this score without its noise.  False if too many do. */
extern bool snn_ball_rerank_within(SnnBallRerank *rerank, float limit);

#endif
