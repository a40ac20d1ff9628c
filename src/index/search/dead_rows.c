/* Prunes the visited balls that hold the dead rows, and ever more of the nearest balls. */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "index/balls/prune.h"
#include "index/balls/walk.h"
#include "index/search/dead_rows.h"
#include "index/storage/meta.h"

/* In the first round, so many live rows in a row end the look around a dead one. */
#define PATIENCE 8

/* That grows by this factor with each round, and so do the nearest balls that are pruned too. */
#define GROWTH 3

/* Returns how many there are. */
static int
find_suspects(const SnnIndex *index, Page page, const SnnIdSet *dead, bool *suspects)
{
	int found = 0;

	for (int entry = 0; snn_ball_header(page)->level == 0 && entry < snn_ball_entries(page);
		 entry++)
	{
		suspects[entry] = snn_id_set_has(dead, snn_ball_entry_id(index, page, entry));
		found += suspects[entry];
	}
	return found;
}

static int
prune_visited(const SnnSource *source, Relation table, const SnnIdSet *dead, int patience)
{
	SnnIndex *index = source->request->index;
	bool suspects[SNN_MAX_LEAF_ROWS];
	size_t found = 0;
	int pruned = 0;

	/* A row's guest may be in any later ball. */
	for (size_t i = 0; i < source->balls.count && (found < dead->count || index->spills); i++)
	{
		CHECK_FOR_INTERRUPTS();

		Buffer buffer = snn_ball_lock_page(index, (BlockNumber) (source->balls.ids[i] >> 32),
										   BUFFER_LOCK_EXCLUSIVE);
		int here = find_suspects(index, BufferGetPage(buffer), dead, suspects);

		if (here > 0)
			pruned += snn_ball_prune(index, table, buffer, suspects, patience);
		found += here;
		UnlockReleaseBuffer(buffer);
	}
	return pruned;
}

/* It goes past the visited ones, so that a wide region of dead rows takes few rounds. */
static void
prune_nearest(const SnnRequest *request, Relation table, double balls, int patience)
{
	static const bool no_suspects[SNN_MAX_LEAF_ROWS];
	SnnIndex *index = request->index;
	SnnBallWalk walk;
	SnnSeenBall seen;

	snn_ball_walk_begin(&walk, index, request->probe, false,
						snn_matching_groups(&request->options.predicate, &index->keys));
	while (balls > 0 && snn_ball_walk_next(&walk, 0, &seen))
	{
		CHECK_FOR_INTERRUPTS();

		Buffer buffer = snn_ball_lock_page(index, seen.ball.block, BUFFER_LOCK_EXCLUSIVE);
		Page page = BufferGetPage(buffer);

		if (snn_ball_header(page)->level == 0 &&
			snn_ball_live_count(index, page) + snn_ball_header(page)->guests > 0)
		{
			snn_ball_prune(index, table, buffer, no_suspects, patience);
			balls--;
		}
		UnlockReleaseBuffer(buffer);
	}
}

bool
snn_prune_dead_rows(const SnnSource *source, Relation table, SnnIdSet *dead, int round)
{
	double reach = pow(GROWTH, round);
	int patience = (int) fmin(PATIENCE * reach, SNN_MAX_LEAF_ROWS);

	snn_meta_raise_version(source->request->index);
	snn_id_set_sort(dead);
	if (prune_visited(source, table, dead, patience) == 0)
		return false;
	if (round > 0)
		prune_nearest(source->request, table, reach - 1, patience);
	return true;
}
