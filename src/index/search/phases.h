/* The phases of a search.  Each draws rows from its sources, and adds hits to the queue. */
#ifndef SNN_INDEX_SEARCH_PHASES_H
#define SNN_INDEX_SEARCH_PHASES_H

#include "core/recall/policy.h"
#include "index/search/rerank.h"
#include "index/search/source.h"

/* Scores the rows of the most promising buckets and reranks the best, in widening steps. */
typedef struct SnnApproximatePhase
{
	const SnnRequest *request;
	SnnEffortPlan plan;
	SnnStep step;
	bool gave_up;
	bool exhausted;

	SnnSource *source;
	bool visited_all;
	bool lacks_only_copies; /* which these ranks do not need */
	SnnBatch batch;
	SnnStopRule rule;
	SnnRerank rerank;
	size_t reranked_before;
} SnnApproximatePhase;

/* NULL if the search must be exact.  An earlier start has reranked so many rows. */
extern SnnApproximatePhase *snn_approximate_begin(const SnnRequest *request,
												  SnnLayoutSources layout, SnnQueue *queue,
												  double reranked);
extern void snn_approximate_widen(SnnApproximatePhase *phase, SnnProgress seen);

/* From now on so many ranks are wanted. */
extern void snn_approximate_aim(SnnApproximatePhase *phase, double ranks);

/* Goes on until so many rows have been passed in all.  False if the source gives up. */
extern bool snn_approximate_visit(SnnApproximatePhase *phase, double rows);
extern SnnVisited snn_approximate_visited(const SnnApproximatePhase *phase);

/* Adds all rows that may be within the bound.  False if it gives up. */
extern bool snn_approximate_search_bound(SnnApproximatePhase *phase, double bound_score);

/* Fills in this phase's part. */
extern void snn_approximate_report(const SnnApproximatePhase *phase, SnnProgress *progress);

/*
 * Adds so many wanted rows of least lower bound that the queue has not seen.  Returns a distance
 * that no other such row is below, or infinity if none is left.
 */
extern double snn_exact_pass(const SnnRequest *request, SnnLayoutSources layout, SnnQueue *queue,
							 size_t wanted);

/* Sorts all wanted rows that the queue has not seen. */
typedef struct SnnSortPhase SnnSortPhase;

extern SnnSortPhase *snn_sort_begin(const SnnRequest *request, SnnQueue *queue);
extern void snn_sort_end(SnnSortPhase *phase);

/* Adds the next row, and sets the lower bound of the one after.  False if there is none after. */
extern bool snn_sort_advance(SnnSortPhase *phase, double *frontier);

#endif
