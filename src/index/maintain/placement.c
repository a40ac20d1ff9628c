/* A guest's entry only makes searches shorter, so no step here is tried again. */
#include "postgres.h"

#include "core/buckets/spill.h"
#include "index/balls/prune.h"
#include "index/base/server_host.h"
#include "index/maintain/placement.h"
#include "index/storage/meta.h"

/* Balls to choose from, where no host is needed. */
#define FEWEST_NEAR_BALLS 4

#define MOST_HOSTS_TRIED 3

bool
snn_find_near_balls(SnnBallWalk *walk, SnnNearBalls *near)
{
	int wanted = walk->index->spills ? SNN_MOST_NEAR_BALLS : FEWEST_NEAR_BALLS;

	near->home = near->each;
	for (near->count = 0;
		 near->count < wanted && snn_ball_walk_next(walk, 0, &near->each[near->count]);
		 near->count++)
		if (near->each[near->count].priority < near->home->priority)
			near->home = &near->each[near->count];
	return near->count > 0 && !walk->stale;
}

/* False if the host is full. */
static bool
try_host(SnnBallWalk *walk, Relation table, const SnnBall *host, SnnValue centroid,
		 const SnnRow *row, SnnLocator locator)
{
	SnnIndex *index = walk->index;
	SnnBasis basis = {centroid,
					  snn_ball_read_origin(index, snn_ball_read_header(index, host->block).origin)};
	SnnWideSketch sketch;

	snn_ball_sketches(index, 0, basis, row, 1, &sketch, index->scratch);

	Buffer buffer = snn_ball_walk_lock(walk, host, BUFFER_LOCK_EXCLUSIVE);

	if (!buffer)
		return true;

	Page page = BufferGetPage(buffer);

	if (table && snn_ball_entries(page) == index->leaf.capacity)
		snn_ball_prune_versions(index, table, buffer, &sketch, 0);

	bool has_room = snn_ball_entries(page) < index->leaf.capacity &&
					snn_ball_find_entry(index, page, locator, row->id) < 0;

	/* The generation stays: better that a reshape loses a guest than that it fails for one. */
	if (has_room)
	{
		SnnChange change = snn_change_begin(index);

		snn_ball_add_guest(index, snn_change_page(change, buffer, false), locator, row, &sketch);
		snn_change_commit(change);
	}
	UnlockReleaseBuffer(buffer);
	return has_room;
}

void
snn_place_guest(SnnBallWalk *walk, Relation table, const SnnNearBalls *near, const SnnRow *row,
				SnnLocator locator)
{
	SnnIndex *index = walk->index;
	SnnValue centroids[SNN_MOST_NEAR_BALLS];
	double losses[SNN_MOST_NEAR_BALLS];
	SnnValue home;

	if (!index->spills || near->count < 2 ||
		!snn_ball_read_centroid(index, &near->home->ball, &home))
		return;

	double to_home = snn_home_cost(&index->space, home, row->stored);

	if (isnan(to_home))
		return;
	for (int i = 0; i < near->count; i++)
		losses[i] = &near->each[i] != near->home &&
							snn_ball_read_centroid(index, &near->each[i].ball, &centroids[i])
						? snn_spill_loss(to_home, near->each[i].cost,
										 snn_space_cost(&index->space, home, centroids[i]))
						: NAN;
	for (int tries = 0; tries < MOST_HOSTS_TRIED; tries++)
	{
		int best = -1;

		for (int i = 0; i < near->count; i++)
			if (losses[i] < (best < 0 ? INFINITY : losses[best]))
				best = i;
		if (best < 0 ||
			try_host(walk, table, &near->each[best].ball, centroids[best], row, locator))
			return;
		losses[best] = NAN;
	}
}

void
snn_rehost_guest(SnnIndex *index, const SnnRow *row, SnnLocator locator)
{
	SnnHost host = snn_server_host(1);
	SnnBallWalk walk;
	SnnNearBalls near;

	snn_meta_read(index);
	snn_ball_walk_begin(&walk, index,
						index->space.ops->aim(&index->space, &host, row->stored, index->scratch),
						false, (SnnWantedGroups){0});
	if (snn_find_near_balls(&walk, &near))
		snn_place_guest(&walk, NULL, &near, row, locator);
}
