/*
 * Scores of vectors are estimates less a few standard errors, so a row is measured if its score is
 * below the distance to beat.  Other scores only tend to grow with the distance, so rows are
 * measured in their order until the best have stopped coming.
 */
#include "postgres.h"

#include <float.h>

#include "core/base/select.h"
#include "core/buckets/scores.h"
#include "index/search/ball_rerank.h"
#include "index/search/ball_visits.h"

#define LEAST_BATCH 16

/* Listing candidates takes a pass over all, so it is done for several batches at once. */
#define POOL_GROWTH 8

/* A row that is just within a bound is missed if its score is off by so many standard errors. */
#define SURE_ERRORS 3.5

static SnnSimd
simd_of(const SnnBallRerank *rerank)
{
	return rerank->search->results->index->space.metric->simd;
}

/* With rows whose scores, lowered by so many times their bucket's optimism, are within a limit. */
static void
fill_pool(SnnBallRerank *rerank, float limit, float leniency)
{
	SnnFilter *filter = &rerank->search->filter;
	SnnCandidates *pool = &rerank->pool;
	const SnnBucket *end = filter->balls->buckets + filter->buckets;
	uint32 places[SNN_MAX_LEAF_ROWS];

	for (const SnnBucket *bucket = filter->balls->buckets; bucket < end; bucket++)
	{
		float lowering = leniency * bucket->optimism;
		float most = lowering > 0 ? fminf(limit + lowering, FLT_MAX) : limit;

		if (bucket->best_score > most)
			continue;

		const float *scores = filter->candidates->scores + bucket->first;
		SnnLocator *rows = filter->candidates->rows + bucket->first;
		size_t count = snn_scores_list(simd_of(rerank), scores, bucket->count, most, places);

		snn_candidates_reserve(&filter->host, pool, Max(count, 4 * LEAST_BATCH));
		for (const uint32 *place = places; place < places + count; place++)
		{
			if (!rows[*place])
				continue;
			pool->scores[pool->count] = scores[*place];
			pool->rows[pool->count++] = rows[*place];
			rows[*place] = 0;
			rerank->pool_waiting++;
		}
	}
}

static void
measure(void *context, SnnResult result)
{
	SnnBallRerank *rerank = context;
	SnnResults *results = rerank->search->results;

	snn_rerank_add(results, result);
	if (rerank->findings.depth > 0)
		snn_findings_add(&results->host, &rerank->findings, result.distance.upper,
						 rerank->batch_place);
}

/* Drops places whose score is the limit itself, from the end, until no more than so many are left.
 */
static size_t
keep_best(const float *scores, uint32 *places, size_t count, float limit, size_t most)
{
	size_t below = 0;
	size_t kept = 0;

	for (size_t i = 0; i < count; i++)
		below += scores[places[i]] < limit;

	size_t ties = most > below ? most - below : 0;

	for (size_t i = 0; i < count; i++)
		if (scores[places[i]] < limit || (ties > 0 && ties--))
			places[kept++] = places[i];
	return kept;
}

/* About so many of the pool's best that are not above the limit.  Returns how many there were. */
static size_t
measure_batch(SnnBallRerank *rerank, size_t wanted, float limit)
{
	SnnCandidates *pool = &rerank->pool;

	if (rerank->pool_waiting == 0)
		return 0;
	if (rerank->pool_waiting > wanted)
		limit = fminf(limit, snn_scores_limit(simd_of(rerank), pool->scores, pool->count, wanted));

	uint32 *batch = palloc(sizeof(uint32) * rerank->pool_waiting);
	size_t count = snn_scores_list(simd_of(rerank), pool->scores, pool->count, limit, batch);

	/* There may be any number of copies. */
	if (count / 2 > wanted)
		count = keep_best(pool->scores, batch, count, limit, 2 * wanted);
	for (size_t i = 0; i < count; i++)
	{
		pool->scores[batch[i]] = INFINITY;
		batch[i] = pool->rows[batch[i]];
	}
	rerank->pool_waiting -= count;
	rerank->batch_place = (double) rerank->findings.count + ((double) count - 1) / 2;
	snn_results_estimate(rerank->search->results, batch, count, measure, rerank);
	pfree(batch);
	return count;
}

/*
 * The score of a row that is as far as the last of so many waiting ones.  Their errors and those of
 * the scores seldom add up, so half of the former is allowed for.
 */
static float
score_to_beat(const SnnResults *results, size_t ranks)
{
	const SnnSpace *space = &results->index->space;
	const SnnResultHeap *waiting = &results->waiting;

	if (waiting->count < ranks)
		return FLT_MAX;

	double *distances = palloc(sizeof(double) * waiting->count);

	for (size_t i = 0; i < waiting->count; i++)
	{
		SnnInterval distance = waiting->items[i].distance;
		double likely = distance.upper - (distance.upper - distance.lower) / 4;

		distances[i] = isnan(likely) ? INFINITY : likely;
	}

	double score = space->ops->score_at(space, results->probe,
										snn_select(distances, waiting->count, ranks - 1));

	pfree(distances);
	return score < FLT_MAX ? (float) fmax(score, -FLT_MAX) : FLT_MAX;
}

static bool
has_room(const SnnResults *results)
{
	return (size_t) results->counts.reranked * SNN_BYTES_PER_RESULT <= results->memory;
}

/* The distance to beat only falls, so one listing is enough. */
static void
measure_within_bounds(SnnBallRerank *rerank, size_t ranks)
{
	SnnResults *results = rerank->search->results;
	float limit = score_to_beat(results, ranks);

	fill_pool(rerank, limit, 0);
	while (has_room(results) &&
		   measure_batch(rerank, Max(LEAST_BATCH, (size_t) results->counts.reranked), limit) > 0 &&
		   rerank->pool_waiting > 0)
		limit = score_to_beat(results, ranks);
}

static void
measure_while_finding(SnnBallRerank *rerank, double ranks, double taken)
{
	SnnApproximation *search = rerank->search;
	const SnnCandidates *candidates = search->filter.candidates;
	double misses = SNN_RERANK_MISS_SHARE * (1 - search->plan.recall);
	size_t listed = 0; /* the pool has had the best so many */

	while (has_room(search->results) && (taken + (double) search->results->waiting.count < ranks ||
										 !snn_enough_rows(&rerank->findings, ranks, misses)))
	{
		size_t batch = Max(LEAST_BATCH, rerank->findings.count / 4);

		if (rerank->findings.count + batch > listed || rerank->pool_waiting == 0)
		{
			listed = POOL_GROWTH * (Max(rerank->findings.count, listed) + batch);
			fill_pool(
				rerank,
				snn_scores_limit(simd_of(rerank), candidates->scores, candidates->count, listed),
				0);
		}
		if (measure_batch(rerank, batch, FLT_MAX) == 0 && listed >= candidates->count)
			return;
	}
}

void
snn_ball_rerank(SnnBallRerank *rerank, double ranks, double taken, float first_limit)
{
	SnnResults *results = rerank->search->results;
	const SnnSpace *space = &results->index->space;
	bool bounded = snn_scores_bound_distances(space, results->probe);

	if (!bounded)
		snn_findings_deepen(&results->host, &rerank->findings, snn_row_rule_depth(ranks));
	fill_pool(rerank, first_limit, 0);
	measure_batch(rerank, (size_t) ranks, first_limit);
	if (bounded)
		measure_within_bounds(rerank, (size_t) (ranks - taken));
	else
		measure_while_finding(rerank, ranks, taken);
}

bool
snn_ball_rerank_within(SnnBallRerank *rerank, float limit)
{
	SnnResults *results = rerank->search->results;
	double optimism = rerank->search->filter.balls->optimism;

	fill_pool(rerank, limit, (float) (SURE_ERRORS / optimism - 1));
	if (((size_t) results->counts.reranked + rerank->pool_waiting) * SNN_BYTES_PER_RESULT >
		results->memory)
		return false;
	measure_batch(rerank, rerank->pool_waiting, FLT_MAX);
	return true;
}
