/*
 * The entries of an opened ball are first ranked by their wide sketches.  Only those that might
 * come next get the real cost to their centroids.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "miscadmin.h"

#include "core/buckets/scores.h"
#include "index/balls/walk_level.h"
#include "index/storage/item_fetch.h"

#define OPTIMISM 0.5
#define LEAST_BATCH 8
#define BATCH 64

/* An entry that is about to be measured.  The root is in no cached copy. */
typedef struct Pending
{
	SnnCachedBall *cached;
	int entry;
	SnnSeenBall *seen;
} Pending;

typedef struct Fetching
{
	SnnBallWalk *walk;
	const Pending *next;
} Fetching;

/* Not zeroed, unlike the host's memory. */
static void *
resize(void *array, size_t size)
{
	return array ? repalloc_huge(array, size) : MemoryContextAllocHuge(CurrentMemoryContext, size);
}

static void
reserve_entries(SnnWalkLevel *level, size_t more)
{
	size_t needed = level->length + more + SNN_BLOCK_ROWS;

	if (level->parent_count == level->parent_capacity)
	{
		level->parent_capacity = 4 * level->parent_capacity + 16;
		level->parents = resize(level->parents, sizeof(SnnOpenedBall) * level->parent_capacity);
	}
	if (needed <= level->capacity)
		return;
	level->capacity = 4 * needed;
	level->estimates = resize(level->estimates, sizeof(float) * level->capacity);
	level->places = resize(level->places, sizeof(uint32) * level->capacity);
}

static void
reserve_balls(SnnBallWalk *walk, SnnWalkLevel *level, size_t more)
{
	snn_ranked_heap_reserve(&walk->host, &level->ready, level->ready.count + more);
	if (level->measured + more <= level->ball_capacity)
		return;
	level->ball_capacity = 4 * (level->measured + more);
	level->balls = resize(level->balls, sizeof(SnnSeenBall) * level->ball_capacity);
}

static inline void
make_ready(SnnWalkLevel *level, const SnnSeenBall *seen)
{
	snn_ranked_heap_push_reserved(&level->ready,
								  snn_ranked(seen->priority, (uint32) (seen - level->balls)));
}

static inline void
set_cost(const SnnBallWalk *walk, SnnSeenBall *seen, SnnValue centroid, double cost)
{
	const SnnSpace *space = &walk->index->space;

	seen->cost = cost;
	seen->error = (float) snn_space_error(space, centroid);

	/* A bound is rounded as the order has it, so that no ball comes later with a lower one. */
	if (walk->exact)
		seen->priority = snn_ranked_priority(snn_ranked(
			fmax(0, snn_space_span(space, cost) * (1 - SNN_COST_ERROR) - seen->ball.radius), 0));
	else
		seen->priority =
			snn_space_priority(space, walk->probe, centroid, cost, seen->ball.radius, seen->spread);
}

/* Centroids come in the order in which they were asked for; a gap means that one has been freed. */
static void
take_fetched(void *context, SnnLocator locator, const SnnItem *item)
{
	Fetching *fetching = context;
	const Pending *pending = fetching->next;

	if (pending->seen->ball.centroid != locator || pending->seen->ball.block != item->centroid.ball)
		return;
	if (pending->cached)
		snn_cached_ball_keep_centroid(&fetching->walk->index->space, pending->cached,
									  pending->entry, item->body);
	set_cost(fetching->walk, pending->seen, item->body, item->cost);
	make_ready(&fetching->walk->levels[pending->seen->ball.level], pending->seen);
	fetching->next++;
}

static void
measure_from_pages(SnnBallWalk *walk, const Pending *pending, int count)
{
	SnnLocator centroids[BATCH];
	Fetching fetching = {walk, pending};

	if (count == 0)
		return;
	for (int i = 0; i < count; i++)
		centroids[i] = pending[i].seen->ball.centroid;
	snn_items_fetch_costs(walk->index, SNN_ITEM_CENTROID, walk->probe->route, centroids, count,
						  take_fetched, &fetching);
	walk->stale |= fetching.next < pending + count;
}

static void
measure_batch(SnnBallWalk *walk, SnnWalkLevel *level, Pending *pending, int count)
{
	const SnnSpace *space = &walk->index->space;
	SnnSeenBall *balls[BATCH];
	SnnValue centroids[BATCH];
	double costs[BATCH];
	int copied = 0;
	int missing = 0;

	for (const Pending *each = pending; each < pending + count; each++)
	{
		snn_cached_ball_child(each->cached, each->entry, &each->seen->ball);
		each->seen->spread = each->cached->spreads[each->entry];
		if (snn_ball_walk_goes_by_marks(walk))
			make_ready(level, each->seen);
		else if (each->cached->has_centroid[each->entry / 64] >> each->entry % 64 & 1)
		{
			centroids[copied] = snn_cached_ball_centroid(space, each->cached, each->entry);
			balls[copied++] = each->seen;
		}
		else
			pending[missing++] = *each;
	}
	if (copied > 0)
		space->ops->costs(space, walk->probe->route, centroids, copied, costs);
	for (int i = 0; i < copied; i++)
		set_cost(walk, balls[i], centroids[i], costs[i]);
	for (int i = 0; i < copied; i++)
		make_ready(level, balls[i]);
	measure_from_pages(walk, pending, missing);
	walk->index->counts.pivot_distances += copied + missing;
}

/* Of the entries of the opened balls from this one on, lists those that are not past a limit. */
static size_t
list_entries(const SnnBallWalk *walk, SnnWalkLevel *level, const SnnOpenedBall *parent, float limit)
{
	return snn_scores_list(walk->index->space.metric->simd, level->estimates + parent->first,
						   level->length - parent->first, limit, level->places);
}

static void
measure_listed(SnnBallWalk *walk, SnnWalkLevel *level, const SnnOpenedBall *parent, size_t count)
{
	const SnnOpenedBall *last = level->parents + level->parent_count - 1;
	size_t first = parent->first;
	Pending pending[BATCH];
	int waiting = 0;

	reserve_balls(walk, level, count);
	for (size_t i = 0; i < count; i++)
	{
		size_t place = first + level->places[i];
		SnnSeenBall *seen = &level->balls[level->measured++];

		while (parent < last && parent[1].first <= place)
			parent++;

		int entry = (int) (place - parent->first);

		__builtin_prefetch(&parent->cached->entries[entry]);
		__builtin_prefetch(&parent->cached->radii[entry]);
		if (parent->cached->centroids)
			snn_prefetch_value(
				snn_cached_ball_centroid(&walk->index->space, parent->cached, entry));
		seen->parent = (int) parent->place;
		seen->cost = seen->error = 0;
		seen->priority = level->estimates[place];
		level->estimates[place] = INFINITY;
		pending[waiting++] = (Pending){parent->cached, entry, seen};
		if (waiting == BATCH || i + 1 == count)
		{
			measure_batch(walk, level, pending, waiting);
			waiting = 0;
		}
	}
}

/* The last stride is tried first, since finding a limit for a count takes many passes. */
void
snn_level_advance_frontier(SnnBallWalk *walk, SnnWalkLevel *level)
{
	size_t wanted = Max(LEAST_BATCH, level->measured / 3);
	float limit = level->frontier + level->stride;
	size_t count =
		level->stride > 0 && limit < FLT_MAX ? list_entries(walk, level, level->parents, limit) : 0;

	if (count < wanted / 2 || count > 2 * wanted)
	{
		limit = snn_scores_limit(walk->index->space.metric->simd, level->estimates, level->length,
								 wanted);
		count = list_entries(walk, level, level->parents, limit);
	}
	if (level->frontier > -FLT_MAX)
		level->stride = (limit - level->frontier) * (float) (2 * wanted) / (float) (wanted + count);
	level->frontier = limit;
	measure_listed(walk, level, level->parents, count);
}

const SnnProbe *
snn_ball_walk_known_probe(const SnnBallWalk *walk, SnnLocator origin)
{
	if (!origin || !walk->probe->scorer.tables)
		return walk->probe;
	for (const SnnOriginProbe *known = walk->probes; known; known = known->next)
		if (known->origin == origin)
			return &known->probe;
	return NULL;
}

const SnnProbe *
snn_ball_walk_probe(SnnBallWalk *walk, SnnLocator origin)
{
	const SnnProbe *known = snn_ball_walk_known_probe(walk, origin);

	if (known)
		return known;

	SnnOriginProbe *made = palloc(sizeof(SnnOriginProbe));
	SnnSpace space = walk->index->space;

	space.origin = snn_ball_read_origin(walk->index, origin);
	*made = (SnnOriginProbe){walk->probes, origin, *walk->probe};
	made->probe.scorer = snn_space_scorer(&space, &walk->host);
	space.ops->fill_scorer(&space, &made->probe, walk->index->scratch);
	walk->probes = made;
	return &made->probe;
}

static void
estimate(SnnBallWalk *walk, double centroid_cost, const SnnCachedBall *cached, SnnScoring *scoring,
		 float *estimates)
{
	const SnnSpace *space = &walk->index->space;
	int count = cached->header.count;

	if (!snn_ball_walk_has_estimates(walk))
	{
		for (int i = 0; i < count; i++)
			estimates[i] = -INFINITY;
		return;
	}
	snn_space_score(space, snn_ball_walk_probe(walk, cached->header.origin),
					(SnnAround){centroid_cost}, OPTIMISM, scoring, estimates);
	if (!snn_ball_walk_goes_by_marks(walk))
		snn_space_estimate_priorities(space, walk->probe, cached->radii, cached->spreads, count,
									  estimates);
	else if (space->ops->weigh_marks && !walk->probe->aims)
		space->ops->weigh_marks(space, cached->radii, count, estimates);
	snn_scores_settle(space->metric->simd, estimates, count);
}

/* Returns how many entries are left. */
static size_t
keep_wanted(const SnnWantedGroups *wanted, const SnnCachedBall *cached, float *estimates)
{
	size_t count = cached->header.count;
	size_t kept = 0;
	uint32 allowed = wanted->or_nearest ? UINT32_MAX : 0;

	if (!cached->groups || !wanted->ranges)
		return count;
	for (size_t i = 0; i < count && allowed > 0; i++)
		allowed =
			Min(allowed, snn_groups_least_gap(cached->groups[i], wanted->ranges, wanted->count));
	for (size_t i = 0; i < count; i++)
		if (snn_groups_least_gap(cached->groups[i], wanted->ranges, wanted->count) > allowed)
			estimates[i] = INFINITY;
		else
			kept++;
	return kept;
}

/* An origin cannot be read under a ball's lock, so a ball with a new one is read again. */
static SnnCachedBall *
read_ball(SnnBallWalk *walk, const SnnBall *ball, Buffer *page)
{
	for (;;)
	{
		SnnCachedBall *cached =
			snn_cached_ball_of(walk->index, ball, walk->stamp, walk->hold, page);

		if (!*page || !snn_ball_walk_has_estimates(walk) ||
			snn_ball_walk_known_probe(walk, cached->header.origin))
			return cached;
		UnlockReleaseBuffer(*page);
		snn_ball_walk_probe(walk, cached->header.origin);
	}
}

static void
open_ball(SnnBallWalk *walk, SnnWalkLevel *level, uint32 place, SnnScoring *scoring)
{
	const SnnSeenBall *seen = &level[1].balls[place];
	Buffer page;
	SnnCachedBall *cached = read_ball(walk, &seen->ball, &page);

	walk->stale |= !cached;
	if (!cached)
		return;
	reserve_entries(level, cached->header.count);
	scoring->blocks = page ? snn_leaf_blocks(walk->index, BufferGetPage(page)) : cached->sketches;
	scoring->rows = cached->header.count;
	estimate(walk, seen->cost, cached, scoring, level->estimates + level->length);
	if (page)
		UnlockReleaseBuffer(page);
	level->count += keep_wanted(&walk->wanted, cached, level->estimates + level->length);
	level->parents[level->parent_count++] = (SnnOpenedBall){place, (uint32) level->length, cached};
	level->length += cached->header.count;
}

void
snn_level_open_balls(SnnBallWalk *walk, SnnWalkLevel *level, const uint32 *places, int count)
{
	BlockNumber blocks[SNN_MOST_OPENED];
	SnnBallGuess guesses[SNN_MOST_OPENED];
	size_t known = level->parent_count;

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < count; i++)
		blocks[i] = level[1].balls[places[i]].ball.block;
	snn_cached_balls_guess(walk->index, blocks, count, guesses);
	for (int i = 0; i < count; i++)
	{
		SnnScoring scoring = {0};

		if (i + 1 < count)
			snn_cached_ball_expect(walk->index, guesses[i + 1], &scoring);
		open_ball(walk, level, places[i], &scoring);
		if (walk->stale)
			return;
	}
	measure_listed(walk, level, level->parents + known,
				   list_entries(walk, level, level->parents + known, level->frontier));
}

void
snn_level_add_root(SnnBallWalk *walk, SnnWalkLevel *level, SnnBall root)
{
	reserve_balls(walk, level, 1);
	level->balls[0] = (SnnSeenBall){root, .cost = NAN};
	level->count = level->measured = 1;
	walk->index->counts.pivot_distances += root.centroid != 0;
	if (root.centroid)
		measure_from_pages(walk, &(Pending){.seen = level->balls}, 1);
	else
		make_ready(level, level->balls);
}
