/* A row goes to the nearest of the first balls that a search for it would visit. */
#include "postgres.h"

#include "index/balls/shape_lock.h"
#include "index/balls/walk.h"
#include "index/base/server_host.h"
#include "index/maintain/ball_insert.h"
#include "index/maintain/ball_upkeep.h"
#include "index/maintain/placement.h"
#include "index/reshape/first_ball.h"
#include "index/storage/open.h"
#include "index/balls/prune.h"
#include "core/spaces/marks.h"

/* A full ball asks the table about so many rows at least. */
#define SAMPLED_ROWS 4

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
choose_ball(SnnBallWalk *walk, SnnNearBalls *near)
{
	if (snn_find_near_balls(walk, near))
		return true;
	if (!walk->stale)
		want_less(walk);
	return false;
}

/* False if the ball has been reshaped.  If that happens later, its stamp tells. */
static bool
cover_row(SnnIndex *index, SnnBallPath path, SnnValue centroid, double reach, SnnGroups groups)
{
	SnnSite site;

	if (!snn_site_read(index, &path, 0, &site) || !snn_value_equal(site.centroids[0], centroid) ||
		!snn_site_lock(index, &site))
		return false;
	snn_site_cover(index, &site, 0, reach, groups);
	snn_shape_unlock(index);
	return true;
}

/* Returns the row's locator; or 0 if the ball has been reshaped, or was full. */
static SnnLocator
try_ball(SnnBallWalk *walk, Relation table, const SnnSeenBall *seen, const SnnRow *row,
		 const SnnItemImage *image)
{
	SnnIndex *index = walk->index;
	SnnGroups groups = snn_entry_groups(index, 0, row);
	SnnBasis basis = {0};
	double reach = 0;
	SnnWideSketch sketch;
	SnnLocator locator = 0;

	if (seen->ball.centroid)
	{
		if (!index->space.encoder)
			snn_index_refresh(index);
		walk->stale = !snn_ball_read_centroid(index, &seen->ball, &basis.centroid);
		if (walk->stale)
			return 0;
		reach = snn_ball_reach(index, 0, basis.centroid, row);
	}
	if (index->space.ops->origin_suits)
		basis.origin =
			snn_ball_read_origin(index, snn_ball_read_header(index, seen->ball.block).origin);
	if ((reach > seen->ball.radius || !snn_groups_hold(seen->ball.groups, groups)) &&
		!cover_row(index, snn_ball_walk_path(walk, seen), basis.centroid, reach, groups))
		return 0;
	snn_ball_sketches(index, 0, basis, row, 1, &sketch, index->scratch);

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

		locator = snn_item_place(index, change, home, image);

		Page page = snn_change_page(change, ball, false);
		SnnBallHeader *header = snn_ball_header(page);

		/* The radius and the range were of this centroid (invariants 6, 7 and 13). */
		Assert(header->stamp <= walk->stamp);
		snn_ball_add(index, page, locator, row, &sketch);
		header->generation++;
		header->changes++;
		snn_change_commit(change);
	}
	UnlockReleaseBuffer(home);
	if (ball && !has_room)
		snn_ball_prune_versions(index, table, ball, &sketch, SAMPLED_ROWS);

	bool must_split = ball && !has_room &&
					  snn_ball_header(BufferGetPage(ball))->count == snn_ball_capacity(index, 0);

	if (ball)
		UnlockReleaseBuffer(ball);
	if (must_split)
		snn_ball_make_room(index, snn_ball_walk_path(walk, seen));
	return locator;
}

void
snn_ball_insert(SnnIndex *index, Relation table, const SnnRow *row, const SnnItemImage *image)
{
	SnnHost host = snn_server_host(1);
	SnnProbe *probe = index->space.ops->aim(&index->space, &host, row->stored, index->scratch);
	SnnRow placed = {probe->route, row->id, .codes = row->codes};
	SnnGroups groups = snn_entry_groups(index, 0, row);
	SnnBallWalk walk;
	SnnNearBalls near;

	index->deadline = 0;
	placed.is_too_long = index->space.marks && row->stored.size > BLCKSZ;
	if (placed.is_too_long && snn_mark_of(&index->space, probe->route))
		probe->route.size = snn_mark_size(&index->space);
	snn_ball_walk_begin(&walk, index, probe, false, (SnnWantedGroups){&groups, 1});
	if (walk.top == 0 && snn_first_ball_prepare(index, &placed))
		snn_ball_walk_restart(&walk);
	for (;; snn_ball_walk_restart(&walk))
	{
		SnnLocator locator =
			choose_ball(&walk, &near) ? try_ball(&walk, table, near.home, &placed, image) : 0;

		if (locator)
		{
			snn_place_guest(&walk, table, &near, &placed, locator);
			return;
		}
	}
}
