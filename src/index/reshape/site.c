/* Radii are raised from the top down, so a crash in between leaves one that is larger than need be.
 */
#include "postgres.h"

#include "index/balls/shape_lock.h"
#include "index/reshape/site.h"
#include "index/storage/meta.h"
#include "index/storage/open.h"

/* Rows that drift away would otherwise raise a radius each time. */
#define RADIUS_HEADROOM 1.05

void
snn_expect_reshape(SnnIndex *index, BlockNumber block, const char *problem)
{
	uint64 stamp = index->balls.stamp;

	snn_meta_read(index);
	if (index->balls.stamp == stamp)
		snn_report_corruption(index, block, problem);
}

static bool
read_centroid(SnnIndex *index, const SnnBall *ball, SnnValue *centroid)
{
	*centroid = (SnnValue){0};
	if (!ball->centroid || snn_ball_read_centroid(index, ball, centroid))
		return true;
	snn_expect_reshape(index, ball->block, "The ball's centroid is missing.");
	return false;
}

bool
snn_site_read(SnnIndex *index, const SnnBallPath *path, int level, SnnSite *site)
{
	snn_index_refresh(index);
	*site = (SnnSite){*path, level, index->sweeps};
	if (!snn_ball_path_refresh(index, &site->path, level))
		return false;
	for (int at = site->path.top; at >= level; at--)
	{
		if (!read_centroid(index, &site->path.at[at], &site->centroids[at]))
			return false;
		if (at < site->path.top && !site->centroids[at].data)
			snn_report_corruption(index, site->path.at[at].block,
								  "The ball's centroid is missing.");
		if (at < site->path.top)
			site->gaps[at] =
				snn_ball_reach(index, 0, site->centroids[at + 1], &(SnnRow){site->centroids[at]});
	}

	/* Another backend may just have given the root its first centroid, and the index its encoder.
	 */
	return !site->centroids[level].data || index->space.encoder;
}

/* Values are compared, since a locator may have been freed and used again. */
bool
snn_site_lock(SnnIndex *index, SnnSite *site)
{
	snn_shape_lock(index);

	bool is_same =
		index->sweeps == site->sweeps && snn_ball_path_refresh(index, &site->path, site->level);

	for (int at = site->level; at <= site->path.top && is_same; at++)
	{
		SnnValue centroid;

		is_same = read_centroid(index, &site->path.at[at], &centroid) &&
				  snn_value_equal(centroid, site->centroids[at]);
	}
	if (!is_same)
		snn_shape_unlock(index);
	return is_same;
}

void
snn_site_cover(SnnIndex *index, SnnSite *site, int level, double radius, SnnGroups groups)
{
	SnnBall *ball = &site->path.at[level];

	Assert(index->shape_locked);
	if (radius <= ball->radius && snn_groups_hold(ball->groups, groups))
		return;

	const SnnBall *parent = ball + 1;
	uint64 id =
		snn_ball_id(ball->block, radius > ball->radius ? radius * RADIUS_HEADROOM : ball->radius);

	groups = snn_groups_join(ball->groups, groups);
	snn_site_cover(index, site, level + 1, site->gaps[level] + snn_id_radius(id), groups);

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
