/* A row goes to the nearest of the first balls that a search for it would visit. */
#include "postgres.h"

#include "index/balls/shape_lock.h"
#include "index/balls/walk.h"
#include "index/base/server_host.h"
#include "index/maintain/ball_insert.h"
#include "index/maintain/ball_upkeep.h"
#include "index/reshape/rewrite.h"
#include "index/storage/open.h"

#define CHOICES 4

/* If no ball has the row's group, the closest will do; or any, if that leads to an emptied ball. */
static void
want_less(SnnBallWalk *walk)
{
	if (!walk->wanted.ranges)
		snn_report_corruption(walk->index, walk->index->meta.root.target,
							  "No ball of rows is below the root.");
	if (walk->wanted.or_nearest)
		walk->wanted = (SnnWantedGroups){0};
	walk->wanted.or_nearest = true;
}

/* False if the walk must start again. */
static bool
choose_ball(SnnBallWalk *walk, SnnSeenBall *best)
{
	SnnSeenBall seen;

	if (!snn_ball_walk_next(walk, 0, best) && !walk->stale)
	{
		want_less(walk);
		return false;
	}
	for (int i = 1; i < CHOICES && snn_ball_walk_next(walk, 0, &seen); i++)
		if (seen.cost < best->cost)
			*best = seen;
	return !walk->stale;
}

/* False if the ball has been reshaped.  If that happens later, its stamp tells. */
static bool
cover_row(SnnIndex *index, SnnBallPath path, double reach, SnnGroups groups)
{
	SnnLocator centroid = path.at[0].centroid;

	snn_shape_lock(index);

	bool current = snn_ball_path_refresh(index, &path, 0) && path.at[0].centroid == centroid;

	if (current)
		snn_ball_cover(index, &path, 0, reach, groups);
	snn_shape_unlock(index);
	return current;
}

/* False if the ball has been reshaped, or was full. */
static bool
try_ball(SnnBallWalk *walk, const SnnSeenBall *seen, const SnnRow *row, const SnnItemImage *image)
{
	SnnIndex *index = walk->index;
	SnnGroups groups = snn_entry_groups(index, 0, row);
	SnnValue centroid = {0};
	double reach = 0;
	SnnWideSketch sketch;

	if (seen->ball.centroid)
	{
		if (!index->space.encoder)
			snn_index_refresh(index);
		walk->stale = !snn_ball_read_centroid(index, &seen->ball, &centroid);
		if (walk->stale)
			return false;
		reach =
			snn_ball_reach(index, 0, row->id, snn_space_cost(&index->space, centroid, row->stored));
	}
	if ((reach > seen->ball.radius || !snn_groups_hold(seen->ball.groups, groups)) &&
		!cover_row(index, snn_ball_walk_path(walk, seen), reach, groups))
		return false;
	snn_ball_sketches(index, 0, centroid, row, 1, &sketch, index->scratch);

	Buffer home = snn_item_find_room(index, image);

	/* Locking it again would wait for ever. */
	if (BufferGetBlockNumber(home) == seen->ball.block)
		snn_report_corruption(index, seen->ball.block, "The page is not of the expected kind.");

	Buffer ball = snn_ball_walk_lock(walk, &seen->ball, BUFFER_LOCK_EXCLUSIVE);
	bool has_room =
		ball && snn_ball_header(BufferGetPage(ball))->count < snn_ball_capacity(index, 0);

	if (has_room)
	{
		SnnChange change = snn_change_begin(index);
		SnnLocator locator = snn_item_place(index, change, home, image);
		Page page = snn_change_page(change, ball, false);
		SnnBallHeader *header = snn_ball_header(page);

		/* The radius and the range were of this centroid (invariants 6, 7 and 13). */
		Assert(header->stamp <= walk->stamp);
		snn_ball_put(index, page, header->count++, locator, row, &sketch);
		header->generation++;
		header->changes++;
		snn_change_commit(change);
	}
	if (ball)
		UnlockReleaseBuffer(ball);
	UnlockReleaseBuffer(home);
	if (ball && !has_room)
		snn_ball_make_room(index, snn_ball_walk_path(walk, seen));
	return has_room;
}

void
snn_ball_insert(SnnIndex *index, const SnnRow *row, const SnnItemImage *image)
{
	SnnHost host = snn_server_host(1);
	const SnnProbe *probe =
		index->space.ops->aim(&index->space, &host, row->stored, index->scratch);
	SnnRow placed = {probe->route, row->id, .codes = row->codes};
	SnnGroups groups = snn_entry_groups(index, 0, row);
	SnnBallWalk walk;
	SnnSeenBall seen;

	snn_ball_walk_begin(&walk, index, probe, false, (SnnWantedGroups){&groups, 1});
	while (!choose_ball(&walk, &seen) || !try_ball(&walk, &seen, &placed, image))
		snn_ball_walk_restart(&walk);
}
