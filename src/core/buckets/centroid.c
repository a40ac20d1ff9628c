/* A centroid is the mean of a ball's rows, or where values have no mean, the most central row. */
#include "core/buckets/centroid.h"

#include <math.h>

#include "core/base/select.h"
#include "core/spaces/marks.h"

/* Rows this many times costlier than the median do not pull a centroid. */
#define OUTLIER_COST 16
#define OUTLIER_ROUNDS 3

#define NS_A_ROW 1000
#define FEWEST_COMPARED 4
#define MOST_COMPARED 80

#define MOST_JUDGES 64

typedef struct Work
{
	SnnValue values[SNN_MAX_BALL_ROWS];
	double costs[SNN_MAX_BALL_ROWS];
	double spare[SNN_MAX_BALL_ROWS];
	double space_scratch[];
} Work;

size_t
snn_centroid_size(const SnnSpace *space)
{
	if (space->ops->mean)
		return (space->stored_size + 7) / 8 * 8;
	return space->marks ? snn_mark_size(space) + SNN_MOST_CENTRAL_BYTES : 0;
}

size_t
snn_centroid_scratch_size(const SnnSpace *space)
{
	return sizeof(Work) + space->scratch_size;
}

int
snn_centroids_to_compare(const SnnSpace *space)
{
	return space->panel_size
			   ? MOST_COMPARED
			   : (int) fmax(FEWEST_COMPARED, fmin(MOST_COMPARED, NS_A_ROW / space->cost_ns));
}

/* Returns how many values are left. */
static int
drop_outliers(const SnnSpace *space, SnnValue centroid, Work *work, int count)
{
	int kept = 0;

	space->ops->costs(space, centroid, work->values, count, work->costs);
	for (int i = 0; i < count; i++)
		work->spare[i] = work->costs[i] >= 0 ? work->costs[i] : 0;

	double limit = OUTLIER_COST * snn_select(work->spare, count, count / 2);

	for (int i = 0; i < count; i++)
		if (!(work->costs[i] > limit))
			work->values[kept++] = work->values[i];
	return kept;
}

static SnnValue
robust_mean(const SnnSpace *space, Work *work, int count, void *memory)
{
	SnnValue centroid = {memory, space->stored_size};

	for (int round = 0, before = 0; count != before; round++)
	{
		space->ops->mean(space, work->values, count, memory, work->space_scratch);
		before = count;
		if (round < OUTLIER_ROUNDS)
			count = drop_outliers(space, centroid, work, count);
	}
	return centroid;
}

/* Of evenly spaced rows, the one that is nearest to other evenly spaced rows. */
static SnnValue
medoid(const SnnSpace *space, Work *work, int count)
{
	int judges = count < MOST_JUDGES ? count : MOST_JUDGES;
	int tried = (int) fmin(count, snn_centroids_to_compare(space) * count / (2.0 * judges));
	SnnValue judged[MOST_JUDGES];
	SnnValue best = work->values[0];
	double least = INFINITY;

	for (int i = 0; i < judges; i++)
		judged[i] = work->values[count - 1 - i * count / judges];
	for (int i = 0; i < tried; i++)
	{
		SnnValue candidate = work->values[i * count / tried];
		double sum = 0;

		space->ops->costs(space, candidate, judged, judges, work->costs);
		for (int j = 0; j < judges; j++)
			sum += work->costs[j];
		if (sum < least)
		{
			least = sum;
			best = candidate;
		}
	}
	return best;
}

/* Of the values that a centroid has room for, if those are most.  Drops the others. */
static SnnValue
short_medoid(const SnnSpace *space, Work *work, int count)
{
	int kept = 0;

	for (int i = 0; i < count; i++)
		if (snn_unmarked(space, work->values[i]).size <= SNN_MOST_CENTRAL_BYTES)
			work->values[kept++] = work->values[i];
	return 2 * kept > count ? medoid(space, work, kept) : (SnnValue){"", 0};
}

SnnValue
snn_ball_centroid(const SnnSpace *space, const SnnRow *rows, int count, void *memory, void *scratch)
{
	Work *work = scratch;
	int copies = 1;

	for (int i = 0; i < count; i++)
		work->values[i] = rows[i].stored;
	while (copies < count && snn_value_equal(rows[copies].stored, rows[0].stored))
		copies++;
	if (space->ops->mean && copies == count)
		return (SnnValue){memcpy(memory, rows[0].stored.data, space->stored_size),
						  space->stored_size};
	if (space->ops->mean)
		return robust_mean(space, work, count, memory);
	if (!space->marks)
		return medoid(space, work, count);

	SnnValue central =
		space->empty_centroids ? (SnnValue){"", 0} : short_medoid(space, work, count);

	for (int i = 0; i < count; i++)
		work->values[i] = rows[i].stored;
	return snn_marked_centroid(space, central, work->values, count, memory, work->space_scratch);
}
