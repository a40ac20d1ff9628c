/* One WAL record takes entries out of one ball and puts them into another. */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "core/buckets/centroid.h"
#include "core/spaces/marks.h"
#include "index/balls/walk.h"
#include "index/base/server_host.h"
#include "index/reshape/move.h"
#include "index/reshape/rewrite.h"

#define MOST_NEIGHBOURS 32

/* A move is not worth its WAL for less than this share of the cost. */
#define LEAST_GAIN 0.03

/* Shares of a page: a neighbour keeps room for inserts, and a ball that sheds keeps some entries.
 */
#define FULLEST 0.9
#define EMPTIEST 0.2

#define STAYS (-1)

typedef struct Neighbours
{
	int count;
	SnnValue centroids[MOST_NEIGHBOURS];
	SnnBallPath paths[MOST_NEIGHBOURS];
	SnnGroups groups[MOST_NEIGHBOURS];
	int room[MOST_NEIGHBOURS];
} Neighbours;

static Neighbours *
find_neighbours(SnnIndex *index, const SnnBall *ball, SnnValue centroid)
{
	SnnHost host = snn_server_host(1);
	Neighbours *found = palloc0(sizeof(Neighbours));
	int wanted = Min(MOST_NEIGHBOURS, snn_centroids_to_compare(&index->space));
	SnnBallWalk walk;
	SnnSeenBall seen;

	snn_ball_walk_begin(&walk, index,
						index->space.ops->aim(&index->space, &host, centroid, index->scratch),
						false, (SnnWantedGroups){&ball->groups, 1});
	while (found->count < wanted && snn_ball_walk_next(&walk, ball->level, &seen))
	{
		Buffer buffer = seen.ball.block != ball->block
							? snn_ball_walk_lock(&walk, &seen.ball, BUFFER_LOCK_SHARE)
							: InvalidBuffer;

		if (!buffer)
			continue;
		found->room[found->count] = (int) (FULLEST * snn_ball_capacity(index, ball->level)) -
									snn_ball_header(BufferGetPage(buffer))->count;
		UnlockReleaseBuffer(buffer);
		found->centroids[found->count] = snn_centroid_of(index, &seen.ball);
		found->groups[found->count] = seen.ball.groups;
		found->paths[found->count++] = snn_ball_walk_path(&walk, &seen);
	}
	return found;
}

/* The nearest neighbour that holds the groups, has room and costs less than the limit. */
static int
choose_neighbour(const SnnSpace *space, Neighbours *neighbours, SnnValue value, SnnGroups groups,
				 double limit)
{
	double costs[MOST_NEIGHBOURS];
	int best = STAYS;

	space->ops->costs(space, value, neighbours->centroids, neighbours->count, costs);
	for (int i = 0; i < neighbours->count; i++)
		if (neighbours->room[i] > 0 && costs[i] < limit &&
			snn_groups_hold(neighbours->groups[i], groups))
		{
			limit = costs[i];
			best = i;
		}
	if (best != STAYS)
		neighbours->room[best]--;
	return best;
}

static int
find_entry(const SnnIndex *index, Page page, SnnLocator locator, uint64 id)
{
	for (int entry = 0; entry < snn_ball_header(page)->count; entry++)
		if (snn_leaf_locators(index, page)[entry] == locator &&
			snn_ball_entry_id(index, page, entry) == id)
			return entry;
	return -1;
}

static void
move_members(SnnIndex *index, const SnnBall *from, SnnBallMembers members, const int *goals,
			 Neighbours *neighbours, int goal)
{
	int level = from->level;
	SnnBallPath *path = &neighbours->paths[goal];
	SnnValue centroid = neighbours->centroids[goal];
	SnnDraft *source = snn_draft_of(index, from);
	SnnDraft *target = snn_draft_of(index, &path->at[level]);
	SnnBallHeader *header = snn_draft_header(target);
	double reach = 0;

	for (int i = 0; i < members.count && header->count < snn_ball_capacity(index, level); i++)
	{
		const SnnRow *row = &members.rows[i];
		int entry = goals[i] == goal
						? find_entry(index, source->page.data, members.locators[i], row->id)
						: -1;
		SnnWideSketch sketch;

		if (entry < 0)
			continue;
		snn_ball_remove(index, source->page.data, entry);
		if (members.sketches)
			sketch = members.sketches[i];
		else
			snn_ball_sketches(index, level, centroid, row, 1, &sketch, index->scratch);
		snn_ball_put(index, target->page.data, header->count++, members.locators[i], row, &sketch);
		header->changes++;
		reach = fmax(reach, snn_ball_reach(index, level, row->id,
										   snn_space_cost(&index->space, centroid, row->stored)));
	}
	if (snn_ball_path_refresh(index, path, level))
	{
		snn_ball_cover(index, path, level, reach, neighbours->groups[goal]);
		snn_drafts_commit(index, source, target, NULL);
	}
	pfree(source);
	pfree(target);
}

static void
move_out(SnnIndex *index, const SnnBallPath *path, int level, bool all)
{
	SnnSpace placing = snn_placing_space(&index->space);
	const SnnSpace *space = &placing;
	const SnnBall *ball = &path->at[level];
	SnnBallMembers members = snn_draft_members(index, snn_draft_of(index, ball));

	if (level == path->top || members.count == 0)
		return;

	SnnValue centroid = snn_centroid_of(index, ball);
	Neighbours *neighbours = find_neighbours(index, ball, centroid);
	int *goals = palloc(sizeof(int) * members.count);
	int spare = members.count - (all ? 0 : (int) (EMPTIEST * snn_ball_capacity(index, level)));
	bool wanted[MOST_NEIGHBOURS] = {false};

	for (int i = 0; i < members.count; i++)
	{
		SnnValue value = members.rows[i].stored;
		double limit = all ? INFINITY : (1 - LEAST_GAIN) * snn_space_cost(space, centroid, value);

		CHECK_FOR_INTERRUPTS();
		goals[i] = spare > 0
					   ? choose_neighbour(space, neighbours, value,
										  snn_entry_groups(index, level, &members.rows[i]), limit)
					   : STAYS;
		if (goals[i] == STAYS)
			continue;
		wanted[goals[i]] = true;
		spare--;
	}
	for (int goal = 0; goal < neighbours->count; goal++)
		if (wanted[goal])
			move_members(index, ball, members, goals, neighbours, goal);
}

void
snn_ball_shed(SnnIndex *index, const SnnBallPath *path, int level)
{
	move_out(index, path, level, false);
}

void
snn_ball_dissolve(SnnIndex *index, const SnnBallPath *path, int level)
{
	move_out(index, path, level, true);
}
