/* Groups are parted first.  Only a ball of one group is cut by a plane. */
#include "postgres.h"

#include "core/base/select.h"
#include "core/spaces/marks.h"
#include "index/reshape/divide.h"
#include "core/buckets/centroid.h"

/* Shares of a ball's rows, and of its newest ones. */
#define LEFT_BEHIND 0.85
#define AT_ONE_END 0.8

/* Moves the members of side 0 to the front, and counts them. */
static int
gather_side(SnnBallMembers members, const bool *sides)
{
	int first = 0;

	for (int i = 0; i < members.count; i++)
		if (!sides[i])
			snn_members_swap(members, i, first++);
	return first;
}

/* Cuts beside the median group, on the side that leaves the halves more even. */
static bool
choose_by_groups(const SnnIndex *index, int level, SnnBallMembers members, bool *sides)
{
	double *middles = palloc(sizeof(double) * members.count);
	int below = 0;
	int above = 0;

	for (int i = 0; i < members.count; i++)
		middles[i] = snn_groups_middle(snn_entry_groups(index, level, &members.rows[i]));

	double median = snn_select(middles, members.count, members.count / 2);

	for (int i = 0; i < members.count; i++)
	{
		middles[i] = snn_groups_middle(snn_entry_groups(index, level, &members.rows[i]));
		below += middles[i] < median;
		above += middles[i] > median;
	}
	for (int i = 0; i < members.count; i++)
		sides[i] = below > above ? middles[i] >= median : middles[i] > median;
	return below + above > 0;
}

static double
quantile(const double *numbers, int count, double share)
{
	return snn_select(memcpy(palloc(sizeof(double) * count), numbers, sizeof(double) * count),
					  count, (size_t) (share * (count - 1)));
}

/*
 * If the newest rows lie at one end, the next ones will too, and none will fill the other half.  So
 * that is left nearly full, as a B-tree leaves it.
 */
static void
cut_behind_drift(const SnnRow *rows, int count, const double *positions, bool *sides)
{
	double *ids = palloc(sizeof(double) * count);
	double low = quantile(positions, count, 1 - LEFT_BEHIND);
	double high = quantile(positions, count, LEFT_BEHIND);
	int at_ends[2] = {0};

	for (int i = 0; i < count; i++)
		ids[i] = (double) rows[i].id;

	double last_old = quantile(ids, count, LEFT_BEHIND);

	for (int i = 0; i < count; i++)
	{
		at_ends[0] += ids[i] > last_old && positions[i] < low;
		at_ends[1] += ids[i] > last_old && positions[i] > high;
	}
	for (int i = 0;
		 i < count && Max(at_ends[0], at_ends[1]) >= AT_ONE_END * (1 - LEFT_BEHIND) * count; i++)
		sides[i] = at_ends[0] > at_ends[1] ? positions[i] < low : positions[i] > high;
}

static void
choose_by_plane(const SnnIndex *index, int level, const SnnSpace *space, const SnnRow *rows,
				int count, bool *sides)
{
	SnnSplitRequest request = {.region.one_sketch = true,
							   .planes = true,
							   .seed = snn_mix64(index->meta.seed + index->balls.stamp)};
	SnnSplit split =
		snn_split_choose(space, rows, count, &request, palloc(snn_split_centroids_size(space)),
						 palloc(snn_split_scratch_size(space)));
	double *positions = palloc(sizeof(double) * count);

	for (int i = 0; i < count; i++)
	{
		positions[i] = snn_split_position(space, &split, &rows[i]);
		sides[i] = positions[i] > split.threshold;
	}
	if (level == 0 && split.kind == SNN_SPLIT_PLANE)
		cut_behind_drift(rows, count, positions, sides);
}

/* Some members as bare marks. */
static SnnRow *
marks_of(const SnnSpace *marking, SnnBallMembers members, int first, int count)
{
	SnnRow *marks = palloc(sizeof(SnnRow) * count);

	for (int i = 0; i < count; i++)
		marks[i] = (SnnRow){snn_marked(marking, members.sketches[first + i].bits, (SnnValue){"", 0},
									   palloc(snn_mark_size(marking))),
							members.rows[first + i].id};
	return marks;
}

static void
lead_with_central(const SnnSpace *marking, SnnBallMembers members, int first, int count)
{
	const SnnRow *marks = marks_of(marking, members, first, count);
	SnnValue middle = snn_ball_centroid(marking, marks, count, palloc(snn_centroid_size(marking)),
										palloc(snn_centroid_scratch_size(marking)));
	int best = 0;

	for (int i = 1; i < count; i++)
		if (snn_space_cost(marking, middle, marks[i].stored) <
			snn_space_cost(marking, middle, marks[best].stored))
			best = i;
	snn_members_swap(members, first, first + best);
}

/* A hasty one goes by the wide sketches, and by the order of the members where there are none. */
int
snn_members_divide(const SnnIndex *index, int level, SnnBallMembers members, bool is_hasty)
{
	bool *sides = palloc0(sizeof(bool) * members.count);
	SnnSpace space = index->space;

	space.marks |= is_hasty;
	space = snn_placing_space(&space);
	if ((!index->keys.leading || !choose_by_groups(index, level, members, sides)) &&
		(!is_hasty || members.sketches))
		choose_by_plane(index, level, &space,
						is_hasty ? marks_of(&space, members, 0, members.count) : members.rows,
						members.count, sides);

	int first = gather_side(members, sides);

	first = first > 0 && first < members.count ? first : members.count / 2;
	if (is_hasty && members.sketches)
	{
		lead_with_central(&space, members, 0, first);
		lead_with_central(&space, members, first, members.count - first);
	}
	return first;
}
