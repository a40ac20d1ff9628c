/* A row that moves during a search may be scored twice.  The results know it the second time. */
#include "postgres.h"

#include "miscadmin.h"

#include "core/buckets/scores.h"
#include "core/recall/lateness.h"
#include "index/search/ball_visits.h"
#include "index/search/candidate_memory.h"
#include "index/search/effort.h"

#define USUAL_BUCKETS 256
#define MOST_RESTARTS 64

/* Shares of a ball's distance: for its spread to be tight, and for another centre to be the same.
 */
#define TIGHT 0.3
#define SAME_PLACE 0.1

/* Where K is set by hand, the second filter should hardly lose anything. */
#define HAND_SET_MISSES 0.003

void
snn_ball_visits_begin(SnnFilter *filter, const SnnProbe *probe, const SnnSettings *settings)
{
	SnnBallVisits *visits = filter->balls = palloc(sizeof(SnnBallVisits));
	double misses = settings->candidates ? HAND_SET_MISSES
										 : SNN_RERANK_MISS_SHARE * Max(1 - settings->recall, 1e-4);

	filter->scores = settings->double_filter && probe->scorer.tables;
	visits->optimism = snn_optimism_for(misses);
	visits->ahead_count = visits->restarts = 0;
	visits->tight_centre = (SnnValue){0};
	visits->bucket_capacity = USUAL_BUCKETS;
	visits->buckets = palloc(sizeof(SnnBucket) * USUAL_BUCKETS);
	visits->visited = (SnnIdSet){0};
	snn_ball_walk_begin(&visits->walk, filter->index, probe, false);
}

static uint64
version_of(BlockNumber block, uint64 stamp)
{
	return (uint64) block << 32 | (uint32) stamp;
}

static void
restart(SnnFilter *filter)
{
	SnnBallVisits *visits = filter->balls;

	for (size_t i = visits->visited.count; i < (size_t) filter->buckets; i++)
		snn_id_set_add(&visits->visited,
					   version_of(visits->buckets[i].block, visits->buckets[i].stamp));
	snn_id_set_sort(&visits->visited);
	visits->ahead_count = 0;
	visits->restarts++;
	snn_ball_walk_restart(&visits->walk);
}

static void
look_ahead(SnnFilter *filter)
{
	SnnBallVisits *visits = filter->balls;

	while (visits->ahead_count < SNN_BALLS_AHEAD &&
		   snn_ball_walk_next(&visits->walk, 0, &visits->ahead[visits->ahead_count]))
		snn_page_prefetch(filter->index, visits->ahead[visits->ahead_count++].ball.block);
}

static void
score_rows(SnnFilter *filter, const SnnSeenBall *seen, Page page, const char *upcoming)
{
	const SnnIndex *index = filter->index;
	SnnBallVisits *visits = filter->balls;
	const SnnProbe *probe = visits->walk.probe;
	const SnnBallHeader *header = snn_ball_header(page);
	SnnCandidates *candidates = filter->candidates;
	float *scores = candidates->scores + candidates->count;
	int count = header->count;
	double optimism = 0;

	for (size_t at = 0; upcoming && at < sizeof(SnnLocator) * count; at += 64)
		__builtin_prefetch(upcoming + index->leaf.locators + at);

	/* A root that has never been split has no centre, and no sketches. */
	if (seen->ball.centre && probe->scorer.tables)
		optimism = seen->spread *
				   snn_space_score(&index->space, probe, seen->cost, visits->optimism,
								   snn_leaf_blocks(page), count,
								   upcoming ? snn_leaf_blocks((Page) upcoming) : NULL, scores);
	else
		for (int i = 0; i < count; i++)
			scores[i] = -INFINITY;
	memcpy(candidates->rows + candidates->count, snn_leaf_locators(index, page),
		   sizeof(SnnLocator) * count);
	visits->buckets[filter->buckets++] =
		(SnnBucket){(uint32) candidates->count,
					count,
					snn_scores_settle(index->space.metric->simd, scores, count),
					(float) optimism,
					false,
					seen->ball.block,
					(uint32) header->stamp};
	candidates->count += count;
	filter->rows += count;
}

static bool
repeats_earlier_ball(SnnFilter *filter, const SnnSeenBall *seen)
{
	const SnnSpace *space = &filter->index->space;
	SnnValue *earlier = &filter->balls->tight_centre;
	double distance = snn_space_span(space, seen->cost);
	SnnValue centre;

	if (!(seen->spread < TIGHT * distance) || !seen->ball.centre ||
		!snn_ball_read_centre(filter->index, &seen->ball, &centre))
		return false;

	bool repeats = earlier->data && snn_space_span(space, snn_space_cost(space, centre, *earlier)) <
										SAME_PLACE * distance;

	if (earlier->data)
		pfree((void *) (repeats ? centre.data : earlier->data));
	if (!repeats)
		*earlier = centre;
	return repeats;
}

static void
visit_first(SnnFilter *filter)
{
	SnnBallVisits *visits = filter->balls;
	const SnnSeenBall *seen = visits->ahead;
	const char *upcoming =
		visits->ahead_count > 1 ? snn_page_guess(filter->index, seen[1].ball.block) : NULL;

	snn_borrowed_reserve(filter->candidates, filter->index->leaf.capacity);
	visits->buckets =
		snn_array_reserve(&filter->host, visits->buckets, sizeof(SnnBucket), filter->buckets,
						  &visits->bucket_capacity, filter->buckets + 1);

	Buffer buffer = snn_ball_walk_lock(&visits->walk, &seen->ball, BUFFER_LOCK_SHARE);

	if (!buffer)
		return;

	const SnnBallHeader *header = snn_ball_header(BufferGetPage(buffer));
	bool is_new = header->count > 0 &&
				  !snn_id_set_has(&visits->visited, version_of(seen->ball.block, header->stamp));

	if (is_new)
		score_rows(filter, seen, BufferGetPage(buffer), upcoming);
	UnlockReleaseBuffer(buffer);
	if (is_new)
		visits->buckets[filter->buckets - 1].repeats = repeats_earlier_ball(filter, seen);
	for (int i = 1; i < visits->ahead_count; i++)
		visits->ahead[i - 1] = visits->ahead[i];
	visits->ahead_count--;
}

bool
snn_ball_visits_next(SnnFilter *filter)
{
	SnnBallVisits *visits = filter->balls;

	CHECK_FOR_INTERRUPTS();
	if (filter->candidates->count > filter->max_candidates || visits->restarts > MOST_RESTARTS)
		return false;
	look_ahead(filter);
	if (visits->walk.stale)
		restart(filter);
	else if (visits->ahead_count > 0)
		visit_first(filter);
	else
		filter->finished = true;
	return true;
}
