/* Groups are parted first.  Only a ball of one group is cut by a plane. */
#include "postgres.h"

#include "core/base/select.h"
#include "core/spaces/marks.h"
#include "index/reshape/divide.h"

/* Moves the members of side 0 to the front, and counts them. */
static int
gather_side(SnnBallMembers members, const bool *sides)
{
	int first = 0;

	for (int i = 0; i < members.count; i++)
	{
		SnnRow row = members.rows[i];
		SnnLocator locator = members.locators[i];

		if (sides[i])
			continue;
		members.rows[i] = members.rows[first];
		members.locators[i] = members.locators[first];
		members.rows[first] = row;
		members.locators[first] = locator;
		if (members.sketches)
		{
			SnnWideSketch sketch = members.sketches[i];

			members.sketches[i] = members.sketches[first];
			members.sketches[first] = sketch;
		}
		first++;
	}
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

static void
choose_by_plane(const SnnIndex *index, SnnBallMembers members, bool *sides)
{
	SnnSpace space = snn_placing_space(&index->space);
	SnnSplitRequest request = {.region.one_sketch = true,
							   .planes = true,
							   .seed = snn_mix64(index->meta.seed + index->balls.stamp)};
	SnnSplit split = snn_split_choose(&space, members.rows, members.count, &request,
									  palloc(snn_split_centroids_size(&space)),
									  palloc(snn_split_scratch_size(&space)));

	for (int i = 0; i < members.count; i++)
		sides[i] = snn_split_side(&space, &split, &members.rows[i]);
}

int
snn_members_divide(const SnnIndex *index, int level, SnnBallMembers members)
{
	bool *sides = palloc(sizeof(bool) * members.count);

	if (!index->keys.leading || !choose_by_groups(index, level, members, sides))
		choose_by_plane(index, members, sides);

	int first = gather_side(members, sides);

	return first > 0 && first < members.count ? first : members.count / 2;
}
