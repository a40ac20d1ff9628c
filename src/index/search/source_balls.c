/*
 * The source of an approximate search in balls: visits the balls of rows, nearest first, and scores
 * the entries that meet the predicate.  A row that moves meanwhile may be given twice.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "core/recall/constants.h"
#include "core/recall/lateness.h"
#include "index/search/source.h"
#include "index/storage/hints.h"
#include "index/storage/read_ahead.h"

#define USUAL_BUCKETS 256
#define MOST_RESTARTS 64

/* While one ball is scored, the next is prefetched whole, and the header of the one after. */
#define LEAST_AHEAD 3
#define MOST_AHEAD 32 /* a power of two */
#define USUAL_FILL 0.65

/* Where a ball's page seems to be, and how many rows it seems to have; good for prefetching. */
typedef struct PageGuess
{
	const char *page; /* may be NULL */
	int rows;
} PageGuess;

typedef struct BallSource
{
	SnnSource base;
	SnnIndex *index;
	SnnBallWalk walk;
	double margin;
	SnnValue tight_centroid; /* of the latest bucket that was tight and no repeat */

	size_t before_restart; /* so many of the base's balls precede the last restart */
	int restarts;
	bool may_have_missed; /* a row that moved since then */

	SnnRankedHeap copies; /* for each ball of copies that has been visited, its priority and rows */
	double owed_visits;	  /* whatever the demand, to reach those that the walk had held back */

	/* A ring of the balls that are lined up. */
	uint32 ahead_first;
	uint32 ahead_count;
	SnnSeenBall ahead[MOST_AHEAD];
	PageGuess guesses[MOST_AHEAD];
} BallSource;

static uint32
place_ahead(const BallSource *source, uint32 steps)
{
	return (source->ahead_first + steps) % MOST_AHEAD;
}

/* Balls are lined up many at a time, so that the processor looks up their addresses together. */
static void
look_ahead(BallSource *source, double rows)
{
	const SnnIndex *index = source->index;
	uint32 known = source->ahead_count;
	BlockNumber blocks[MOST_AHEAD];

	if (known >= LEAST_AHEAD)
		return;

	double wanted = LEAST_AHEAD + Max(0, rows - snn_source_passed(&source->base)) /
									  (USUAL_FILL * index->leaf.own_capacity);

	while (source->ahead_count < Min(wanted, MOST_AHEAD) &&
		   snn_ball_walk_next(&source->walk, 0,
							  &source->ahead[place_ahead(source, source->ahead_count)]))
	{
		blocks[source->ahead_count] =
			source->ahead[place_ahead(source, source->ahead_count)].ball.block;
		snn_hint_prefetch(index->relation, blocks[source->ahead_count++]);
	}
	if (snn_reads_ahead(index))
		snn_pages_read_ahead(index, blocks + known, (int) (source->ahead_count - known), true);
	for (uint32 i = known; i < source->ahead_count; i++)
	{
		uint32 place = place_ahead(source, i);
		const char *page = snn_page_prefetch(index, source->ahead[place].ball.block);

		source->guesses[place] = (PageGuess){page};
		if (page)
			__builtin_prefetch(page + BLCKSZ / 2);
	}
	for (uint32 i = known; i < source->ahead_count; i++)
	{
		PageGuess *guess = &source->guesses[place_ahead(source, i)];

		/* The count of a page that is not pinned may be anything. */
		if (guess->page)
		{
			const volatile SnnBallHeader *header = snn_ball_header((Page) guess->page);

			guess->rows = header->count + header->guests;
		}
		guess->rows = Min(guess->rows, index->leaf.capacity);
	}
}

/* From the first of a block on. */
static SnnScored
score_entries(const BallSource *source, const SnnSeenBall *seen, Page page, int first, int count,
			  PageGuess upcoming, float *scores)
{
	const SnnIndex *index = source->index;
	const SnnProbe *probe = snn_ball_walk_known_probe(&source->walk, snn_ball_header(page)->origin);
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

	/* A root that has never been split has no centroid, and no sketches. */
	if (seen->ball.centroid && probe->scorer.tables)
		return snn_space_score(&index->space, probe,
							   (SnnAround){seen->cost, seen->spread, seen->error}, source->margin,
							   &scoring, scores);
	for (int i = 0; i < count; i++)
		scores[i] = -INFINITY;
	return (SnnScored){-INFINITY};
}

/*
 * What is known of a ball's own rows would mislead about its guests.  A count that is set by hand
 * is one of different rows.
 */
static int
entries_to_score(const BallSource *source, Page page, const SnnBucket *bucket)
{
	const SnnRequest *request = source->base.request;

	return bucket->is_one_value || bucket->is_tight || snn_request_is_hand_set(request) ||
				   request->settings.rerank
			   ? snn_ball_header(page)->count
			   : snn_ball_entries(page);
}

/* These two write past the end of the candidates, and fill in the count and what was scored. */
static void
score_all(const BallSource *source, const SnnSeenBall *seen, Page page, PageGuess upcoming,
		  SnnCandidates *candidates, SnnBucket *bucket)
{
	int count = entries_to_score(source, page, bucket);
	SnnScored scored =
		score_entries(source, seen, page, 0, count, upcoming, candidates->scores + bucket->first);

	bucket->count = count;
	bucket->best_score = scored.least;
	bucket->lowering = scored.lowering;
	memcpy(candidates->rows + bucket->first, snn_leaf_locators(source->index, page),
		   sizeof(SnnLocator) * count);
}

/* Returns how many of the ball's own rows match. */
static int
score_matching(const BallSource *source, const SnnSeenBall *seen, Page page, PageGuess upcoming,
			   SnnCandidates *candidates, SnnBucket *bucket)
{
	const SnnPredicate *predicate = &source->base.request->options.predicate;
	const SnnIndex *index = source->index;
	uint32 places[SNN_MAX_LEAF_ROWS];
	float scores[SNN_BLOCK_ROWS];
	int scored = -1;
	int entries = entries_to_score(source, page, bucket);
	int own = 0;

	if (upcoming.page)
		snn_predicate_prefetch(predicate, index, upcoming.page);
	bucket->count = snn_match_entries(predicate, index, page, entries, places);
	if ((int) bucket->count == entries)
	{
		score_all(source, seen, page, upcoming, candidates, bucket);
		return snn_ball_header(page)->count;
	}
	for (uint32 i = 0; i < bucket->count; i++)
	{
		int first = (int) (places[i] - places[i] % SNN_BLOCK_ROWS);

		if (first != scored)
			bucket->lowering =
				score_entries(source, seen, page, first, SNN_BLOCK_ROWS, (PageGuess){0}, scores)
					.lowering;
		scored = first;
		bucket->best_score = Min(bucket->best_score, scores[places[i] - first]);
		candidates->scores[bucket->first + i] = scores[places[i] - first];
		candidates->rows[bucket->first + i] = snn_leaf_locators(index, page)[places[i]];
		own += places[i] < snn_ball_header(page)->count;
	}
	return own;
}

/* Returns the new bucket, or NULL if no row of the ball meets the predicate. */
static SnnBucket *
score_rows(BallSource *source, const SnnSeenBall *seen, Page page, PageGuess upcoming,
		   SnnBatch *batch)
{
	SnnBucketList *buckets = &batch->buckets;
	SnnBucket *bucket = &buckets->items[buckets->count];
	int live = snn_ball_live_count(source->index, page);
	int own = snn_ball_header(page)->count;

	*bucket = (SnnBucket){
		(uint32) batch->candidates->count, .blanks = buckets->blanks, .best_score = INFINITY,
		.is_tight = seen->spread < snn_stop_constants.repeat_spread *
									   snn_space_span(&source->index->space, seen->cost),
		.is_one_value = snn_ball_holds_copies(source->index, seen)};
	if (live == 0 && entries_to_score(source, page, bucket) == own)
		return NULL;
	if (snn_predicate_restricts(&source->base.request->options.predicate) ||
		snn_ball_dead_bit(page))
		own = score_matching(source, seen, page, upcoming, batch->candidates, bucket);
	else
		score_all(source, seen, page, upcoming, batch->candidates, bucket);
	batch->candidates->count += bucket->count;
	buckets->count += bucket->count > 0;
	buckets->blanks += bucket->count == 0;
	source->base.buckets += bucket->count > 0;
	source->base.rows += bucket->count;
	source->base.refused += live - Min(live, own);
	source->base.guests += bucket->count - own;
	return bucket->count > 0 ? bucket : NULL;
}

static bool
repeats_earlier_ball(BallSource *source, const SnnSeenBall *seen)
{
	const SnnSpace *space = &source->index->space;
	SnnValue *earlier = &source->tight_centroid;
	double distance = snn_space_span(space, seen->cost);
	SnnValue centroid;

	if (!seen->ball.centroid || !snn_ball_read_centroid(source->index, &seen->ball, &centroid))
		return false;

	bool repeats =
		earlier->data && snn_space_span(space, snn_space_cost(space, centroid, *earlier)) <
							 snn_stop_constants.repeat_gap * distance;

	if (earlier->data)
		pfree((void *) (repeats ? centroid.data : earlier->data));
	if (!repeats)
		*earlier = centroid;
	return repeats;
}

/* Most reshapes only move a few rows, which an approximate search need not start again for. */
static Buffer
lock_ball(BallSource *source, const SnnBall *ball)
{
	Buffer buffer = snn_ball_lock_page(source->index, ball->block, BUFFER_LOCK_SHARE);
	const SnnBallHeader *header = snn_ball_header(BufferGetPage(buffer));
	bool is_newer = header->stamp > source->walk.stamp;

	source->may_have_missed |= is_newer;
	if (header->level == 0 &&
		(!is_newer || (ball->centroid && header->centroid == ball->centroid && ball->radius > 0)))
		return buffer;
	UnlockReleaseBuffer(buffer);
	return snn_ball_walk_lock(&source->walk, ball, BUFFER_LOCK_SHARE);
}

static void
visit_first(BallSource *source, SnnBatch *batch)
{
	const SnnSeenBall *seen = &source->ahead[place_ahead(source, 0)];
	SnnBucketList *buckets = &batch->buckets;
	PageGuess upcoming =
		source->ahead_count > 1 ? source->guesses[place_ahead(source, 1)] : (PageGuess){0};

	snn_batch_reserve(batch, source->index->leaf.capacity);
	buckets->items =
		snn_array_reserve(&source->walk.host, buckets->items, sizeof(SnnBucket), buckets->count,
						  &buckets->capacity, Max(buckets->count + 1, USUAL_BUCKETS));

	Buffer buffer = lock_ball(source, &seen->ball);

	if (!buffer)
		return;

	SnnLocator origin = snn_ball_header(BufferGetPage(buffer))->origin;

	/* An origin cannot be read under a ball's lock, so the visit is made again. */
	if (!snn_ball_walk_known_probe(&source->walk, origin))
	{
		UnlockReleaseBuffer(buffer);
		snn_ball_walk_probe(&source->walk, origin);
		return;
	}

	/* No entry has moved in or out of a page whose stamp is the same (invariant 7). */
	Page page = BufferGetPage(buffer);
	uint64 version = (uint64) seen->ball.block << 32 | (uint32) snn_ball_header(page)->stamp;
	bool is_new =
		!snn_id_set_has(&(SnnIdSet){source->base.balls.ids, source->before_restart}, version);
	SnnBucket *bucket = is_new ? score_rows(source, seen, page, upcoming, batch) : NULL;

	UnlockReleaseBuffer(buffer);
	if (bucket)
	{
		bucket->repeats = bucket->is_tight && repeats_earlier_ball(source, seen);
		snn_id_set_add(&source->base.balls, version);
		if (bucket->is_one_value)
			snn_ranked_heap_push(&source->walk.host, &source->copies,
								 snn_ranked(seen->priority, bucket->count));
	}
	source->ahead_first++;
	source->ahead_count--;
	source->owed_visits -= source->owed_visits > 0;
}

static double
copies_given(const BallSource *source, SnnRanked value)
{
	double rows = 0;

	for (size_t i = 0; i < source->copies.count; i++)
		if (snn_ranked_priority(source->copies.items[i]) == snn_ranked_priority(value))
			rows += snn_ranked_place(source->copies.items[i]);
	return rows;
}

/* Whether the visits have passed a value that is held back, and that has not filled the ranks. */
static bool
lacks_copies(const BallSource *source, double ranks)
{
	const SnnRankedHeap *held = &source->walk.held_back;
	SnnRanked reached = snn_ranked(
		source->ahead_count > 0 ? source->ahead[place_ahead(source, 0)].priority : INFINITY, 0);

	if (source->owed_visits > 0 && source->ahead_count > 0)
		return false;
	for (size_t i = 0; i < held->count; i++)
		if ((held->items[i] < reached || source->ahead_count == 0) &&
			copies_given(source, held->items[i]) < ranks)
			return true;
	return false;
}

static void
restart(BallSource *source)
{
	snn_id_set_sort(&source->base.balls);
	source->before_restart = source->base.balls.count;
	source->ahead_count = 0;
	source->restarts++;
	source->walk.stale = true; /* so a stamp that is ahead of the metapage's is an error */
	source->copies.count = 0;
	source->may_have_missed = false;
	snn_ball_walk_restart(&source->walk);
}

static SnnSupply
next(SnnSource *base, SnnDemand demand, SnnBatch *batch)
{
	BallSource *source = (BallSource *) base;
	SnnBallWalk *walk = &source->walk;
	size_t most = snn_request_most_candidates(base->request);

	if (demand.ranks > 0 && walk->most_copies == 0)
		walk->most_copies = 1;
	for (;;)
	{
		CHECK_FOR_INTERRUPTS();
		look_ahead(source, demand.rows);
		if (!walk->stale && lacks_copies(source, demand.ranks))
		{
			snn_ball_walk_allow_copies(walk, 2 * walk->most_copies);
			source->owed_visits = source->ahead_count + walk->most_copies;
		}
		else if (snn_source_passed(&source->base) >= demand.rows && source->owed_visits == 0)
			break;
		else if ((size_t) base->rows > most || source->restarts > MOST_RESTARTS)
			return SNN_SUPPLY_GAVE_UP;
		else if (walk->stale || (source->ahead_count == 0 && source->may_have_missed))
			restart(source);
		else if (source->ahead_count > 0)
			visit_first(source, batch);
		else
			return walk->held_back.count > 0 ? SNN_SUPPLY_ONLY_COPIES : SNN_SUPPLY_END;
	}
	if (source->ahead_count > 0)
		base->outlook =
			base->request->probe->base_scale * source->ahead[place_ahead(source, 0)].priority;
	return SNN_SUPPLY_MORE;
}

SnnSource *
snn_balls_by_score(const SnnRequest *request)
{
	BallSource *source = palloc(sizeof(BallSource));
	SnnIndex *index = request->index;

	memset(source, 0, offsetof(BallSource, ahead));
	source->base = (SnnSource){next, request,
							   request->settings.double_filter && request->probe->scorer.tables};
	source->index = index;
	source->margin = snn_score_margin(request->settings.recall, snn_request_is_hand_set(request));
	source->base.balls = (SnnIdSet){palloc(sizeof(uint64) * USUAL_BUCKETS), 0, USUAL_BUCKETS};
	snn_ball_walk_begin(&source->walk, index, request->probe, false,
						snn_matching_groups(&request->options.predicate, &index->keys));
	return &source->base;
}
