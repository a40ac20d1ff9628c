/*
 * Chooses splits.  Rows are first told apart by their narrow sketches, then by planes.  Where
 * neither can divide them, copies of one value are set aside and the rest are dealt out by hash.
 */
#include "core/buckets/split.h"

#include <string.h>

#include "core/base/select.h"
#include "core/pivots/pivots.h"

#define SAMPLE_MIN 320
#define SAMPLE_MAX 2048
#define MEAN_ROUNDS 5
#define ROUGH_MEAN_ROUNDS 2

/* Rows this many times costlier than the median do not pull a centroid. */
#define OUTLIER_COST 400

/* Without means, the best pair of so many rows is judged on so many others. */
#define PIVOT_POOL 10
#define PIVOT_JUDGES 48

typedef struct Work
{
	const SnnSpace *space;
	char *centroids;
	int count;
	const SnnRow *rows[SAMPLE_MAX];
	SnnValue values[SAMPLE_MAX];
	SnnValue chosen[SAMPLE_MAX];
	double costs[2][SAMPLE_MAX];
	double positions[SAMPLE_MAX];
	double spare[SAMPLE_MAX];
	bool outlier[SAMPLE_MAX];
	double space_scratch[];
} Work;

static size_t
centroid_stride(const SnnSpace *space)
{
	return space->ops->mean ? (space->stored_size + 7) / 8 * 8 : 0;
}

size_t
snn_split_centroids_size(const SnnSpace *space)
{
	return 2 * centroid_stride(space);
}

size_t
snn_split_scratch_size(const SnnSpace *space)
{
	return sizeof(Work) + space->scratch_size;
}

double
snn_split_position(const SnnSpace *space, const SnnSplit *split, const SnnRow *row)
{
	double costs[2];

	switch (split->kind)
	{
		case SNN_SPLIT_PLANE:
			space->ops->costs(space, row->stored, split->centroids, 2, costs);
			return costs[0] - costs[1];
		case SNN_SPLIT_BIT:
		case SNN_SPLIT_SKETCH:
			return snn_split_sketch_side(split, row->sketch);
		case SNN_SPLIT_TWINS:
			return !snn_value_equal(row->stored, split->centroids[0]);
		default:
			return (double) (snn_mix64(row->id ^ snn_mix64(split->key)) >> 63);
	}
}

/* Near 0, where the centroids are equally far, but leaving each side a fifth if it can. */
double
snn_split_threshold(double *positions, size_t count, int parts)
{
	size_t wanted = 0;

	for (size_t i = 0; i < count; i++)
	{
		positions[i] = isnan(positions[i]) ? 0 : positions[i];
		wanted += positions[i] <= 0;
	}

	double share = fmin(0.8, fmax(0.2, (double) wanted / count));

	if (parts >= 2)
		share = fmin(parts - 1, fmax(1, round(share * parts))) / parts;
	wanted = (size_t) fmin(count - 1, fmax(1, round(share * count)));

	/* Equal positions stay together, on the side that misses the wanted count by less. */
	double last = snn_select(positions, count, wanted - 1);
	double before = -INFINITY;
	double after = INFINITY;
	size_t below = 0;
	size_t up_to = 0;

	for (size_t i = 0; i < count; i++)
	{
		double position = positions[i];

		below += position < last;
		up_to += position <= last;
		before = position < last && position > before ? position : before;
		after = position > last && position < after ? position : after;
	}
	if (below > 0 && (up_to == count || wanted - below < up_to - wanted))
		return before / 2 + last / 2;
	return up_to < count ? last / 2 + after / 2 : last;
}

/* One row from each of equal stretches, then shuffled. */
static void
draw_sample(Work *work, const SnnRow *rows, size_t count, SnnRandom *random)
{
	size_t wanted = count / 16 < SAMPLE_MIN	  ? SAMPLE_MIN
					: count / 16 < SAMPLE_MAX ? count / 16
											  : SAMPLE_MAX;

	work->count = (int) (count < wanted ? count : wanted);
	for (int i = 0; i < work->count; i++)
	{
		size_t begin = (uint64_t) count * i / work->count;
		size_t end = (uint64_t) count * (i + 1) / work->count;
		int place = (int) snn_random_below(random, i + 1);

		work->rows[i] = work->rows[place];
		work->rows[place] = &rows[begin + snn_random_below(random, end - begin)];
	}
	for (int i = 0; i < work->count; i++)
	{
		work->values[i] = work->rows[i]->stored;
		work->outlier[i] = false;
	}
}

static int
count_side_one(const Work *work, const SnnSplit *split)
{
	int ones = 0;

	for (int i = 0; i < work->count; i++)
		ones += work->positions[i] > split->threshold;
	return ones;
}

static void
locate_sample(Work *work, const SnnSplit *split)
{
	for (int i = 0; i < work->count; i++)
		work->positions[i] = snn_split_position(work->space, split, work->rows[i]);
}

static void
fit_threshold(Work *work, SnnSplit *split, int parts)
{
	locate_sample(work, split);
	memcpy(work->spare, work->positions, sizeof(double) * work->count);
	split->threshold = snn_split_threshold(work->spare, work->count, parts);
}

/* Moves a side's centroid to the mean of its rows, or of all rows if it has none. */
static void
centroid_side(Work *work, SnnSplit *split, int side)
{
	const SnnSpace *space = work->space;
	void *centroid = work->centroids + side * centroid_stride(space);
	int count = 0;

	if (!space->ops->mean)
		return;
	for (int i = 0; i < work->count; i++)
	{
		work->chosen[count] = work->values[i];
		count += (work->positions[i] > split->threshold) == side && !work->outlier[i];
	}
	space->ops->mean(space, count ? work->chosen : work->values, count ? count : work->count,
					 centroid, work->space_scratch);
	split->centroids[side] = (SnnValue){centroid, space->stored_size};
}

/* Two-means, started from a random row and another at a typical distance from it. */
static void
find_means(Work *work, SnnSplit *split, const SnnSplitRequest *request)
{
	double *costs = work->costs[0];
	int apart = 0;

	work->space->ops->costs(work->space, work->values[0], work->values, work->count, costs);
	for (int i = 0; i < work->count; i++)
		if (!snn_value_equal(work->values[i], work->values[0]))
			work->spare[apart++] = costs[i];

	double typical = apart ? snn_select(work->spare, apart, apart / 2) : 0;

	split->centroids[0] = split->centroids[1] = work->values[0];
	for (int i = 0; i < work->count; i++)
	{
		work->outlier[i] = costs[i] > OUTLIER_COST * typical;
		if (costs[i] == typical)
			split->centroids[1] = work->values[i];
	}
	for (int round = 0; round < (request->rough ? ROUGH_MEAN_ROUNDS : MEAN_ROUNDS); round++)
	{
		fit_threshold(work, split, request->parts);
		centroid_side(work, split, 0);
		centroid_side(work, split, 1);
	}
}

/* The pair of rows that leaves the others farthest from the plane between them. */
static void
find_pivots(Work *work, SnnSplit *split)
{
	int pool = work->count / 2 < PIVOT_POOL ? (work->count + 2) / 2 : PIVOT_POOL;
	int judges = work->count < PIVOT_JUDGES + pool ? work->count : PIVOT_JUDGES;
	const SnnValue *judged = work->values + work->count - judges;
	double *costs = work->costs[0];
	double best = -1;

	for (int i = 0; i < pool; i++)
		work->space->ops->costs(work->space, work->values[i], judged, judges, costs + i * judges);
	for (int a = 0; a < pool; a++)
		for (int b = 0; b < a; b++)
		{
			double spread = 0;

			for (int i = 0; i < judges; i++)
			{
				double difference = costs[a * judges + i] - costs[b * judges + i];

				work->spare[i] = isnan(difference) ? 0 : difference;
			}

			double median = snn_select(work->spare, judges, judges / 2);

			for (int i = 0; i < judges; i++)
				spread += sqrt(fabs(work->spare[i] - median));
			if (!(spread <= best))
			{
				best = spread;
				split->centroids[0] = work->values[a];
				split->centroids[1] = work->values[b];
			}
		}
}

/* False if even the best plane leaves nearly all rows on one side. */
static bool
choose_plane(Work *work, const SnnSplitRequest *request, SnnSplit *split)
{
	const SnnSpace *space = work->space;

	*split = (SnnSplit){.kind = SNN_SPLIT_PLANE};
	if (space->ops->mean)
		find_means(work, split, request);
	else
		find_pivots(work, split);
	fit_threshold(work, split, request->parts);
	split->slope =
		space->ops->slope(snn_space_cost(space, split->centroids[0], split->centroids[1]));

	int ones = count_side_one(work, split);

	return 10 * ones >= work->count && 10 * (work->count - ones) >= work->count;
}

/* False unless one value is over half of the sample. */
static bool
choose_twins(Work *work, SnnSplit *split)
{
	int lead = 0;

	*split = (SnnSplit){.kind = SNN_SPLIT_TWINS};
	for (int i = 0; i < work->count; i++)
	{
		if (lead == 0)
			split->centroids[0] = work->values[i];
		lead += snn_value_equal(split->centroids[0], work->values[i]) ? 1 : -1;
	}
	locate_sample(work, split);
	return 2 * count_side_one(work, split) < work->count;
}

/* Sets aside a sketch that has most rows, or else takes the highest bit that divides them well. */
static SnnSplit
choose_by_sketch(const Work *work)
{
	SnnSplit split = {.kind = SNN_SPLIT_SKETCH};
	int lead = 0;
	int copies = 0;
	int best = 0;

	for (int i = 0; i < work->count; i++)
	{
		if (lead == 0)
			split.key = work->rows[i]->sketch;
		lead += split.key == work->rows[i]->sketch ? 1 : -1;
	}
	for (int i = 0; i < work->count; i++)
		copies += split.key == work->rows[i]->sketch;
	if (2 * copies > work->count)
		return split;

	split.kind = SNN_SPLIT_BIT;
	for (int bit = SNN_MAX_NARROW_BITS - 1; bit >= 0 && 4 * best < work->count; bit--)
	{
		int ones = 0;

		for (int i = 0; i < work->count; i++)
			ones += (int) (work->rows[i]->sketch >> bit & 1);

		int fewer = 2 * ones < work->count ? ones : work->count - ones;

		if (fewer > best)
		{
			best = fewer;
			split.key = bit;
		}
	}
	return split;
}

SnnSplit
snn_split_choose(const SnnSpace *space, const SnnRow *rows, size_t count,
				 const SnnSplitRequest *request, void *centroids, void *scratch)
{
	SnnRandom random = snn_random_stream(request->seed, 0);
	bool planes = request->planes && !request->region.one_value;
	Work *work = scratch;
	SnnSplit split;

	work->space = space;
	work->centroids = centroids;
	draw_sample(work, rows, count, &random);
	if (!request->region.one_sketch)
		split = choose_by_sketch(work);
	else if (planes && choose_plane(work, request, &split))
		return split;
	else if (planes && choose_twins(work, &split))
	{
		centroid_side(work, &split, 1);
		return split;
	}
	else
		split = (SnnSplit){.kind = SNN_SPLIT_TIE, .key = (uint32_t) snn_random_next(&random)};

	/* These splits do not need centroids, but the wide sketches of their buckets do. */
	locate_sample(work, &split);
	centroid_side(work, &split, 0);
	centroid_side(work, &split, 1);
	return split;
}
