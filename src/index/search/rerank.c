/*
 * Measures candidates in the order of their scores, until the rest are unlikely to matter.
 *
 * Scores of vectors are estimates less a few standard errors, so a row is measured if its score is
 * below the distance to beat.  Other scores only tend to grow with the distance, so rows are
 * measured in their order until the best have stopped coming.
 */
#include "postgres.h"

#include <float.h>

#include "core/buckets/scores.h"
#include "core/recall/constants.h"
#include "index/search/rerank.h"
#include "index/storage/read_ahead.h"

#define LEAST_BATCH 16

/* Few searches measure more rows than this for each that they are to find. */
#define LIKELY_A_RANK 6

/* Listing candidates takes a pass over all, so it is done for several batches at once. */
#define POOL_GROWTH 8

static SnnSimd
simd_of(const SnnRerank *rerank)
{
	return rerank->request->index->space.metric->simd;
}

/* With rows whose scores, lowered by so many times their bucket's lowering, are within a limit. */
static void
fill_pool(SnnRerank *rerank, float limit, float leniency)
{
	const SnnBatch *input = rerank->input;
	SnnCandidates *pool = &rerank->pool;
	const SnnBucket *end = input->buckets.items + input->buckets.count;
	uint32 places[SNN_MAX_LEAF_ROWS];

	for (const SnnBucket *bucket = input->buckets.items; bucket < end; bucket++)
	{
		float lowering = leniency * bucket->lowering;
		float most = lowering > 0 ? fminf(limit + lowering, FLT_MAX) : limit;

		if (bucket->best_score > most)
			continue;

		const float *scores = input->candidates->scores + bucket->first;
		SnnLocator *rows = input->candidates->rows + bucket->first;
		size_t count = snn_scores_list(simd_of(rerank), scores, bucket->count, most, places);

		if (bucket->is_one_value && rerank->most_copies > 0 && leniency == 0)
			count = (size_t) fmin((double) count, rerank->most_copies);
		snn_candidates_reserve(&rerank->request->host, pool, Max(count, 4 * LEAST_BATCH));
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
add_hit(void *context, SnnHit hit)
{
	SnnRerank *rerank = context;

	snn_queue_add(rerank->output, hit);
	rerank->latest = hit.distance.upper;
	rerank->count++;
	rerank->request->counts->reranked++;
	if (rerank->history.depth > 0 && !isnan(rerank->place))
		snn_history_add(&rerank->request->host, &rerank->history, hit.distance.upper,
						rerank->place);
}

/* The rows arrive at a place in the history, unless that is NaN.  Frees the locators. */
static void
measure(SnnRerank *rerank, SnnLocator *locators, size_t count, double place)
{
	double deviations = snn_rerank_constants.spare_margin + snn_score_margin(rerank->recall, false);

	rerank->place = place;
	snn_measure_located(rerank->request, locators, count, rerank->is_sure ? INFINITY : deviations,
						add_hit, rerank);
	pfree(locators);
}

void
snn_rerank_best(SnnRerank *rerank, size_t best)
{
	SnnCandidates *candidates = rerank->input->candidates;
	SnnLocator *locators = palloc(sizeof(SnnLocator) * Min(best, candidates->count));
	size_t count =
		snn_candidates_take(&rerank->request->host, simd_of(rerank), candidates, best, locators);

	measure(rerank, locators, count, NAN);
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
measure_batch(SnnRerank *rerank, size_t wanted, float limit)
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
	measure(rerank, batch, count, (double) rerank->history.count + ((double) count - 1) / 2);
	return count;
}

/* The score of a row that is as far as the last of so many queued ones. */
static float
score_to_beat(const SnnRerank *rerank, size_t ranks)
{
	const SnnSpace *space = &rerank->request->index->space;

	if (rerank->output->hits.count < ranks)
		return FLT_MAX;

	double score =
		space->ops->score_at(space, rerank->request->probe,
							 snn_queue_distance_at(rerank->output, ranks, SNN_LIKELY_AT_MOST));

	return score < FLT_MAX ? (float) fmax(score, -FLT_MAX) : FLT_MAX;
}

static bool
has_room(const SnnRerank *rerank, size_t more)
{
	return rerank->count + more <= snn_request_most_rows(rerank->request);
}

/* Each batch would wait for the disk, so it is asked at once for all that are likely to follow. */
static void
read_pool_ahead(const SnnRerank *rerank, float limit, size_t most)
{
	const SnnCandidates *pool = &rerank->pool;
	uint32 *rows = palloc(sizeof(uint32) * rerank->pool_waiting);

	if (rerank->pool_waiting > most)
		limit = fminf(limit, snn_scores_limit(simd_of(rerank), pool->scores, pool->count, most));

	size_t count = snn_scores_list(simd_of(rerank), pool->scores, pool->count, limit, rows);

	for (size_t i = 0; i < count; i++)
		rows[i] = pool->rows[rows[i]];
	snn_measure_ahead(rerank->request, rows, Min(count, 2 * most));
	pfree(rows);
}

/* The distance to beat only falls, so one listing is enough. */
static void
measure_within_bounds(SnnRerank *rerank, size_t ranks)
{
	float limit = score_to_beat(rerank, ranks);

	fill_pool(rerank, limit, 0);
	if (rerank->pool_waiting > LEAST_BATCH && snn_reads_ahead(rerank->request->index))
		read_pool_ahead(rerank, limit, LIKELY_A_RANK * Max(ranks, LEAST_BATCH));
	while (has_room(rerank, 0) &&
		   measure_batch(rerank, Max(LEAST_BATCH, rerank->output->hits.count), limit) > 0 &&
		   rerank->pool_waiting > 0)
		limit = score_to_beat(rerank, ranks);
}

static void
measure_while_finding(SnnRerank *rerank, double ranks, double taken)
{
	const SnnCandidates *candidates = rerank->input->candidates;
	double misses = 1 - rerank->recall;
	size_t listed = 0; /* the pool has had the best so many */

	while (has_room(rerank, 0) && (taken + (double) rerank->output->hits.count < ranks ||
								   !snn_enough_rows(&rerank->history, ranks, misses)))
	{
		size_t batch = Max(LEAST_BATCH, rerank->history.count / 4);

		if (rerank->history.count + batch > listed || rerank->pool_waiting == 0)
		{
			listed = POOL_GROWTH * (Max(rerank->history.count, listed) + batch);
			fill_pool(
				rerank,
				snn_scores_limit(simd_of(rerank), candidates->scores, candidates->count, listed),
				0);
		}
		if (measure_batch(rerank, batch, FLT_MAX) == 0 && listed >= candidates->count)
			return;
	}
}

/* Measures a bucket's untaken rows that have at most this score, but no more than so many. */
static void
measure_in_bucket(SnnRerank *rerank, const SnnBucket *bucket, float limit, size_t most)
{
	SnnCandidates *candidates = rerank->input->candidates;
	SnnLocator *locators = palloc(sizeof(SnnLocator) * bucket->count);
	size_t count = 0;

	for (uint32 at = bucket->first; at < bucket->first + bucket->count && count < most; at++)
		if (candidates->rows[at] && candidates->scores[at] <= limit)
		{
			locators[count++] = candidates->rows[at];
			candidates->rows[at] = 0;
		}
	measure(rerank, locators, count, NAN);
}

/* Near copies err alike, so a few groups of them would seem enough.  One row speaks for each. */
static void
measure_best_group(SnnRerank *rerank)
{
	const SnnBucketList *buckets = &rerank->input->buckets;
	const SnnBucket *best = NULL;
	double least = INFINITY;

	for (const SnnBucket *bucket = buckets->items; bucket < buckets->items + buckets->count;
		 bucket++)
	{
		if (!bucket->is_tight || bucket->repeats || bucket->is_one_value)
			continue;
		rerank->latest = INFINITY;
		measure_in_bucket(rerank, bucket, bucket->best_score, 1);
		best = rerank->latest < least ? bucket : best;
		least = fmin(least, rerank->latest);
	}
	if (best)
		measure_in_bucket(rerank, best, FLT_MAX, best->count);
}

void
snn_rerank_adaptively(SnnRerank *rerank, double ranks, double taken, float first_limit)
{
	const SnnRequest *request = rerank->request;
	const SnnSpace *space = &request->index->space;
	bool bounded = snn_scores_bound_distances(space, request->probe);

	if (!bounded)
		snn_history_deepen(&request->host, &rerank->history, snn_row_rule_depth(ranks));
	if (space->metric->kind == SNN_METRIC_L1 && rerank->history.count == 0)
		measure_best_group(rerank);
	fill_pool(rerank, first_limit, 0);
	measure_batch(rerank, (size_t) ranks, first_limit);
	if (bounded)
		measure_within_bounds(rerank, (size_t) (ranks - taken));
	else
		measure_while_finding(rerank, ranks, taken);
}

bool
snn_rerank_within(SnnRerank *rerank, double score, bool is_lenient)
{
	float limit = (float) fmax(-FLT_MAX, fmin(score, FLT_MAX));
	const SnnRequest *request = rerank->request;
	double margin = snn_score_margin(request->settings.recall, snn_request_is_hand_set(request));

	fill_pool(rerank, limit,
			  is_lenient ? (float) (snn_rerank_constants.bound_margin / margin - 1) : 0);
	if (!has_room(rerank, rerank->pool_waiting))
		return false;
	measure_batch(rerank, rerank->pool_waiting, FLT_MAX);
	return true;
}
