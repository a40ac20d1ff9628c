/* One WAL record takes entries out of one ball and puts them into another. */
#include "postgres.h"

#include <math.h>

#include "core/buckets/centroid.h"
#include "index/balls/shape_lock.h"
#include "index/reshape/budget.h"
#include "index/reshape/move.h"

/* To find the neighbours takes about so many. */
#define LEAST_DISTANCES 400

/* The members that go to one neighbour, with what they will be there. */
typedef struct Move
{
	uint64 source_stamp;
	SnnSite site;
	SnnLocator origin;
	double reach;
	int count;
	int members[SNN_MAX_BALL_ROWS];
	SnnWideSketch *sketches;
} Move;

/* A row that was a guest of its new ball becomes one of its old ball. */
static void
leave_source(const SnnIndex *index, Page source, int entry, Page target, SnnLocator locator,
			 const SnnRow *row)
{
	int twin = snn_ball_find_entry(index, target, locator, row->id);
	SnnWideSketch sketch;

	snn_block_get(index->space.wide, snn_leaf_blocks(index, source), entry, &sketch);
	snn_ball_remove(index, source, entry);
	if (twin < 0)
		return;
	snn_ball_remove(index, target, twin);
	if (!row->is_dead)
		snn_ball_add_guest(index, source, locator, row, &sketch);
}

/* A ball's groups may have widened since it was read, and a row may have been marked. */
static void
write_move(SnnIndex *index, SnnBallPath from, SnnBallMembers members, Move *move)
{
	int level = move->site.level;
	const SnnBall *goal = &move->site.path.at[level];

	if (!snn_ball_path_refresh(index, &from, level))
		return;

	SnnDraft *source = snn_draft_of(index, &from.at[level]);
	SnnDraft *target = snn_draft_of(index, goal);
	SnnBallHeader *header = snn_draft_header(target);
	int64 codes[INDEX_MAX_KEYS];
	int moved = 0;

	for (int i = 0; i < move->count && header->origin == move->origin &&
					header->count < snn_ball_capacity(index, level);
		 i++)
	{
		SnnLocator locator = members.locators[move->members[i]];
		int entry = snn_ball_find_entry(index, source->page.data, locator,
										members.rows[move->members[i]].id);

		if (entry < 0 || entry >= snn_draft_header(source)->count)
			continue;

		SnnRow row = snn_ball_entry(index, source->page.data, entry, codes);

		if (!snn_groups_hold(goal->groups, snn_entry_groups(index, level, &row)))
			continue;
		leave_source(index, source->page.data, entry, target->page.data, locator, &row);
		snn_ball_add(index, target->page.data, locator, &row, &move->sketches[i]);
		header->changes++;
		moved++;
	}
	if (moved > 0)
	{
		snn_site_cover(index, &move->site, level, move->reach, goal->groups);
		if (snn_drafts_commit(index, source, target, NULL))
			move->source_stamp = index->balls.stamp;
	}
	pfree(source);
	pfree(target);
}

static void
move_members(SnnIndex *index, const SnnSite *from, SnnBallMembers members, const int *goals,
			 const SnnBallPath *path, int goal, Move *move)
{
	int level = from->level;

	if (!snn_site_read(index, path, level, &move->site))
		return;
	move->site.sweeps = from->sweeps;
	move->origin = snn_ball_read_header(index, path->at[level].block).origin;
	move->reach = move->count = 0;

	SnnBasis basis = {move->site.centroids[level], snn_ball_read_origin(index, move->origin)};

	for (int i = 0; i < members.count; i++)
	{
		if (goals[i] != goal)
			continue;
		if (members.sketches)
			move->sketches[move->count] = members.sketches[i];
		else
			snn_ball_sketches(index, level, basis, &members.rows[i], 1,
							  &move->sketches[move->count], index->scratch);
		move->reach =
			fmax(move->reach, snn_ball_reach(index, level, basis.centroid, &members.rows[i]));
		move->members[move->count++] = i;
	}
	if (!snn_site_lock(index, &move->site))
		return;

	/* A member that is a ball must still have the centroid that was read. */
	if (level == 0 ||
		snn_ball_read_header(index, from->path.at[level].block).stamp == move->source_stamp)
		write_move(index, from->path, members, move);
	snn_shape_unlock(index);
}

void
snn_ball_move_out(SnnIndex *index, const SnnBallPath *path, int level, SnnExodus exodus)
{
	SnnBallMembers members;
	SnnSite site;

	if (level == path->top || snn_budget_is_spent(index) ||
		!snn_site_read(index, path, level, &site))
		return;

	SnnDraft *draft = snn_draft_of(index, &site.path.at[level]);

	if (!snn_draft_members(index, draft, &members) || members.count == 0 ||
		!snn_budget_affords(index, members.rows, members.count, LEAST_DISTANCES))
		return;

	const SnnDestinations *found = snn_choose_destinations(index, &site, members, exodus);
	Move *move = palloc(sizeof(Move));

	move->sketches = palloc(sizeof(SnnWideSketch) * members.count);
	move->source_stamp = snn_draft_header(draft)->stamp;
	for (int goal = 0; goal < found->count; goal++)
		if (found->is_chosen[goal])
			move_members(index, &site, members, found->goals, &found->paths[goal], goal, move);
}
