/*
 * A new centroid is stored before the record that starts to use it, and VACUUM frees the old one.
 * Radii are raised from the top down.  So a crash in between leaves only an unused centroid or a
 * radius that is larger than it need be.
 */
#include "postgres.h"

#include "core/buckets/centroid.h"
#include "index/reshape/divide.h"
#include "index/reshape/rewrite.h"
#include "index/storage/meta.h"
#include "index/storage/open.h"

/* Rows that drift away would otherwise raise a radius each time. */
#define RADIUS_HEADROOM 1.05

/* A ball as it will be: its page, and its entry one level up. */
typedef struct NewBall
{
	SnnDraft *draft;
	SnnRow row;
	SnnLocator centroid;
} NewBall;

void
snn_ball_cover(SnnIndex *index, SnnBallPath *path, int level, double radius, SnnGroups groups)
{
	SnnBall *ball = &path->at[level];

	Assert(index->shape_locked);
	if (radius <= ball->radius && snn_groups_hold(ball->groups, groups))
		return;

	const SnnBall *parent = ball + 1;
	uint64 id =
		snn_ball_id(ball->block, radius > ball->radius ? radius * RADIUS_HEADROOM : ball->radius);
	double cost =
		snn_space_cost(&index->space, snn_centroid_of(index, parent), snn_centroid_of(index, ball));

	groups = snn_groups_join(ball->groups, groups);
	snn_ball_cover(index, path, level + 1, snn_ball_reach(index, level + 1, id, cost), groups);

	/* The new stamp, which goes on no page, tells backends to check their cached copies. */
	SnnMetaUpdate update = snn_meta_begin_update(index);
	Buffer buffer = snn_ball_lock_page(index, parent->block, BUFFER_LOCK_EXCLUSIVE);
	Page page = snn_change_page(update.change, buffer, false);
	int entry = snn_ball_find_child(index, page, ball->block);

	snn_ball_numbers(index, page)[entry] = (uint16) id;
	if (index->keys.leading)
		snn_ball_groups(index, page)[entry] = groups;
	snn_ball_header(page)->generation++;
	index->balls.stamp = ++update.page->balls.stamp;
	snn_meta_end_update(update);
	UnlockReleaseBuffer(buffer);
	ball->radius = snn_id_radius(id);
	ball->groups = groups;

	/* Rounding must not have shrunk it (invariant 6). */
	Assert(!(ball->radius < radius));
}

/* Fills a draft with count >= 1 members, around a new centroid. */
static NewBall
draw_ball(SnnIndex *index, SnnDraft *draft, int level, SnnBallMembers members,
		  SnnLocator old_centroid)
{
	const SnnSpace *space = &index->space;
	SnnValue centroid =
		snn_ball_centroid(space, members.rows, members.count, palloc(snn_centroid_size(space)),
						  palloc(snn_centroid_scratch_size(space)));
	NewBall ball = {draft};

	snn_draft_clear(draft, level);
	ball.row = snn_ball_fill(index, draft->page.data, draft->block, centroid, members.rows,
							 members.locators, members.sketches, members.count, index->scratch);
	snn_draft_header(draft)->centroid = ball.centroid =
		snn_centroid_add(index, &ball.row, old_centroid);
	return ball;
}

/* The first takes the place of the ball at the path's level; the second may have no draft. */
static bool
replace(SnnIndex *index, SnnBallPath *path, int level, const NewBall balls[2])
{
	SnnBall *old = &path->at[level];
	SnnValue centroid = snn_centroid_of(index, old + 1);
	SnnDraft *parent = snn_draft_of(index, old + 1);
	Page page = parent->page.data;

	for (const NewBall *ball = balls; ball < balls + 2 && ball->draft; ball++)
	{
		double cost = snn_space_cost(&index->space, centroid, ball->row.stored);
		int entry = ball == balls ? snn_ball_find_child(index, page, old->block)
								  : snn_ball_header(page)->count++;
		SnnWideSketch sketch;

		snn_ball_cover(index, path, level + 1, snn_ball_reach(index, level + 1, ball->row.id, cost),
					   ball->row.groups);
		snn_ball_sketches(index, level + 1, centroid, &ball->row, 1, &sketch, index->scratch);
		snn_ball_put(index, page, entry, ball->centroid, &ball->row, &sketch);
	}
	snn_ball_header(page)->changes++;
	if (!snn_drafts_commit(index, parent, balls[0].draft, balls[1].draft))
		return false;
	*old = (SnnBall){old->block, balls[0].centroid, snn_id_radius(balls[0].row.id), level,
					 balls[0].row.groups};
	return true;
}

bool
snn_ball_recentre(SnnIndex *index, SnnBallPath *path, int level)
{
	SnnBall *ball = &path->at[level];
	SnnDraft *draft = snn_draft_of(index, ball);
	SnnBallMembers members = snn_draft_members(index, draft);

	if (members.count == 0 || !ball->centroid)
		return false;
	if (level < path->top)
		return replace(index, path, level,
					   (NewBall[]){draw_ball(index, draft, level, members, ball->centroid), {0}});

	NewBall root = draw_ball(index, draft, level, members, ball->centroid);

	if (!snn_drafts_commit(index, draft, NULL, NULL))
		return false;
	ball->centroid = root.centroid;
	return true;
}

bool
snn_ball_split(SnnIndex *index, SnnBallPath *path, int level, BlockNumber *other)
{
	const SnnBall *ball = &path->at[level];
	SnnDraft *draft = snn_draft_of(index, ball);
	SnnBallMembers members = snn_draft_members(index, draft);

	/* VACUUM is on its way through these rows. */
	if (members.count < snn_ball_capacity(index, level) / 2)
	{
		snn_drafts_commit(index, draft, NULL, NULL);
		return false;
	}

	int first = snn_members_divide(index, level, members);
	SnnBallMembers halves[] = {{first, members.rows, members.locators, members.sketches},
							   {members.count - first, members.rows + first,
								members.locators + first,
								members.sketches ? members.sketches + first : NULL}};
	NewBall balls[2];

	balls[0] = draw_ball(index, draft, level, halves[0], ball->centroid);
	balls[1] = draw_ball(index, snn_draft_new(index), level, halves[1], ball->centroid);
	*other = balls[1].draft->block;
	return replace(index, path, level, balls);
}

bool
snn_balls_deepen(SnnIndex *index, const SnnBall *root)
{
	SnnDraft *draft = snn_draft_of(index, root);
	SnnBallMembers members = snn_draft_members(index, draft);

	if (members.count < snn_ball_capacity(index, root->level) / 2)
	{
		snn_drafts_commit(index, draft, NULL, NULL);
		return false;
	}
	if (root->level + 1 == SNN_MAX_LEVELS)
		elog(ERROR, "index \"%s\" has too many levels", RelationGetRelationName(index->relation));
	if (!index->space.encoder)
		snn_index_train_first_encoder(index, members.rows, members.count);

	NewBall child = draw_ball(index, snn_draft_new(index), root->level, members, root->centroid);

	draw_ball(index, draft, root->level + 1, (SnnBallMembers){1, &child.row, &child.centroid},
			  root->centroid);
	return snn_drafts_commit(index, draft, child.draft, NULL);
}

bool
snn_balls_flatten(SnnIndex *index, const SnnBall *root)
{
	SnnDraft *draft = snn_draft_of(index, root);

	if (root->level == 0 || snn_draft_header(draft)->count != 1)
		return false;

	SnnBall child = snn_ball_child(index, draft->page.data, 0);
	SnnDraft *freed = snn_draft_of(index, &child);
	SnnBallMembers members = snn_draft_members(index, freed);

	if (members.count > 0)
		draw_ball(index, draft, child.level, members, root->centroid);
	else
		snn_draft_clear(draft, 0);
	snn_draft_clear(freed, SNN_FREE_LEVEL);
	return snn_drafts_commit(index, draft, freed, NULL);
}

bool
snn_ball_drop(SnnIndex *index, const SnnBallPath *path, int level)
{
	const SnnBall *ball = &path->at[level];
	SnnDraft *freed = snn_draft_of(index, ball);
	SnnDraft *parent = snn_draft_of(index, ball + 1);

	if (snn_draft_header(freed)->count > 0 || snn_draft_header(parent)->count == 1)
		return false;
	snn_ball_remove(index, parent->page.data,
					snn_ball_find_child(index, parent->page.data, ball->block));
	snn_draft_clear(freed, SNN_FREE_LEVEL);
	return snn_drafts_commit(index, parent, freed, NULL);
}
