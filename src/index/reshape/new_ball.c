/* A new centroid is stored before the record that starts to use it, and VACUUM frees the old one.
 */
#include "postgres.h"

#include <float.h>

#include "core/base/select.h"
#include "core/buckets/centroid.h"
#include "core/buckets/spill.h"
#include "index/reshape/new_ball.h"
#include "index/storage/item_write.h"
#include "index/storage/meta.h"

#define SAMPLED_MEMBERS 9

static double
sampled_spread(const SnnSpace *space, SnnValue centroid, SnnBallMembers members, int most)
{
	int count = Min(most, members.count);
	double costs[SAMPLED_MEMBERS];

	for (int i = 0; i < count; i++)
		costs[i] = fmax(
			0, snn_space_cost(space, centroid,
							  members.rows[members.count - 1 - i * members.count / count].stored));
	return snn_space_span(space, snn_select(costs, count, count / 2));
}

/* A search prepares its query once for each origin, so they are shared as far as they suit. */
static bool
find_origin(SnnIndex *index, const SnnSite *site, SnnBallMembers members, SnnBasis *basis,
			SnnLocator *origin)
{
	SnnSpace space = index->space;
	double spread = sampled_spread(&space, basis->centroid, members, SAMPLED_MEMBERS);
	int parent = Min(site->level + 1, site->path.top);

	for (int level = parent + 1; level >= site->level; level--)
	{
		*origin =
			level > parent ? 0 : snn_ball_read_header(index, site->path.at[level].block).origin;
		basis->origin = space.origin = snn_ball_read_origin(index, *origin);
		if (space.ops->origin_suits(&space, basis->centroid, spread, index->scratch))
			return true;
	}
	basis->origin = basis->centroid;
	return false;
}

SnnNewBall
snn_new_ball_draw(SnnIndex *index, const SnnSite *site, SnnDraft *draft, int level,
				  SnnBallMembers members, bool is_hasty)
{
	const SnnSpace *space = &index->space;
	SnnBasis basis = {is_hasty ? members.rows[0].stored
							   : snn_ball_centroid(space, members.rows, members.count,
												   palloc(snn_centroid_size(space)),
												   palloc(snn_centroid_scratch_size(space)))};
	SnnNewBall ball = {draft};
	SnnLocator origin = 0;
	bool measures = !is_hasty;

	for (int i = 0; level == 0 && i < members.count; i++)
		measures &= !members.rows[i].is_too_long;
	ball.needs_origin =
		space->ops->origin_suits && !find_origin(index, site, members, &basis, &origin);
	snn_draft_clear(draft, level);
	ball.row =
		snn_ball_fill(index, draft->page.data, draft->block, basis, members.rows, members.locators,
					  members.sketches, members.count, measures, index->scratch);
	ball.basis = basis;
	snn_draft_header(draft)->origin = origin;
	if (is_hasty)
	{
		ball.row.spread =
			(float) fmin(sampled_spread(space, basis.centroid, members, 1), FLT_MAX / 2);
		snn_draft_header(draft)->changes = snn_ball_capacity(index, level);
	}
	return ball;
}

void
snn_new_balls_host(const SnnIndex *index, const SnnNewBall *balls, int count, SnnBallMembers guests)
{
	int placed = 0;

	for (const SnnNewBall *ball = balls; ball < balls + count; ball++)
	{
		double farthest = SNN_FARTHEST_HOST * ball->row.spread * ball->row.spread;
		int first = placed;

		for (int i = placed; i < guests.count; i++)
		{
			double cost =
				snn_space_cost(&index->space, ball->basis.centroid, guests.rows[i].stored);
			const SnnNewBall *other = ball + 1;

			while (other < balls + count &&
				   cost <=
					   snn_space_cost(&index->space, other->basis.centroid, guests.rows[i].stored))
				other++;
			if (other == balls + count && cost < farthest)
				snn_members_swap(guests, i, placed++);
		}
		if (placed > first)
			snn_ball_add_guests(index, ball->draft->page.data, ball->basis, guests.rows + first,
								guests.locators + first, placed - first, index->scratch);
	}
}

void
snn_new_ball_store(SnnIndex *index, const SnnSite *site, SnnNewBall *ball)
{
	SnnBallHeader *header = snn_draft_header(ball->draft);

	if (!ball->draft->block)
	{
		snn_draft_take_page(index, ball->draft);
		ball->row.id |= (uint64) ball->draft->block << 16;
	}
	if (ball->needs_origin)
	{
		snn_meta_raise_version(index);
		header->origin = snn_blob_add(index, ball->row.stored);
	}
	header->centroid = ball->centroid =
		snn_centroid_add(index, &ball->row, site->path.at[site->level].centroid);
}
