/* A row that moves during a search may be scored twice.  The results know it the second time. */
#include "postgres.h"

#include "miscadmin.h"

#include "core/recall/lateness.h"
#include "index/search/ball_visits.h"
#include "index/search/candidate_memory.h"
#include "index/search/effort.h"

#define USUAL_BUCKETS 256
#define MOST_RESTARTS 64

/* While one ball is scored, the next is prefetched whole, and the header of the one after. */
#define LEAST_AHEAD 3
#define USUAL_FILL 0.65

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
	visits->ahead_first = visits->ahead_count = visits->restarts = 0;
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

static uint32
place_ahead(const SnnBallVisits *visits, uint32 steps)
{
	return (visits->ahead_first + steps) % SNN_BALLS_AHEAD;
}

/* Balls are lined up many at a time, so that the processor looks up their addresses together. */
static void
look_ahead(SnnFilter *filter, double rows)
{
	SnnBallVisits *visits = filter->balls;
	const SnnIndex *index = filter->index;
	uint32 known = visits->ahead_count;

	if (known >= LEAST_AHEAD)
		return;

	double wanted = LEAST_AHEAD + (rows - (double) snn_filter_passed(filter)) /
									  (USUAL_FILL * index->leaf.capacity);

	while (visits->ahead_count < Min(wanted, SNN_BALLS_AHEAD) &&
		   snn_ball_walk_next(&visits->walk, 0,
							  &visits->ahead[place_ahead(visits, visits->ahead_count)]))
		visits->ahead_count++;
	for (uint32 i = known; i < visits->ahead_count; i++)
	{
		uint32 place = place_ahead(visits, i);

		snn_page_read_ahead(index, visits->ahead[place].ball.block);

		const char *page = snn_page_prefetch(index, visits->ahead[place].ball.block);

		visits->guesses[place] = (SnnPageGuess){page};
		if (page)
			__builtin_prefetch(page + BLCKSZ / 2);
	}
	for (uint32 i = known; i < visits->ahead_count; i++)
	{
		SnnPageGuess *guess = &visits->guesses[place_ahead(visits, i)];

		/* The count of a page that is not pinned may be anything. */
		if (guess->page)
			guess->rows =
				((const volatile SnnBallHeader *) snn_ball_header((Page) guess->page))->count;
		guess->rows = Min(guess->rows, index->leaf.capacity);
	}
}

/* From the first of a block on. */
static SnnScored
score_entries(const SnnFilter *filter, const SnnSeenBall *seen, Page page, int first, int count,
			  SnnPageGuess upcoming, float *scores)
{
	const SnnIndex *index = filter->index;
	const SnnProbe *probe = filter->balls->walk.probe;
	SnnScoring scoring = {snn_leaf_blocks(index, page) +
							  first / SNN_BLOCK_ROWS * snn_block_size(index->space.wide),
						  count, .settles = true};

	if (upcoming.page)
	{
		scoring.upcoming = snn_leaf_blocks(index, (Page) upcoming.page);
		scoring.upcoming_rows = upcoming.rows;
	}
	for (size_t at = 0; at < sizeof(SnnLocator) * upcoming.rows; at += 64)
		__builtin_prefetch(upcoming.page + index->leaf.locators + at);

	/* A root that has never been split has no centre, and no sketches. */
	if (seen->ball.centre && probe->scorer.tables)
		return snn_space_score(&index->space, probe, seen->cost, filter->balls->optimism, &scoring,
							   scores);
	for (int i = 0; i < count; i++)
		scores[i] = -INFINITY;
	return (SnnScored){-INFINITY};
}

/* These two write past the end of the candidates, and fill in the count and what was scored. */
static void
score_all(const SnnFilter *filter, const SnnSeenBall *seen, Page page, SnnPageGuess upcoming,
		  SnnBucket *bucket)
{
	int count = snn_ball_header(page)->count;
	SnnScored scored = score_entries(filter, seen, page, 0, count, upcoming,
									 filter->candidates->scores + bucket->first);

	bucket->count = count;
	bucket->best_score = scored.least;
	bucket->optimism = seen->spread * scored.lowering;
	memcpy(filter->candidates->rows + bucket->first, snn_leaf_locators(filter->index, page),
		   sizeof(SnnLocator) * count);
}

static void
score_admitted(const SnnFilter *filter, const SnnSeenBall *seen, Page page, SnnPageGuess upcoming,
			   SnnBucket *bucket)
{
	const SnnAdmission *admission = &filter->balls->admission;
	const SnnIndex *index = filter->index;
	uint32 places[SNN_MAX_LEAF_ROWS];
	float scores[SNN_BLOCK_ROWS];
	int scored = -1;

	if (upcoming.page)
		snn_admission_prefetch(admission, index, upcoming.page);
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
				seen->spread *
				score_entries(filter, seen, page, first, SNN_BLOCK_ROWS, (SnnPageGuess){0}, scores)
					.lowering;
		scored = first;
		bucket->best_score = Min(bucket->best_score, scores[places[i] - first]);
		filter->candidates->scores[bucket->first + i] = scores[places[i] - first];
		filter->candidates->rows[bucket->first + i] = snn_leaf_locators(index, page)[places[i]];
	}
}

/* False if the ball has no row that is admitted. */
static bool
score_rows(SnnFilter *filter, const SnnSeenBall *seen, Page page, SnnPageGuess upcoming)
{
	SnnCandidates *candidates = filter->candidates;
	SnnBucket bucket = {(uint32) candidates->count, .blanks = filter->balls->blanks,
						.best_score = INFINITY, .block = seen->ball.block,
						.stamp = (uint32) snn_ball_header(page)->stamp};

	if (snn_admission_restricts(&filter->balls->admission))
		score_admitted(filter, seen, page, upcoming, &bucket);
	else
		score_all(filter, seen, page, upcoming, &bucket);
	filter->refused += snn_ball_header(page)->count - bucket.count;
	filter->balls->blanks += bucket.count == 0 && snn_ball_header(page)->count > 0;
	if (bucket.count == 0)
		return false;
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
	const SnnSeenBall *seen = &visits->ahead[place_ahead(visits, 0)];
	SnnPageGuess upcoming =
		visits->ahead_count > 1 ? visits->guesses[place_ahead(visits, 1)] : (SnnPageGuess){0};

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
	visits->ahead_first++;
	visits->ahead_count--;
}

bool
snn_ball_visits_next(SnnFilter *filter, double rows)
{
	SnnBallVisits *visits = filter->balls;

	CHECK_FOR_INTERRUPTS();
	if (filter->candidates->count > filter->max_candidates || visits->restarts > MOST_RESTARTS)
		return false;
	look_ahead(filter, rows);
	if (visits->walk.stale)
		restart(filter);
	else if (visits->ahead_count > 0)
		visit_first(filter);
	else
		filter->finished = true;
	return true;
}
