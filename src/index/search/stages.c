/* Each stage visits more buckets, and passes their best rows on to their stored values. */
#include "postgres.h"

#include "portability/instr_time.h"
#include "storage/bufmgr.h"

#include "core/base/select.h"
#include "index/search/effort.h"
#include "index/search/filter.h"
#include "index/search/stages.h"
#include "index/storage/item_read.h"

/* A stage copes with this many times its ranks in overlapping intervals. */
#define BLURRED_RANKS 2

struct SnnStages
{
	SnnResults *results;
	SnnEffortPlan plan;
	int stage; /* -1 before the first */
	SnnFilter filter;
	bool exhausted;
};

SnnStages *
snn_stages_begin(SnnResults *results)
{
	SnnStages *stages = palloc(sizeof(SnnStages));

	stages->results = results;
	stages->stage = -1;
	stages->exhausted = false;
	snn_effort_plan(results->index, &stages->plan);
	if (stages->plan.exact)
		return NULL;
	snn_filter_begin(&stages->filter, results->index, results->probe, &stages->plan.settings,
					 results->memory);
	return stages;
}

static void
add_result(void *context, SnnLocator locator, const SnnItem *item)
{
	SnnResults *results = context;
	SnnResult result = snn_results_measure(results, item);

	result.distance = snn_likely_interval(&results->index->space, result.distance);
	snn_results_add(results, result);
}

static void
rerank(SnnStages *stages, size_t best)
{
	SnnResults *results = stages->results;
	SnnCandidates *candidates = stages->filter.candidates;
	SnnLocator *locators = palloc(sizeof(SnnLocator) * Min(best, candidates->count));
	size_t count = snn_candidates_take(&results->host, results->index->space.metric->simd,
									   candidates, best, locators);

	snn_result_heap_reserve(&results->host, &results->waiting, results->waiting.count + count);
	snn_rows_fetch(results->index, locators, count, add_result, results);
	results->counts.reranked += (int64) count;
	pfree(locators);
}

static bool
advance_filter(SnnStages *stages, double rows)
{
	instr_time start;
	instr_time end;

	if (!track_io_timing)
		return snn_filter_advance(&stages->filter, rows);

	INSTR_TIME_SET_CURRENT(start);

	bool advanced = snn_filter_advance(&stages->filter, rows);

	INSTR_TIME_SET_CURRENT(end);
	INSTR_TIME_SUBTRACT(end, start);
	stages->results->counts.filter_ms += INSTR_TIME_GET_MILLISEC(end);
	return advanced;
}

/* False if the stage would read too much. */
static bool
run_stage(SnnStages *stages)
{
	const SnnSettings *settings = &stages->plan.settings;
	SnnEffort effort = snn_effort_of_stage(&stages->plan, ++stages->stage);
	SnnFilter *filter = &stages->filter;
	double passing = filter->scores ? effort.rerank : effort.candidates;
	double most = (double) stages->results->memory / SNN_BYTES_PER_RESULT;
	bool by_hand = settings->candidates || settings->rerank || !settings->double_filter;

	if (Min(passing, stages->plan.rows) > most ||
		(double) stages->results->counts.reranked > most ||
		(!by_hand && passing > stages->plan.rows / 3) || !advance_filter(stages, effort.candidates))
		return false;

	/* Without the second filter, a hand-set K is met exactly, as in the papers. */
	bool all =
		passing >= (double) filter->candidates->count || !(filter->scores || settings->candidates);

	rerank(stages, all ? filter->candidates->count : (size_t) ceil(passing));
	stages->exhausted = filter->finished && all;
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
 * Where 8 bits hardly tell the nearest rows apart, any of many may be the true ones.  The stages
 * for all of those then run at once.
 */
static bool
widen(SnnStages *stages, double taken)
{
	double ranks = snn_stage_ranks(stages->stage + 1) - taken;

	do
		if (!run_stage(stages))
			return false;
	while (!stages->exhausted && taken + contenders_for(&stages->results->waiting, ranks) >
									 BLURRED_RANKS * snn_stage_ranks(stages->stage));
	return true;
}

bool
snn_stages_cover(SnnStages *stages, double taken)
{
	const SnnResultHeap *waiting = &stages->results->waiting;

	while (!stages->exhausted &&
		   (waiting->count == 0 || taken >= snn_stage_ranks(stages->stage) ||
			(taken > snn_stage_ranks(0) && (double) waiting->count < taken / 8)))
		if (!widen(stages, taken))
			return false;
	return waiting->count > 0;
}

void
snn_stages_count(const SnnStages *stages, SnnScanCounts *counts)
{
	const SnnFilter *filter = &stages->filter;
	size_t block_size = snn_block_size(stages->results->index->space.wide);

	counts->buckets += filter->buckets;
	counts->rows += filter->rows;
	counts->pivot_distances += filter->walk.pivot_distances;
	if (filter->scores)
		counts->filter_bytes =
			filter->rows * (int64) (block_size / SNN_BLOCK_ROWS + sizeof(SnnLocator));
}
