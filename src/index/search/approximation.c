/* Starts an approximate search, and passes its candidates on to their stored values. */
#include "postgres.h"

#include "index/search/approximation.h"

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
	snn_filter_begin(&search->filter, results->index, results->probe, &search->plan.settings,
					 &results->directions.admission, results->memory);
	return search->plan.settings.buckets && !visit_counted_buckets(search) ? NULL : search;
}

void
snn_rerank_add(void *context, SnnResult result)
{
	SnnResults *results = context;

	/* The table decides for a row that may be on either side of the bound. */
	if (!(result.distance.lower <= results->directions.bound &&
		  results->directions.bound < result.distance.upper))
		result.distance = snn_likely_interval(&results->index->space, result.distance);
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

	snn_results_fetch(results, locators, count, snn_rerank_add, results);
	pfree(locators);
}
