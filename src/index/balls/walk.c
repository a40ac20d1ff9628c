/*
 * The order in which balls are opened.  Each level opens enough balls of the level above to choose
 * from many more entries than it has given out.  An exact walk goes by lower bounds instead.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "miscadmin.h"

#include "index/balls/walk.h"
#include "index/base/server_host.h"
#include "index/storage/cache.h"
#include "index/storage/meta.h"

/* Entries to choose from: those of so many full pages, and so many more for each one given out. */
#define LEAST_PAGES 3
#define BREADTH 22
#define BREADTH_WITH_GUESTS 31
#define BREADTH_WITHOUT_ESTIMATES 6

/* Opens this share more than is wanted, so that balls are opened together. */
#define OPENED_AHEAD 0.2

static inline uint32
take_first(SnnWalkLevel *level)
{
	level->taken++;
	return snn_ranked_place(snn_ranked_heap_pop(&level->ready));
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
	int capacity = snn_ball_capacity(walk->index, 1);
	size_t breadth = !snn_ball_walk_has_estimates(walk) ? BREADTH_WITHOUT_ESTIMATES
					 : walk->index->spills				? BREADTH_WITH_GUESTS
														: BREADTH;
	size_t wanted = LEAST_PAGES * capacity + level->taken * breadth;

	/* Each group has balls of its own near the query, and a parent's centroid says little of them.
	 */
	if (walk->index->keys.leading && !is_in_one_group(&walk->wanted))
		wanted = SIZE_MAX;
	while (!level->complete && level->count - level->waiting.count < wanted && !walk->stale)
	{
		double lacking =
			(1 + OPENED_AHEAD) * (double) wanted - (double) (level->count - level->waiting.count);
		int most = (int) Min(SNN_MOST_OPENED, 1 + lacking / capacity);
		uint32 places[SNN_MOST_OPENED];
		int count = 0;

		while (count < most && take_nearest(walk, level + 1, &places[count]))
			count++;
		level->complete = count < most;
		if (count > 0)
			snn_level_open_balls(walk, level, places, count);
	}
}

/* Equal priorities come one after another.  A parent is taken to be a quarter full. */
static bool
is_spare_copy(const SnnBallWalk *walk, SnnWalkLevel *level, const SnnSeenBall *seen)
{
	if (!snn_ball_holds_copies(walk->index, seen) || walk->most_copies == 0)
		return false;
	if (seen->priority != level->copy_priority)
		level->copies = 0;
	level->copy_priority = seen->priority;
	return level->copies++ * pow(snn_ball_capacity(walk->index, 1) / 4.0, seen->ball.level) >=
		   walk->most_copies;
}

static void
hold_back_first(SnnBallWalk *walk, SnnWalkLevel *level)
{
	SnnRanked ball = snn_ranked_heap_pop(&level->ready);
	SnnRanked value = snn_ranked(snn_ranked_priority(ball), 0);
	size_t known = 0;

	snn_ranked_heap_push(&walk->host, &level->waiting, ball);
	while (known < walk->held_back.count && walk->held_back.items[known] != value)
		known++;
	if (known == walk->held_back.count)
		snn_ranked_heap_push(&walk->host, &walk->held_back, value);
}

static bool
take_nearest(SnnBallWalk *walk, SnnWalkLevel *level, uint32 *place)
{
	double scale = snn_ball_walk_goes_by_marks(walk) ? 1 : walk->probe->base_scale;

	for (;;)
	{
		widen_choice(walk, level);
		while (!walk->stale && level->measured < level->count &&
			   (level->ready.count == 0 ||
				level->frontier < snn_ranked_priority(level->ready.items[0]) * scale))
			snn_level_advance_frontier(walk, level);
		if (walk->stale || level->ready.count == 0)
			return false;
		if (!is_spare_copy(walk, level, &level->balls[snn_ranked_place(level->ready.items[0])]))
			break;
		hold_back_first(walk, level);
	}
	*place = take_first(level);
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
			if (level->ready.count > 0 && (!best || level->ready.items[0] < best->ready.items[0]))
				best = level;
		if (!best)
			break;
		*place = take_first(best);
		if (best == lowest)
			return true;
		snn_level_open_balls(walk, best - 1, place, 1);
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
	walk->held_back.count = 0;
	walk->top = root.level;
	for (SnnWalkLevel *each = walk->levels; each <= level; each++)
	{
		each->length = each->count = each->measured = each->taken = 0;
		each->parent_count = each->ready.count = each->waiting.count = 0;
		each->copies = 0;
		each->frontier = -FLT_MAX;
		each->stride = 0;
		each->complete = each == level;
	}
	snn_level_add_root(walk, level, root);
}

void
snn_ball_walk_begin(SnnBallWalk *walk, SnnIndex *index, const SnnProbe *probe, bool exact,
					SnnWantedGroups wanted)
{
	*walk = (SnnBallWalk){index, probe, snn_server_host(1), exact, wanted, snn_cache_hold_begin()};
	index->cache->walks++;
	start_at_root(walk);
}

void
snn_ball_walk_restart(SnnBallWalk *walk)
{
	CHECK_FOR_INTERRUPTS();
	snn_meta_read(walk->index);
	if (walk->stale && walk->index->balls.stamp == walk->stamp)
		snn_report_corruption(
			walk->index, walk->index->meta.root.target,
			"A ball below this page has lost its centroid, or has a wrong stamp.");
	snn_cache_hold_release(walk->hold);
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

void
snn_ball_walk_allow_copies(SnnBallWalk *walk, double balls)
{
	walk->most_copies = balls;
	walk->held_back.count = 0;
	for (SnnWalkLevel *level = walk->levels; level < walk->levels + walk->top; level++)
	{
		while (level->waiting.count > 0)
			snn_ranked_heap_push(&walk->host, &level->ready,
								 level->waiting.items[--level->waiting.count]);
		level->copies = 0;
		level->complete = false;
	}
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

/* A centroid is freed only after its ball's parent has been stamped. */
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
