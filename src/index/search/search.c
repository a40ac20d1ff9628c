/*
 * Rows go out in the order of their lower bounds, and the executor settles the exact order where
 * two intervals overlap.  A search moves one way through three sources of rows: the filters, in
 * widening stages; exact passes, once a stage would read too much; and the remainder.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "portability/instr_time.h"

#include "core/base/select.h"
#include "index/base/server_host.h"
#include "index/search/effort.h"
#include "index/search/exact.h"
#include "index/search/filter.h"
#include "index/search/remainder.h"
#include "index/search/search.h"
#include "index/storage/item_read.h"

#define MIN_MEMORY ((size_t) 16 << 20)

/* What a row that has passed the filters takes, with the slack of growing arrays. */
#define BYTES_PER_RESULT 64

/* Each exact pass finds this many times the rows returned so far. */
#define EXACT_GROWTH 64

/* A stage copes with this many times its ranks in overlapping intervals. */
#define BLURRED_RANKS 2

typedef enum Source
{
	SOURCE_FILTERS,
	SOURCE_EXACT,
	SOURCE_REMAINDER
} Source;

static inline bool
nearer(const SnnResult *a, const SnnResult *b)
{
	return a->distance.lower < b->distance.lower ||
		   (a->distance.lower == b->distance.lower && a->id < b->id);
}

static inline bool
smaller(const double *a, const double *b)
{
	return *a < *b;
}

SNN_DEFINE_HEAP(Results, results, SnnResult, nearer)
SNN_DEFINE_HEAP(Guesses, guesses, double, smaller)

struct SnnSearch
{
	SnnIndex *index;
	const SnnProbe *probe;
	bool null_query;
	SnnHost host;
	size_t memory;
	SnnScanCounts counts;
	int64 pages_before;

	Source source;
	bool exhausted; /* the source has no rows but those in results */
	Results results;
	SnnReturned returned;
	size_t overlooked;	  /* of the returned rows */
	double highest_upper; /* of the returned rows */

	/* The likely distances of returned rows that the executor is still holding back. */
	Guesses held;

	SnnEffortPlan plan;
	int stage; /* -1 before the first */
	SnnFilter *filter;
	SnnRemainder *remainder;
};

SnnSearch *
snn_search_begin(SnnIndex *index, const SnnValue *query)
{
	SnnSearch *search = palloc0(sizeof(SnnSearch));

	search->index = index;
	search->null_query = !query;
	search->host = snn_server_host(1);
	search->memory = Max((size_t) work_mem * 1024, MIN_MEMORY);
	search->pages_before = index->pages_read;
	search->returned.floor = search->highest_upper = -INFINITY;
	search->stage = -1;
	search->source = SOURCE_REMAINDER;
	if (query && snn_index_has_values(index))
	{
		snn_column_check_length(index->column, index->meta.length,
								snn_column_length(index->column, *query));
		search->probe =
			index->space.ops->prepare(&index->space, &search->host, *query, index->scratch);
	}
	if (search->probe)
	{
		snn_effort_plan(index, &search->plan);
		search->source = search->plan.exact ? SOURCE_EXACT : SOURCE_FILTERS;
	}
	return search;
}

static void
switch_to(SnnSearch *search, Source source)
{
	search->source = source;
	search->exhausted = false;
	search->results.count = 0;
}

static void
add_result(void *context, SnnLocator locator, const SnnItem *item)
{
	SnnSearch *search = context;
	const SnnSpace *space = &search->index->space;
	SnnResult result = {space->ops->measure(space, search->probe, item->body),
						snn_tid_to_id(&item->header.tid)};

	search->counts.distances++;
	if (result.distance.lower >= search->returned.floor)
		results_push(&search->host, &search->results, result);
	else
		search->counts.late++;
}

/* Passes the best candidates on to their stored values. */
static void
rerank(SnnSearch *search, size_t best)
{
	SnnCandidates *candidates = search->filter->candidates;
	SnnLocator *locators = palloc(sizeof(SnnLocator) * Min(best, candidates->count));
	size_t count = snn_candidates_take(&search->host, search->index->space.metric->simd, candidates,
									   best, locators);

	results_reserve(&search->host, &search->results, search->results.count + count);
	snn_rows_fetch(search->index, locators, count, add_result, search);
	search->counts.reranked += (int64) count;
	pfree(locators);
}

static bool
advance_filter(SnnSearch *search, double rows)
{
	instr_time start;
	instr_time end;

	if (!track_io_timing)
		return snn_filter_advance(search->filter, rows);
	INSTR_TIME_SET_CURRENT(start);

	bool advanced = snn_filter_advance(search->filter, rows);

	INSTR_TIME_SET_CURRENT(end);
	INSTR_TIME_SUBTRACT(end, start);
	search->counts.filter_ms += INSTR_TIME_GET_MILLISEC(end);
	return advanced;
}

static void
run_stage(SnnSearch *search)
{
	const SnnSettings *settings = &search->plan.settings;
	SnnEffort effort = snn_effort_of_stage(&search->plan, ++search->stage);

	if (!search->filter)
	{
		search->filter = palloc(sizeof(SnnFilter));
		snn_filter_begin(search->filter, search->index, search->probe, settings, search->memory);
	}

	SnnFilter *filter = search->filter;
	double passing = filter->scores ? effort.rerank : effort.candidates;
	bool by_hand = settings->candidates || settings->rerank || !settings->double_filter;

	if (Min(passing, search->plan.rows) * BYTES_PER_RESULT > (double) search->memory ||
		(double) search->counts.reranked * BYTES_PER_RESULT > (double) search->memory ||
		(!by_hand && passing > search->plan.rows / 3) || !advance_filter(search, effort.candidates))
	{
		switch_to(search, SOURCE_EXACT);
		return;
	}

	/* Without the second filter, a hand-set K is met exactly, as in the papers. */
	bool all =
		passing >= (double) filter->candidates->count || !(filter->scores || settings->candidates);

	rerank(search, all ? filter->candidates->count : (size_t) ceil(passing));
	search->exhausted = filter->finished && all;
}

/* A little above the middle: to take a held row for returned would widen the search for nothing. */
static double
likely_distance(const SnnResult *result)
{
	const SnnInterval *distance = &result->distance;

	return isfinite(distance->upper) ? 0.4 * distance->lower + 0.6 * distance->upper
									 : distance->upper;
}

/* How many rows the executor will have read once it has returned so many. */
static double
rows_pulled_for(const SnnSearch *search, double ranks)
{
	const Results *results = &search->results;
	double pulled = (double) search->returned.rows.count;

	if (results->count == 0 || ranks <= pulled ||
		results->items[0].distance.lower == results->items[0].distance.upper)
		return ranks;

	double *distances = palloc(sizeof(double) * results->count);

	for (size_t i = 0; i < results->count; i++)
		distances[i] = likely_distance(&results->items[i]);

	double last =
		snn_select(distances, results->count, Min((size_t) (ranks - pulled), results->count) - 1);

	for (size_t i = 0; i < results->count; i++)
		pulled += results->items[i].distance.lower <= last;
	pfree(distances);
	return pulled;
}

/*
 * Where 8 bits hardly tell the nearest rows apart, any of many may be the true ones.  The stages
 * for all of those then run at once, before some come too late.
 */
static void
widen(SnnSearch *search)
{
	double ranks = snn_stage_ranks(search->stage + 1);

	do
		run_stage(search);
	while (search->source == SOURCE_FILTERS && !search->exhausted &&
		   rows_pulled_for(search, ranks) > BLURRED_RANKS * snn_stage_ranks(search->stage));
}

/* Whether the returned rows are coming near the end of what has been found. */
static bool
stage_is_spent(const SnnSearch *search)
{
	double returned = (double) search->returned.rows.count - (double) search->overlooked;

	return search->results.count == 0 ||
		   returned - (double) search->held.count >= snn_stage_ranks(search->stage) ||
		   (returned > snn_stage_ranks(0) && (double) search->results.count < returned / 8);
}

static void
run_exact_pass(SnnSearch *search)
{
	size_t wanted = EXACT_GROWTH * Max(1, search->returned.rows.count);
	size_t found;

	if (wanted * BYTES_PER_RESULT > search->memory / 2)
	{
		switch_to(search, SOURCE_REMAINDER);
		return;
	}
	snn_id_set_sort(&search->returned.rows);

	SnnResult *nearest = snn_exact_nearest(search->index, search->probe, &search->returned, wanted,
										   &found, &search->counts);

	for (size_t i = 0; i < found; i++)
		results_push(&search->host, &search->results, nearest[i]);
	if (nearest)
		pfree(nearest);
	search->exhausted = found < wanted;
}

/* Leaves a result to return, or the remainder as the source. */
static void
refill(SnnSearch *search)
{
	while (search->source != SOURCE_REMAINDER)
	{
		if (search->results.count > 0 &&
			(search->exhausted || search->source == SOURCE_EXACT || !stage_is_spent(search)))
			return;

		/* Overflowed scores pass no filter, so an exact pass follows even exhausted filters. */
		if (search->exhausted)
			switch_to(search, search->source + 1);
		else if (search->source == SOURCE_FILTERS)
			widen(search);
		else
			run_exact_pass(search);
	}
}

static SnnAnswer
take_result(SnnSearch *search)
{
	SnnReturned *returned = &search->returned;
	SnnResult result = results_pop(&search->results);
	double lower = result.distance.lower;
	double upper = result.distance.upper;

	/* A row whose interval meets no other's needs no second look at the table. */
	bool settled = lower == upper || (search->highest_upper < lower && search->results.count > 0 &&
									  upper < search->results.items[0].distance.lower);

	snn_id_set_add(&returned->rows, result.id);
	returned->floor = settled ? upper : lower;
	search->highest_upper = fmax(search->highest_upper, upper);
	while (search->held.count > 0 && search->held.items[0] <= lower)
		guesses_pop(&search->held);
	if (!settled)
		guesses_push(&search->host, &search->held, likely_distance(&result));
	return (SnnAnswer){.tid = snn_id_to_tid(result.id), .recheck = !settled, .distance = lower};
}

bool
snn_search_next(SnnSearch *search, SnnAnswer *answer)
{
	refill(search);
	if (search->source != SOURCE_REMAINDER)
		*answer = take_result(search);
	else
	{
		if (!search->remainder)
		{
			snn_id_set_sort(&search->returned.rows);
			search->remainder =
				snn_remainder_begin(search->index, search->probe, search->null_query,
									&search->returned, &search->counts);
		}
		if (!snn_remainder_next(search->remainder, answer))
			return false;
	}
	search->counts.returned++;
	return true;
}

void
snn_search_overlook(SnnSearch *search)
{
	search->overlooked++;
}

SnnScanCounts
snn_search_counts(const SnnSearch *search)
{
	SnnScanCounts counts = search->counts;
	const SnnFilter *filter = search->filter;

	counts.pages = search->index->pages_read - search->pages_before;
	if (filter)
	{
		counts.buckets += filter->buckets;
		counts.rows += filter->rows;
		counts.pivot_distances += filter->walk.pivot_distances;
		if (filter->scores)
			counts.filter_bytes =
				filter->rows * (int64) (snn_block_size(search->index->space.wide) / SNN_BLOCK_ROWS +
										sizeof(SnnLocator));
	}
	return counts;
}

void
snn_search_end(SnnSearch *search)
{
	if (search->remainder)
		snn_remainder_end(search->remainder);
}
