/*
 * The entries of an opened ball are first ranked by their wide sketches.  Only those that might
 * come next get the real cost to their centres.  Each level opens enough balls of the level above
 * to choose from many more entries than it has given out.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "core/buckets/scores.h"
#include "index/balls/walk.h"
#include "index/base/server_host.h"
#include "index/storage/item_fetch.h"
#include "index/storage/meta.h"

/* Entries to choose from: those of so many full pages, and so many more for each one given out. */
#define LEAST_PAGES 3
#define BREADTH 24
#define BREADTH_WITHOUT_ESTIMATES 6

#define OPTIMISM 0.5
#define LEAST_BATCH 8

/* The relative error of a cost: a user's function may round to float4. */
#define COST_ERROR 1e-6

typedef struct Measuring
{
	SnnBallWalk *walk;
	SnnWalkLevel *level;
} Measuring;

/* Then an entry's score is its priority, and its centre is not read. */
static bool
goes_by_marks(const SnnBallWalk *walk)
{
	return !walk->exact && walk->index->space.marks && walk->probe->scorer.tables;
}

static bool
has_estimates(const SnnBallWalk *walk)
{
	return goes_by_marks(walk) || (!walk->exact && walk->probe->base_scale > 0);
}

/* Not zeroed, unlike the host's memory. */
static void *
resize(void *array, size_t size)
{
	return array ? repalloc_huge(array, size) : MemoryContextAllocHuge(CurrentMemoryContext, size);
}

static void
reserve_entries(const SnnBallWalk *walk, SnnWalkLevel *level, size_t more)
{
	size_t needed = level->count + more + SNN_BLOCK_ROWS;

	if (level->parent_count == level->parent_capacity)
	{
		level->parent_capacity = 4 * level->parent_capacity + 16;
		level->parents = resize(level->parents, sizeof(SnnOpenedBall) * level->parent_capacity);
	}
	if (needed <= level->capacity)
		return;
	level->capacity = 4 * needed;
	level->estimates = resize(level->estimates, sizeof(float) * level->capacity);
	level->centres = resize(level->centres, sizeof(SnnLocator) * level->capacity);
	level->blocks = resize(level->blocks, sizeof(BlockNumber) * level->capacity);
	level->radii = resize(level->radii, sizeof(float) * level->capacity);
	level->spreads = resize(level->spreads, sizeof(float) * level->capacity);
	if (walk->index->keys.leading)
		level->groups = resize(level->groups, sizeof(SnnGroups) * level->capacity);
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

/* Centres come in the order in which they were asked for; a gap means that one has been freed. */
static void
rank_centre(void *context, SnnLocator locator, const SnnItem *item)
{
	const Measuring *measuring = context;
	SnnBallWalk *walk = measuring->walk;
	SnnWalkLevel *level = measuring->level;
	const SnnSpace *space = &walk->index->space;
	SnnSeenBall *seen = &level->balls[level->measured];

	if (seen->ball.centre != locator || seen->ball.block != item->centre.ball)
		return;
	seen->cost = item->cost;
	if (walk->exact)
		seen->priority =
			fmax(0, snn_space_span(space, seen->cost) * (1 - COST_ERROR) - seen->ball.radius);
	else
		seen->priority = snn_space_priority(space, walk->probe, item->body, seen->cost,
											seen->ball.radius, seen->spread);
	snn_ranked_heap_push_reserved(&level->ready,
								  (SnnRanked){seen->priority, (uint32) level->measured++});
}

/* For the balls that have been put past the measured ones. */
static void
take_costs(SnnBallWalk *walk, SnnWalkLevel *level, const SnnLocator *centres, size_t count)
{
	size_t expected = level->measured + count;

	snn_items_fetch_costs(walk->index, SNN_ITEM_CENTRE, walk->probe->route, centres, count,
						  rank_centre, &(Measuring){walk, level});
	walk->stale |= level->measured < expected;
	walk->centre_costs += (int64) count;
}

/* Measures those entries of the opened balls from this one on that the frontier has passed. */
static void
measure_entries(SnnBallWalk *walk, SnnWalkLevel *level, const SnnOpenedBall *parent)
{
	const SnnOpenedBall *last = level->parents + level->parent_count - 1;
	size_t first = parent->first;
	uint32 *places =
		palloc(sizeof(uint32) * Min(level->count - first, level->count - level->measured));
	size_t count = snn_scores_list(walk->index->space.metric->simd, level->estimates + first,
								   level->count - first, level->frontier, places);

	reserve_balls(walk, level, count);
	for (size_t i = 0; i < count; i++)
	{
		size_t entry = first + places[i];

		while (parent < last && parent[1].first <= entry)
			parent++;
		level->balls[level->measured + i] = (SnnSeenBall){
			{level->blocks[entry], level->centres[entry], level->radii[entry],
			 (int) (level - walk->levels), level->groups ? level->groups[entry] : SNN_ALL_GROUPS},
			(int) parent->place,
			level->spreads[entry]};
		if (goes_by_marks(walk))
			snn_ranked_heap_push_reserved(
				&level->ready,
				(SnnRanked){level->estimates[entry], (uint32) (level->measured + i)});
		level->estimates[entry] = INFINITY;
		places[i] = level->centres[entry];
	}
	if (goes_by_marks(walk))
		level->measured += count;
	else
		take_costs(walk, level, places, count);
	pfree(places);
}

static void
estimate(SnnBallWalk *walk, double centre_cost, Page page, SnnWalkLevel *level)
{
	const SnnIndex *index = walk->index;
	const SnnProbe *probe = walk->probe;
	int count = snn_ball_header(page)->count;
	float *estimates = level->estimates + level->count;

	if (!has_estimates(walk))
	{
		for (int i = 0; i < count; i++)
			estimates[i] = -INFINITY;
		return;
	}
	snn_space_score(&index->space, probe, centre_cost, OPTIMISM, snn_leaf_blocks(page), count, NULL,
					estimates);
	if (!goes_by_marks(walk))
		snn_space_estimate_priorities(&index->space, probe, level->radii + level->count,
									  level->spreads + level->count, count, estimates);
	snn_scores_settle(index->space.metric->simd, estimates, count);
}

static void
widen_halves(const uint16 *restrict halves, size_t count, float *restrict floats)
{
	for (size_t i = 0; i < count; i++)
		floats[i] = snn_half_float(halves[i]);
}

/* Of the entries past the end of a level.  Returns how many are left. */
static size_t
keep_wanted(const SnnWantedGroups *wanted, SnnWalkLevel *level, size_t count)
{
	size_t end = level->count + count;
	size_t kept = level->count;
	uint32 allowed = wanted->or_nearest ? UINT32_MAX : 0;

	for (size_t i = level->count; i < end && allowed > 0; i++)
		allowed =
			Min(allowed, snn_groups_least_gap(level->groups[i], wanted->ranges, wanted->count));
	for (size_t i = level->count; i < end; i++)
	{
		if (snn_groups_least_gap(level->groups[i], wanted->ranges, wanted->count) > allowed)
			continue;
		level->estimates[kept] = level->estimates[i];
		level->centres[kept] = level->centres[i];
		level->blocks[kept] = level->blocks[i];
		level->radii[kept] = level->radii[i];
		level->spreads[kept] = level->spreads[i];
		level->groups[kept++] = level->groups[i];
	}
	return kept - level->count;
}

static void
open_ball(SnnBallWalk *walk, int above, uint32 place)
{
	const SnnIndex *index = walk->index;
	const SnnSeenBall *parent = &walk->levels[above].balls[place];
	SnnWalkLevel *level = &walk->levels[above - 1];

	CHECK_FOR_INTERRUPTS();
	reserve_entries(walk, level, snn_ball_capacity(index, above));

	Buffer buffer = snn_ball_walk_lock(walk, &parent->ball, BUFFER_LOCK_SHARE);

	if (!buffer)
		return;

	Page page = BufferGetPage(buffer);
	size_t count = snn_ball_header(page)->count;

	widen_halves(snn_ball_numbers(index, page), count, level->radii + level->count);
	widen_halves(snn_ball_spreads(index, page), count, level->spreads + level->count);
	estimate(walk, parent->cost, page, level);
	memcpy(level->centres + level->count, snn_leaf_locators(index, page),
		   sizeof(SnnLocator) * count);
	memcpy(level->blocks + level->count, snn_ball_targets(index, page),
		   sizeof(BlockNumber) * count);
	if (level->groups)
		memcpy(level->groups + level->count, snn_ball_groups(index, page),
			   sizeof(SnnGroups) * count);
	UnlockReleaseBuffer(buffer);
	if (level->groups && walk->wanted.ranges)
		count = keep_wanted(&walk->wanted, level, count);
	level->parents[level->parent_count++] = (SnnOpenedBall){place, (uint32) level->count};
	level->count += count;
	measure_entries(walk, level, &level->parents[level->parent_count - 1]);
}

static bool take_nearest(SnnBallWalk *walk, SnnWalkLevel *level, uint32 *place);

static bool
is_in_one_group(const SnnWantedGroups *wanted)
{
	return wanted->count == 1 && wanted->ranges->low == wanted->ranges->high;
}

static void
widen_choice(SnnBallWalk *walk, SnnWalkLevel *level)
{
	int at = (int) (level - walk->levels);
	size_t wanted = LEAST_PAGES * snn_ball_capacity(walk->index, at + 1) +
					level->taken * (has_estimates(walk) ? BREADTH : BREADTH_WITHOUT_ESTIMATES);
	uint32 place;

	/* Each group has balls of its own near the query, and a parent's centre says little of them. */
	if (walk->index->keys.leading && !is_in_one_group(&walk->wanted))
		wanted = SIZE_MAX;
	while (!level->complete && level->count < wanted && !walk->stale)
		if (take_nearest(walk, level + 1, &place))
			open_ball(walk, at + 1, place);
		else
			level->complete = true;
}

static bool
take_nearest(SnnBallWalk *walk, SnnWalkLevel *level, uint32 *place)
{
	double scale = goes_by_marks(walk) ? 1 : walk->probe->base_scale;

	widen_choice(walk, level);
	while (!walk->stale && level->measured < level->count &&
		   (level->ready.count == 0 || level->frontier < level->ready.items[0].priority * scale))
	{
		level->frontier = snn_scores_limit(walk->index->space.metric->simd, level->estimates,
										   level->count, Max(LEAST_BATCH, level->measured / 4));
		measure_entries(walk, level, level->parents);
	}
	if (walk->stale || level->ready.count == 0)
		return false;
	*place = snn_ranked_heap_pop(&level->ready).place;
	level->taken++;
	return true;
}

/* Opens balls of any level for as long as one of them may hold something nearer. */
static bool
take_least_bound(SnnBallWalk *walk, SnnWalkLevel *lowest, uint32 *place)
{
	while (!walk->stale)
	{
		SnnWalkLevel *best = NULL;

		for (SnnWalkLevel *level = lowest; level <= walk->levels + walk->top; level++)
			if (level->ready.count > 0 &&
				(!best || level->ready.items[0].priority < best->ready.items[0].priority))
				best = level;
		if (!best)
			break;
		*place = snn_ranked_heap_pop(&best->ready).place;
		if (best == lowest)
			return true;
		open_ball(walk, (int) (best - walk->levels), *place);
	}
	return false;
}

static void
start_at_root(SnnBallWalk *walk)
{
	SnnBall root = snn_ball_root(walk->index);
	SnnWalkLevel *level = &walk->levels[root.level];

	walk->stamp = walk->index->balls.stamp;
	walk->stale = false;
	walk->top = root.level;
	for (SnnWalkLevel *each = walk->levels; each <= level; each++)
	{
		each->count = each->measured = each->taken = each->parent_count = each->ready.count = 0;
		each->frontier = -FLT_MAX;
		each->complete = each == level;
	}
	reserve_balls(walk, level, 1);
	level->balls[level->count++] = (SnnSeenBall){root, .cost = NAN};
	if (root.centre)
		take_costs(walk, level, &root.centre, 1);
	else
		snn_ranked_heap_push(&walk->host, &level->ready,
							 (SnnRanked){0, (uint32) level->measured++});
}

void
snn_ball_walk_begin(SnnBallWalk *walk, SnnIndex *index, const SnnProbe *probe, bool exact,
					SnnWantedGroups wanted)
{
	*walk = (SnnBallWalk){index, probe, snn_server_host(1), exact, wanted};
	start_at_root(walk);
}

void
snn_ball_walk_restart(SnnBallWalk *walk)
{
	CHECK_FOR_INTERRUPTS();
	snn_meta_read(walk->index);
	if (walk->stale && walk->index->balls.stamp == walk->stamp)
		snn_report_corruption(walk->index, walk->index->meta.root.target,
							  "A ball below this page has lost its centre, or has a wrong stamp.");
	start_at_root(walk);
}

bool
snn_ball_walk_next(SnnBallWalk *walk, int level, SnnSeenBall *seen)
{
	uint32 place;

	if (level > walk->top ||
		!(walk->exact ? take_least_bound : take_nearest)(walk, &walk->levels[level], &place))
		return false;
	*seen = walk->levels[level].balls[place];
	return true;
}

Buffer
snn_ball_walk_lock(SnnBallWalk *walk, const SnnBall *ball, int mode)
{
	Buffer buffer = snn_ball_lock(walk->index, ball, walk->stamp, mode);

	walk->stale |= !buffer;
	return buffer;
}

SnnBallPath
snn_ball_walk_path(const SnnBallWalk *walk, const SnnSeenBall *seen)
{
	SnnBallPath path = {walk->top};

	for (int level = seen->ball.level; level <= walk->top; level++)
	{
		path.at[level] = seen->ball;
		if (level < walk->top)
			seen = &walk->levels[level + 1].balls[seen->parent];
	}
	return path;
}

/* A centre is freed only after its ball's parent has been stamped. */
bool
snn_ball_walk_confirm(SnnBallWalk *walk)
{
	snn_meta_read(walk->index);
	for (int at = 1; at <= walk->top && walk->index->balls.stamp != walk->stamp; at++)
		for (size_t i = 0; i < walk->levels[at - 1].parent_count && !walk->stale; i++)
		{
			const SnnSeenBall *seen =
				&walk->levels[at].balls[walk->levels[at - 1].parents[i].place];
			Buffer buffer = snn_ball_walk_lock(walk, &seen->ball, BUFFER_LOCK_SHARE);

			if (buffer)
				UnlockReleaseBuffer(buffer);
		}
	return !walk->stale;
}
