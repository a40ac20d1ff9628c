/* Each draws its new balls, then locks its site, and writes them with their entries in the parent.
 */
#include "postgres.h"

#include "index/balls/shape_lock.h"
#include "index/reshape/budget.h"
#include "index/reshape/divide.h"
#include "index/reshape/first_ball.h"
#include "index/reshape/new_ball.h"
#include "index/reshape/rewrite.h"

/* About so many distances go into a split, for each member and besides. */
#define DISTANCES_EACH 6
#define MORE_DISTANCES 600

static bool
must_hurry(const SnnIndex *index, SnnBallMembers members)
{
	return !snn_budget_affords(index, members.rows, members.count,
							   DISTANCES_EACH * members.count + MORE_DISTANCES);
}

/* For drafts that no parent has to know of.  The first may be that of a new root. */
static bool
commit(SnnIndex *index, SnnSite *site, SnnNewBall *ball, SnnDraft *first, SnnDraft *second)
{
	if (!snn_site_lock(index, site))
		return false;
	if (ball)
		snn_new_ball_store(index, site, ball);

	bool is_written = snn_drafts_commit(index, first, second, NULL);

	snn_shape_unlock(index);
	return is_written;
}

static bool
write_below_parent(SnnIndex *index, SnnSite *site, SnnNewBall *balls, const double *reaches,
				   int count)
{
	int level = site->level + 1;
	SnnDraft *parent = snn_draft_of(index, &site->path.at[level]);
	Page page = parent->page.data;
	SnnBasis basis = {site->centroids[level],
					  snn_ball_read_origin(index, snn_ball_header(page)->origin)};

	if (snn_ball_header(page)->count + count - 1 > snn_ball_capacity(index, level))
		return false;
	for (int i = 0; i < count; i++)
	{
		int entry = i == 0 ? snn_ball_find_child(index, page, balls->draft->block)
						   : snn_ball_header(page)->count++;
		SnnWideSketch sketch;

		snn_new_ball_store(index, site, &balls[i]);
		snn_site_cover(index, site, level, reaches[i], balls[i].row.groups);
		snn_ball_sketches(index, level, basis, &balls[i].row, 1, &sketch, index->scratch);
		snn_ball_put(index, page, entry, balls[i].centroid, &balls[i].row, &sketch);
	}
	snn_ball_header(page)->changes++;
	return snn_drafts_commit(index, parent, balls[0].draft, count > 1 ? balls[1].draft : NULL);
}

/* One or two balls take the place of the site's, the first on its page. */
static bool
replace(SnnIndex *index, SnnSite *site, SnnNewBall *balls, int count)
{
	double reaches[2] = {0};

	for (int i = 0; i < count; i++)
		reaches[i] =
			snn_ball_reach(index, site->level + 1, site->centroids[site->level + 1], &balls[i].row);
	if (!snn_site_lock(index, site))
		return false;

	bool is_written = snn_draft_is_current(index, balls->draft) &&
					  write_below_parent(index, site, balls, reaches, count);

	snn_shape_unlock(index);
	return is_written;
}

bool
snn_ball_recentre(SnnIndex *index, const SnnBallPath *path, int level)
{
	SnnBallMembers members;
	SnnSite site;
	SnnDraft *draft = snn_site_read(index, path, level, &site) && site.centroids[level].data
						  ? snn_draft_of(index, &site.path.at[level])
						  : NULL;

	if (!snn_draft_members(index, draft, &members) || members.count == 0 ||
		must_hurry(index, members))
		return false;

	SnnBallMembers guests = snn_draft_guests(index, draft);
	SnnNewBall ball = snn_new_ball_draw(index, &site, draft, level, members, false);

	snn_new_balls_host(index, &ball, 1, guests);
	return level < path->top ? replace(index, &site, &ball, 1)
							 : commit(index, &site, &ball, draft, NULL);
}

/* Where VACUUM is on its way through the rows, it is enough to leave those out. */
static bool
is_still_full(SnnIndex *index, SnnSite *site, SnnDraft *draft, SnnBallMembers members)
{
	if (members.count >= snn_ball_capacity(index, site->level) / 2)
		return true;
	commit(index, site, NULL, draft, NULL);
	return false;
}

/* NULL if another backend has made room. */
static SnnDraft *
draft_if_full(SnnIndex *index, const SnnBallPath *path, int level, SnnSite *site)
{
	SnnDraft *draft =
		snn_site_read(index, path, level, site) ? snn_draft_of(index, &site->path.at[level]) : NULL;

	return draft && snn_draft_header(draft)->count == snn_ball_capacity(index, level) ? draft
																					  : NULL;
}

bool
snn_ball_split(SnnIndex *index, const SnnBallPath *path, int level, BlockNumber *other)
{
	SnnBallMembers members;
	SnnSite site;
	SnnDraft *draft = draft_if_full(index, path, level, &site);

	if (!snn_draft_members(index, draft, &members) || !is_still_full(index, &site, draft, members))
		return false;

	bool is_hasty = must_hurry(index, members);
	int first = snn_members_divide(index, level, members, is_hasty);
	SnnBallMembers halves[] = {{first, members.rows, members.locators, members.sketches},
							   {members.count - first, members.rows + first,
								members.locators + first,
								members.sketches ? members.sketches + first : NULL}};
	SnnBallMembers guests = is_hasty ? (SnnBallMembers){0} : snn_draft_guests(index, draft);
	SnnNewBall balls[2];

	balls[0] = snn_new_ball_draw(index, &site, draft, level, halves[0], is_hasty);
	balls[1] = snn_new_ball_draw(index, &site, snn_draft_new(), level, halves[1], is_hasty);
	snn_new_balls_host(index, balls, 2, guests);
	if (!replace(index, &site, balls, 2))
		return false;
	*other = balls[1].draft->block;
	return true;
}

bool
snn_balls_deepen(SnnIndex *index, const SnnBallPath *path)
{
	int level = path->top;
	SnnBallMembers members;
	SnnSite site;
	SnnDraft *draft = draft_if_full(index, path, level, &site);

	if (!draft ||
		(!snn_draft_header(draft)->centroid && !snn_first_ball_complete(index, draft) &&
		 snn_draft_header(draft)->count > 0) ||
		!snn_draft_members(index, draft, &members) || !is_still_full(index, &site, draft, members))
		return false;
	if (level + 1 == SNN_MAX_LEVELS)
		elog(ERROR, "index \"%s\" has too many levels", RelationGetRelationName(index->relation));

	SnnLocator unknown = 0;
	SnnNewBall child = snn_new_ball_draw(index, &site, snn_draft_new(), level, members,
										 must_hurry(index, members));
	SnnNewBall root = snn_new_ball_draw(index, &site, draft, level + 1,
										(SnnBallMembers){1, &child.row, &unknown}, false);

	if (!snn_site_lock(index, &site))
		return false;
	snn_new_ball_store(index, &site, &child);
	snn_new_ball_store(index, &site, &root);
	*snn_ball_targets(index, draft->page.data) = child.draft->block;
	*snn_leaf_locators(index, draft->page.data) = child.centroid;

	bool is_written = snn_drafts_commit(index, draft, child.draft, NULL);

	snn_shape_unlock(index);
	return is_written;
}

bool
snn_balls_flatten(SnnIndex *index)
{
	SnnBallPath path = {snn_ball_root(index).level};
	SnnSite site;
	SnnDraft *draft = path.top > 0 && snn_site_read(index, &path, path.top, &site)
						  ? snn_draft_of(index, &site.path.at[path.top])
						  : NULL;

	if (!draft || snn_draft_header(draft)->count != 1)
		return false;

	SnnBall child = snn_ball_child(index, draft->page.data, 0);
	SnnDraft *freed = snn_draft_of(index, &child);
	SnnBallMembers members;
	SnnNewBall root;

	if (!snn_draft_members(index, freed, &members))
		return false;
	if (members.count > 0)
		root = snn_new_ball_draw(index, &site, draft, child.level, members, false);
	else
		snn_draft_clear(draft, 0);
	snn_draft_clear(freed, SNN_FREE_LEVEL);
	return commit(index, &site, members.count > 0 ? &root : NULL, draft, freed);
}

bool
snn_ball_drop(SnnIndex *index, const SnnBallPath *path, int level)
{
	SnnBallPath current = *path;
	const SnnBall *ball = &current.at[level];
	bool is_written = false;

	snn_shape_lock(index);

	SnnDraft *freed = level < path->top && snn_ball_path_refresh(index, &current, level)
						  ? snn_draft_of(index, ball)
						  : NULL;
	SnnDraft *parent = freed ? snn_draft_of(index, ball + 1) : NULL;

	if (parent && snn_draft_header(freed)->count == 0 && snn_draft_header(parent)->count > 1)
	{
		snn_ball_remove(index, parent->page.data,
						snn_ball_find_child(index, parent->page.data, ball->block));
		snn_draft_clear(freed, SNN_FREE_LEVEL);
		is_written = snn_drafts_commit(index, parent, freed, NULL);
	}
	snn_shape_unlock(index);
	return is_written;
}
