/*
 * Whenever a ball gets a new centroid, it sheds the entries that another centroid now suits better.
 * That is one round of k-means, done where it is needed, at every level alike.  Now and then VACUUM
 * makes a thorough round of all balls.
 */
#include "postgres.h"

#include <math.h>

#include "utils/memutils.h"

#include "index/maintain/ball_upkeep.h"
#include "index/maintain/placement.h"
#include "index/reshape/move.h"
#include "index/reshape/rewrite.h"
#include "index/reshape/budget.h"
#include "index/storage/meta.h"

/* A ball that has lost entries is merged below this share of a page. */
#define THIN 0.35

/* A centroid is chosen again after this many changes for each entry. */
#define WORN 0.5

/* All balls settle after this many changes for each row: a little sooner than autovacuum comes. */
#define UNSETTLED 0.15
#define VERY_UNSETTLED 0.5 /* twice */

/* Returns whether the next step is to follow. */
typedef bool (*Step)(SnnIndex *index, const SnnBallPath *path, int level);

typedef struct Round
{
	SnnIndex *index;
	bool (*is_due)(const SnnIndex *index, const SnnBallHeader *header);
	Step steps[2];
	MemoryContext context; /* of one step */
} Round;

static bool
is_full(SnnIndex *index, const SnnBall *ball)
{
	return snn_ball_read_header(index, ball->block).count == snn_ball_capacity(index, ball->level);
}

static bool
is_worn(const SnnIndex *index, const SnnBallHeader *header)
{
	return header->count > 0 && header->changes >= WORN * header->count;
}

static bool
is_thin(const SnnIndex *index, const SnnBallHeader *header)
{
	return header->losses > 0 && header->count < THIN * snn_ball_capacity(index, header->level);
}

static bool
has_entries(const SnnIndex *index, const SnnBallHeader *header)
{
	return header->count > 0;
}

static bool
has_changed(const SnnIndex *index, const SnnBallHeader *header)
{
	return header->changes > 0;
}

static bool
shed(SnnIndex *index, const SnnBallPath *path, int level)
{
	snn_ball_move_out(index, path, level, SNN_EXODUS_STRAYS);
	return true;
}

static bool
dissolve(SnnIndex *index, const SnnBallPath *path, int level)
{
	snn_ball_move_out(index, path, level, SNN_EXODUS_ALL);
	return true;
}

static bool
drop(SnnIndex *index, const SnnBallPath *path, int level)
{
	SnnDraft *draft = index->spills ? snn_draft_of(index, &path->at[level]) : NULL;

	if (!snn_ball_drop(index, path, level) || !draft)
		return false;

	SnnBallMembers guests = snn_draft_guests(index, draft);

	for (int i = 0; i < guests.count; i++)
	{
		snn_index_pause(index);
		snn_rehost_guest(index, &guests.rows[i], guests.locators[i]);
	}
	return false;
}

static bool
settle(SnnIndex *index, const SnnBallPath *path, int level)
{
	snn_ball_move_out(index, path, level, SNN_EXODUS_MISPLACED);
	return false;
}

static bool
recentre(SnnIndex *index, const SnnBallPath *path, int level)
{
	snn_ball_recentre(index, path, level);
	return false;
}

static void
split(SnnIndex *index, SnnBallPath path, int level)
{
	BlockNumber other;

	if (!snn_ball_split(index, &path, level, &other))
		return;
	snn_ball_move_out(index, &path, level, SNN_EXODUS_STRAYS);
	path.at[level].block = other;
	snn_ball_move_out(index, &path, level, SNN_EXODUS_STRAYS);

	SnnBallHeader parent = snn_ball_read_header(index, path.at[level + 1].block);

	if (is_worn(index, &parent) && !snn_budget_is_spent(index) &&
		snn_ball_recentre(index, &path, level + 1))
		snn_ball_move_out(index, &path, level + 1, SNN_EXODUS_STRAYS);
}

/* A full parent is split first, and the caller comes back for the ball below it. */
void
snn_ball_make_room(SnnIndex *index, SnnBallPath path)
{
	int level = 0;

	snn_budget_begin(index);
	while (level < path.top && is_full(index, &path.at[level + 1]))
		level++;
	if (level == path.top)
		snn_balls_deepen(index, &path);
	else
		split(index, path, level);
}

static void
take_steps(const Round *round, SnnBallPath path, int level)
{
	SnnIndex *index = round->index;
	MemoryContext caller = MemoryContextSwitchTo(round->context);
	bool going = true;

	for (const Step *step = round->steps; going && step < round->steps + lengthof(round->steps);
		 step++)
	{
		going = (*step)(index, &path, level);
		snn_index_pause(index);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextReset(round->context);
}

/* Children first.  What moves meanwhile may be passed over, and then waits for the next VACUUM. */
static void
go_round(const Round *round, SnnBallPath *path, int level)
{
	SnnIndex *index = round->index;

	snn_index_pause(index);
	if (level > 0)
	{
		Buffer buffer = snn_ball_lock_page(index, path->at[level].block, BUFFER_LOCK_SHARE);
		PGAlignedBlock copy;

		memcpy(copy.data, BufferGetPage(buffer), BLCKSZ);
		UnlockReleaseBuffer(buffer);
		for (int entry = 0; snn_ball_header(copy.data)->level == level &&
							entry < snn_ball_header(copy.data)->count;
			 entry++)
		{
			path->at[level - 1] = snn_ball_child(index, copy.data, entry);
			go_round(round, path, level - 1);
		}
	}

	SnnBallHeader header = snn_ball_read_header(index, path->at[level].block);

	if (header.level == level && round->is_due(index, &header))
		take_steps(round, *path, level);
}

/* Returns whether the shape has changed. */
static bool
run_round(const Round *round)
{
	uint64 stamp = round->index->balls.stamp;
	SnnBall root = snn_ball_root(round->index);
	SnnBallPath path = {root.level};

	path.at[root.level] = root;
	go_round(round, &path, root.level);
	return round->index->balls.stamp != stamp;
}

/* Returns how many rounds are due. */
static int
claim_settling(SnnIndex *index)
{
	SnnMetaUpdate update = snn_meta_begin_update(index);
	SnnMetaPage *page = update.page;
	double changes = fabs(page->meta.changes - page->settled_changes);
	int rounds =
		(changes > UNSETTLED * page->meta.rows) + (changes > VERY_UNSETTLED * page->meta.rows);

	if (rounds > 0)
		page->settled_changes = page->meta.changes;
	snn_meta_end_update(update);
	return rounds;
}

void
snn_balls_tidy(SnnIndex *index)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn upkeep", ALLOCSET_DEFAULT_SIZES);

	/* A parent's last child can go only after the parent has been merged. */
	for (int rounds = snn_ball_root(index).level + 1;
		 rounds > 0 && run_round(&(Round){index, is_thin, {dissolve, drop}, context}); rounds--)
		while (snn_balls_flatten(index))
			snn_index_pause(index);
	run_round(&(Round){index, is_worn, {snn_ball_recentre, shed}, context});
	for (int rounds = claim_settling(index); rounds > 0; rounds--)
	{
		run_round(&(Round){index, has_entries, {settle}, context});
		run_round(&(Round){index, has_changed, {recentre}, context});
	}
	MemoryContextDelete(context);
}
