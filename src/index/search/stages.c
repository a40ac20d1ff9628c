/* Each stage visits more buckets, and passes their best rows on to their stored values. */
#include "postgres.h"

#include "core/base/select.h"
#include "index/search/stages.h"

/* A stage copes with this many times its ranks in overlapping intervals. */
#define BLURRED_RANKS 2

/* False if the stage would read too much. */
static bool
run_stage(SnnApproximation *search)
{
	const SnnSettings *settings = &search->plan.settings;
	SnnEffort effort = snn_effort_of_stage(&search->plan, ++search->stage);
	SnnFilter *filter = &search->filter;
	double passing = filter->scores ? effort.rerank : effort.candidates;
	double most = (double) search->results->memory / SNN_BYTES_PER_RESULT;
	bool by_hand = settings->candidates || settings->rerank || !settings->double_filter;

	if (Min(passing, search->plan.rows) > most ||
		(double) search->results->counts.reranked > most ||
		(!by_hand && passing > search->plan.rows / 3) ||
		!snn_filter_advance(filter, effort.candidates))
		return false;

	/* Without the second filter, a hand-set K is met exactly, as in the papers. */
	bool all =
		passing >= (double) filter->candidates->count || !(filter->scores || settings->candidates);

	snn_rerank_best(search, all ? filter->candidates->count : (size_t) ceil(passing));
	search->exhausted = filter->finished && all;
	return true;
}

/* How many of the waiting rows may be among their nearest so many. */
static double
contenders_for(const SnnResultHeap *waiting, double ranks)
{
	double contenders = 0;

	if (waiting->count == 0 || ranks < 1 ||
		waiting->items[0].distance.lower == waiting->items[0].distance.upper)
		return ranks;

	double *middles = palloc(sizeof(double) * waiting->count);

	for (size_t i = 0; i < waiting->count; i++)
	{
		SnnInterval distance = waiting->items[i].distance;

		middles[i] = isfinite(distance.upper) ? distance.lower / 2 + distance.upper / 2 : INFINITY;
	}

	double last = snn_select(middles, waiting->count, Min((size_t) ranks, waiting->count) - 1);

	for (size_t i = 0; i < waiting->count; i++)
		contenders += waiting->items[i].distance.lower <= last;
	pfree(middles);
	return contenders;
}

/*
 * Where rounded values hardly tell the nearest rows apart, any of many may be the true ones.  The
 * stages for all of those then run at once.
 */
static bool
widen(SnnApproximation *search, double taken)
{
	double ranks = snn_stage_ranks(search->stage + 1) - taken;

	do
		if (!run_stage(search))
			return false;
	while (!search->exhausted && taken + contenders_for(&search->results->waiting, ranks) >
									 BLURRED_RANKS * snn_stage_ranks(search->stage));
	return true;
}

bool
snn_stages_cover(SnnApproximation *search, double taken)
{
	const SnnResultHeap *waiting = &search->results->waiting;

	while (!search->exhausted &&
		   (waiting->count == 0 || taken >= snn_stage_ranks(search->stage) ||
			(taken > snn_stage_ranks(0) && (double) waiting->count < taken / 8)))
		if (!widen(search, taken))
			return false;
	return waiting->count > 0;
}
