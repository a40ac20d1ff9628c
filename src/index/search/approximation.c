/* Starts an approximate search, and passes its candidates on to their stored values. */
#include "postgres.h"

#include "core/recall/lateness.h"
#include "index/search/approximation.h"

/* Beyond those of the second filter, so that rounded values lose fewer rows than that does. */
#define SPARE_DEVIATIONS 0.7

/* Lowers K to the rows of the first buckets.  False if the filter gives up. */
static bool
visit_counted_buckets(SnnApproximation *search)
{
	SnnSettings *settings = &search->plan.settings;
	SnnFilter *filter = &search->filter;
	int64 most = snn_settings.candidates ? settings->candidates : PG_INT32_MAX;

	while (filter->buckets < settings->buckets && filter->rows < most && !filter->finished)
		if (!snn_filter_advance(filter, (double) snn_filter_passed(filter) + 1))
			return false;
	settings->candidates = (int) Max(1, Min(filter->rows, most));
	return true;
}

SnnApproximation *
snn_approximation_begin(SnnResults *results)
{
	SnnApproximation *search = palloc(sizeof(SnnApproximation));

	search->results = results;
	search->stage = -1;
	search->exhausted = false;
	search->reranked_before = results->counts.reranked;
	snn_effort_plan(results->index, &search->plan);
	if (search->plan.exact)
		return NULL;
	results->deviations = SPARE_DEVIATIONS + snn_optimism_for(SNN_RERANK_MISS_SHARE *
															  Max(1 - search->plan.recall, 1e-4));
	snn_filter_begin(&search->filter, results->index, results->probe, &search->plan.settings,
					 &results->directions.admission, results->memory);
	return search->plan.settings.buckets && !visit_counted_buckets(search) ? NULL : search;
}

void
snn_rerank_add(void *context, SnnResult result)
{
	SnnResults *results = context;

	snn_results_add(results, result);
	results->counts.reranked++;
}

void
snn_rerank_best(SnnApproximation *search, size_t best)
{
	SnnResults *results = search->results;
	SnnCandidates *candidates = search->filter.candidates;
	SnnLocator *locators = palloc(sizeof(SnnLocator) * Min(best, candidates->count));
	size_t count = snn_candidates_take(&results->host, results->index->space.metric->simd,
									   candidates, best, locators);

	snn_results_estimate(results, locators, count, snn_rerank_add, results);
	pfree(locators);
}
