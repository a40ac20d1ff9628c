/*
 * The papers' second filter: chooses the scored candidates that could still be among the nearest,
 * measures their stored values, and adds the hits to the queue.
 */
#ifndef SNN_INDEX_SEARCH_RERANK_H
#define SNN_INDEX_SEARCH_RERANK_H

#include "core/recall/lateness.h"
#include "index/search/batch.h"
#include "index/search/queue.h"

/* Along a hit's interval.  Its error and that of a score seldom add up, so half is allowed for. */
#define SNN_LIKELY_AT_MOST 0.75

/* Starts as zeros but for the first six members. */
typedef struct SnnRerank
{
	const SnnRequest *request;
	const SnnBatch *input; /* a candidate's locator is cleared when it is taken */
	SnnQueue *output;
	double recall;
	size_t count; /* of the rows that the whole search has reranked */
	bool is_sure; /* no interval may miss its distance, since any may come to lie at a bound */

	double most_copies; /* that are wanted of a bucket with one value; 0 for all */

	/* Candidates that have been taken from the input, of which so many have not been measured. */
	SnnCandidates pool;
	size_t pool_waiting;

	/* Where scores do not bound distances. */
	SnnHistory history;
	double place;
	double latest; /* distance */
} SnnRerank;

/* Measures those of the best so many candidates that have not been measured. */
extern void snn_rerank_best(SnnRerank *rerank, size_t best);

/*
 * Measures rows until the best so many of the input are likely to have been queued.  Some of those
 * have been taken.  The best so many by score are not above first_limit.
 */
extern void snn_rerank_adaptively(SnnRerank *rerank, double ranks, double taken, float first_limit);

/*
 * Measures each candidate that has at most this score or, if lenient, might have without its noise.
 * False if there are too many.
 */
extern bool snn_rerank_within(SnnRerank *rerank, double score, bool is_lenient);

#endif
