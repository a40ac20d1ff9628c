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
snn_ball_visits_begin(SnnFilter *filter, const SnnProbe *probe, const SnnSettings *settings,
					  const SnnAdmission *admission)
{
	SnnBallVisits *visits = filter->balls = palloc(sizeof(SnnBallVisits));
	double misses = settings->candidates ? HAND_SET_MISSES
										 : SNN_RERANK_MISS_SHARE * Max(1 - settings->recall, 1e-4);

	filter->scores = settings->double_filter && probe->scorer.tables;
	visits->optimism = snn_optimism_for(misses);
	visits->admission = *admission;
	visits->ahead_count = visits->restarts = 0;
	visits->blanks = 0;
	visits->tight_centre = (SnnValue){0};
	visits->bucket_capacity = USUAL_BUCKETS;
	visits->buckets = palloc(sizeof(SnnBucket) * USUAL_BUCKETS);
	visits->visited = (SnnIdSet){0};
	snn_ball_walk_begin(&visits->walk, filter->index, probe, false,
						snn_admitted_groups(admission, &filter->index->keys));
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

/* From the first of a block on.  Returns how far the scores are below the estimates. */
static double
score_entries(const SnnFilter *filter, const SnnSeenBall *seen, Page page, int first, int count,
			  const char *upcoming, float *scores)
{
	const SnnSpace *space = &filter->index->space;
	const SnnProbe *probe = filter->balls->walk.probe;

	/* A root that has never been split has no centre, and no sketches. */
	if (seen->ball.centre && probe->scorer.tables)
		return seen->spread *
			   snn_space_score(space, probe, seen->cost, filter->balls->optimism,
							   snn_leaf_blocks(page) +
								   first / SNN_BLOCK_ROWS * snn_block_size(space->wide),
							   count, upcoming ? snn_leaf_blocks((Page) upcoming) : NULL, scores);
	for (int i = 0; i < count; i++)
		scores[i] = -INFINITY;
	return 0;
}

/* These two write past the end of the candidates, and fill in the count and the optimism. */
static void
score_all(const SnnFilter *filter, const SnnSeenBall *seen, Page page, const char *upcoming,
		  SnnBucket *bucket)
{
	const SnnIndex *index = filter->index;
	int count = snn_ball_header(page)->count;

	for (size_t at = 0; upcoming && at < sizeof(SnnLocator) * count; at += 64)
		__builtin_prefetch(upcoming + index->leaf.locators + at);
	bucket->count = count;
	bucket->optimism = (float) score_entries(filter, seen, page, 0, count, upcoming,
											 filter->candidates->scores + bucket->first);
	memcpy(filter->candidates->rows + bucket->first, snn_leaf_locators(index, page),
		   sizeof(SnnLocator) * count);
}

static void
score_admitted(const SnnFilter *filter, const SnnSeenBall *seen, Page page, const char *upcoming,
			   SnnBucket *bucket)
{
	const SnnAdmission *admission = &filter->balls->admission;
	const SnnIndex *index = filter->index;
	uint32 places[SNN_MAX_LEAF_ROWS];
	float scores[SNN_BLOCK_ROWS];
	int scored = -1;

	if (upcoming)
		snn_admission_prefetch(admission, index, upcoming);
	bucket->count = snn_admit_entries(admission, index, page, places);
	if (bucket->count == snn_ball_header(page)->count)
	{
		score_all(filter, seen, page, upcoming, bucket);
		return;
	}
	for (uint32 i = 0; i < bucket->count; i++)
	{
		int first = (int) (places[i] - places[i] % SNN_BLOCK_ROWS);

		if (first != scored)
			bucket->optimism =
				(float) score_entries(filter, seen, page, first, SNN_BLOCK_ROWS, NULL, scores);
		scored = first;
		filter->candidates->scores[bucket->first + i] = scores[places[i] - first];
		filter->candidates->rows[bucket->first + i] = snn_leaf_locators(index, page)[places[i]];
	}
}

/* False if the ball has no row that is admitted. */
static bool
score_rows(SnnFilter *filter, const SnnSeenBall *seen, Page page, const char *upcoming)
{
	SnnCandidates *candidates = filter->candidates;
	SnnBucket bucket = {(uint32) candidates->count, .blanks = filter->balls->blanks,
						.block = seen->ball.block, .stamp = (uint32) snn_ball_header(page)->stamp};

	if (snn_admission_restricts(&filter->balls->admission))
		score_admitted(filter, seen, page, upcoming, &bucket);
	else
		score_all(filter, seen, page, upcoming, &bucket);
	filter->refused += snn_ball_header(page)->count - bucket.count;
	filter->balls->blanks += bucket.count == 0 && snn_ball_header(page)->count > 0;
	if (bucket.count == 0)
		return false;
	bucket.best_score = snn_scores_settle(filter->index->space.metric->simd,
										  candidates->scores + bucket.first, bucket.count);
	filter->balls->buckets[filter->buckets++] = bucket;
	candidates->count += bucket.count;
	filter->rows += bucket.count;
	return true;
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
	bool is_new = !snn_id_set_has(&visits->visited, version_of(seen->ball.block, header->stamp));
	bool has_rows = is_new && score_rows(filter, seen, BufferGetPage(buffer), upcoming);

	UnlockReleaseBuffer(buffer);
	if (has_rows)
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
