/*
 * A search does not know its LIMIT, so it covers ranks in steps: 10, 20, 50, 100 and so on.  Each
 * step visits buckets until the best of them have stopped coming, and then measures rows.  A
 * hand-set effort replaces those rules, and a recall curve that the user has had measured is a
 * floor.
 */
#include "postgres.h"

#include <float.h>

#include "core/base/ranked.h"
#include "core/buckets/scores.h"
#include "index/search/ball_bound.h"
#include "index/search/ball_rerank.h"
#include "index/search/ball_search.h"
#include "index/search/ball_visits.h"

/* The rule is asked again after this share of more rows. */
#define GROWTH 0.125

/* Or after this share of what it finds lacking, up to as many rows again. */
#define LEAP 0.7

/* An exact search is quicker for more than this share of the rows. */
#define MOST_RANKS 0.2

/* For each rank.  A few strays that come early say nothing of where the other admitted rows are. */
#define LEAST_ADMITTED 20

struct SnnBallSearch
{
	SnnApproximation *base;
	int steps;
	double ranks;
	double caution; /* divides the misses that are allowed */
	SnnBallRerank rerank;
	SnnFindings buckets; /* without the repeats, which say nothing of the order */
	uint32 noted;

	/*
	 * The best rows by score, how many of them each bucket has, and how many buckets have any.
	 * Scores and buckets are inverted, which puts the worst and latest on top.
	 */
	SnnRankedHeap best;
	uint32 *held;
	size_t held_capacity;
	size_t holders;
};

SnnBallSearch *
snn_ball_search_begin(SnnApproximation *approximation)
{
	SnnBallSearch *search = palloc(sizeof(SnnBallSearch));

	*search = (SnnBallSearch){approximation, .rerank.search = approximation};
	return search;
}

static float
worst_of_best(const SnnBallSearch *search)
{
	return (double) search->best.count < search->ranks
			   ? FLT_MAX
			   : (float) fmin(FLT_MAX, fmax(-snn_ranked_priority(search->best.items[0]), -FLT_MAX));
}

static void
offer_rows(SnnBallSearch *search, uint32 number)
{
	const SnnFilter *filter = &search->base->filter;
	const SnnBucket *bucket = &filter->balls->buckets[number];
	const float *scores = filter->candidates->scores + bucket->first;
	SnnRankedHeap *best = &search->best;
	uint32 places[SNN_MAX_LEAF_ROWS];
	size_t count = bucket->best_score < worst_of_best(search)
					   ? snn_scores_list(filter->index->space.metric->simd, scores, bucket->count,
										 worst_of_best(search), places)
					   : 0;

	search->held[number] = 0;
	for (const uint32 *place = places; place < places + count; place++)
	{
		SnnRanked row = snn_ranked(-scores[*place], ~number);

		if ((double) best->count < search->ranks)
			snn_ranked_heap_push_reserved(best, row);
		else if (row > best->items[0])
		{
			search->holders -= --search->held[~snn_ranked_place(best->items[0])] == 0;
			snn_ranked_heap_replace_top(best, row);
		}
		else
			continue;
		search->holders += search->held[number]++ == 0;
	}
}

static void
note_new_buckets(SnnBallSearch *search)
{
	const SnnFilter *filter = &search->base->filter;

	search->held = snn_array_reserve(&filter->host, search->held, sizeof(uint32), search->noted,
									 &search->held_capacity, filter->buckets);
	for (; search->noted < filter->buckets; search->noted++)
	{
		const SnnBucket *bucket = &filter->balls->buckets[search->noted];

		if (!bucket->repeats)
			snn_findings_add(&filter->host, &search->buckets,
							 bucket->best_score + (double) bucket->optimism,
							 (double) search->buckets.count + bucket->blanks);
		offer_rows(search, search->noted);
	}
	search->buckets.blanks = filter->balls->blanks;
}

static void
begin_step(SnnBallSearch *search)
{
	const SnnHost *host = &search->base->filter.host;

	search->ranks = search->steps == 0 ? 10 : search->ranks * (search->steps % 3 == 2 ? 2.5 : 2);
	search->steps++;
	search->best.count = search->holders = 0;
	snn_ranked_heap_reserve(host, &search->best, (size_t) search->ranks);
	snn_findings_deepen(host, &search->buckets, snn_bucket_rule_depth(search->ranks));
	for (uint32 number = 0; number < search->noted; number++)
		offer_rows(search, number);
}

/* Admitted rows may lie together, far along the walk.  The counts of all are estimates. */
static double
share_visited(const SnnFilter *filter, double all)
{
	const SnnAdmission *admission = &filter->balls->admission;
	double admitted = admission->rows && !admission->rows->has_whole_pages
						  ? (double) admission->rows->members.count
						  : all;

	if (admission->test_count > 0)
		admitted = Min(admitted, admission->share * all);
	return Min(0.9, Min((double) snn_filter_passed(filter) / all,
						(double) filter->rows / Max(admitted, 1)));
}

/* False if the filter gives up. */
static bool
visit_enough(SnnBallSearch *search, double least_rows)
{
	SnnFilter *filter = &search->base->filter;
	const SnnEffortPlan *plan = &search->base->plan;
	double misses = (1 - SNN_RERANK_MISS_SHARE) * (1 - plan->recall) /
					(search->caution * filter->index->space.caution);
	double rows = least_rows = Max(least_rows, search->ranks);

	while (snn_filter_advance(filter, rows))
	{
		note_new_buckets(search);

		double lacking = plan->settings.candidates
							 ? 0
							 : snn_buckets_lacking(&search->buckets, search->ranks, search->holders,
												   share_visited(filter, plan->rows), misses);

		if (filter->finished ||
			(lacking <= 1 &&
			 (double) filter->rows >=
				 Max(least_rows, filter->refused ? LEAST_ADMITTED * search->ranks : 0)))
			return true;
		rows =
			(double) snn_filter_passed(filter) * (1 + fmin(1, fmax(GROWTH, LEAP * (lacking - 1))));
	}
	return false;
}

/* Without the second filter, a hand-set K is met exactly, as in the papers. */
static void
measure_unfiltered(SnnApproximation *base, double rows)
{
	SnnCandidates *candidates = base->filter.candidates;

	memset(candidates->scores, 0, sizeof(float) * candidates->count);
	snn_rerank_best(base, base->plan.settings.candidates ? (size_t) rows : candidates->count);
}

static bool
run_step(SnnBallSearch *search, double taken)
{
	SnnApproximation *base = search->base;
	const SnnEffortPlan *plan = &base->plan;
	const SnnSettings *settings = &plan->settings;
	double most = (double) base->results->memory / SNN_BYTES_PER_RESULT;

	if (search->steps > 0 && (double) base->results->counts.reranked + 2 * search->ranks > most)
		return false;
	do
		begin_step(search);
	while (search->ranks <= taken);
	if (!settings->candidates && search->ranks > MOST_RANKS * plan->rows)
		return false;
	while (base->stage < 0 || snn_stage_ranks(base->stage) < search->ranks)
		base->stage++;

	SnnEffort effort = snn_effort_of_stage(plan, base->stage);
	bool has_curve = plan->curve.rows > 0;

	if (!visit_enough(search, has_curve || settings->candidates ? effort.candidates : 0) ||
		(settings->double_filter ? settings->rerank : (double) base->filter.rows) > most)
		return false;
	if (!settings->double_filter)
		measure_unfiltered(base, effort.candidates);
	else if (!settings->rerank)
		snn_ball_rerank(&search->rerank, search->ranks, taken, worst_of_best(search));
	if (settings->double_filter && (settings->rerank || (has_curve && !settings->candidates)))
		snn_rerank_best(base, (size_t) fmin(effort.rerank, most));
	base->exhausted = base->filter.finished && search->ranks >= (double) base->filter.rows;
	return true;
}

bool
snn_ball_search_cover(SnnBallSearch *search, double taken, double beyond)
{
	const SnnResultHeap *waiting = &search->base->results->waiting;

	search->caution = 1 + 2 * beyond / Max(taken, 1);
	while (!search->base->exhausted && (waiting->count == 0 || taken + beyond >= search->ranks))
		if (!run_step(search, taken))
			return false;
	return waiting->count > 0;
}

bool
snn_ball_search_settle(SnnBallSearch *search, double taken)
{
	const SnnApproximation *base = search->base;
	const SnnResults *results = base->results;

	if (base->filter.finished &&
		results->counts.reranked - base->reranked_before >= base->filter.rows)
		return true;
	return results->waiting.count > 0 &&
		   results->waiting.items[0].distance.lower > results->directions.bound &&
		   snn_ball_bound_settle(&search->rerank, taken);
}
