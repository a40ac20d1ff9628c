/* What an approximate search has, in either layout. */
#ifndef SNN_INDEX_SEARCH_APPROXIMATION_H
#define SNN_INDEX_SEARCH_APPROXIMATION_H

#include "index/search/effort.h"
#include "index/search/filter.h"

typedef struct SnnApproximation
{
	SnnResults *results;
	SnnEffortPlan plan;
	SnnFilter filter;
	int stage; /* of the recall curve; -1 before the first */
	bool exhausted;
	int64 reranked_before; /* by an earlier start of the same search */
} SnnApproximation;

/* NULL if the settings, or the lack of a curve or of rows, call for an exact search. */
extern SnnApproximation *snn_approximation_begin(SnnResults *results);

/* Adds a measured candidate to the results.  For snn_results_estimate, with them as its context. */
extern void snn_rerank_add(void *context, SnnResult result);

/* Measures those of the best so many candidates that have not been measured. */
extern void snn_rerank_best(SnnApproximation *search, size_t best);

#endif
