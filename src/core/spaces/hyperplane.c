/*
 * Any metric space.  A wide sketch is the 2009 paper's: one bit for each pair of pivots, saying
 * which of the two is nearer.  It is scored by score_1.
 */
#include <math.h>
#include <string.h>

#include "core/pivots/train.h"
#include "core/spaces/marks.h"
#include "core/spaces/space.h"

#define WIDE_BITS SNN_MARK_BITS
#define BATCH 64

/* A user's function may be a thousand times slower than ours. */
#define CUSTOM_WIDE_BITS 64

/* It may also round to float4, in each of the distances that a bound rests on. */
#define DISTANCE_ERROR 1e-5

/* Pairs may share pivots, whose distances are then computed once. */
typedef struct Filter
{
	int count;
	SnnValue pivots[2 * WIDE_BITS];
	uint16_t pairs[WIDE_BITS][2];
} Filter;

static void
describe(SnnSpace *space)
{
	bool custom = space->metric->kind == SNN_METRIC_CUSTOM;

	space->wide.bytes = (custom ? CUSTOM_WIDE_BITS : WIDE_BITS) / 8;
	space->scratch_size = sizeof(double) * 2 * WIDE_BITS;
	space->marks = !custom;
	space->cost_ns = custom ? 5000 : 20;
}

static void
costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count, double *costs)
{
	SnnValue batch[BATCH];

	for (int first = 0; first < count; first += BATCH)
	{
		int size = count - first < BATCH ? count - first : BATCH;

		for (int i = 0; i < size; i++)
			batch[i] = snn_unmarked(space, others[first + i]);
		snn_whole_costs(space, snn_unmarked(space, stored), batch, size, costs + first);
	}
}

static SnnValue
train_filter(const SnnSpace *space, const SnnHost *host, const SnnValue *stored, int count,
			 uint64_t seed)
{
	SnnTraining training = {
		.method = SNN_METHOD_RF01, .width = 8 * space->wide.bytes, .seed = seed};
	SnnPivotSet set = snn_train(host, space->metric, stored, count, &training);
	size_t size = snn_pivots_packed_size(&set);
	void *packed = host->alloc(size);

	snn_pivots_pack(&set, packed);
	return (SnnValue){packed, size};
}

static int
find_or_add(Filter *filter, SnnValue pivot)
{
	for (int i = 0; i < filter->count; i++)
		if (snn_value_equal(filter->pivots[i], pivot))
			return i;
	filter->pivots[filter->count] = pivot;
	return filter->count++;
}

static const void *
open_filter(const SnnSpace *space, const SnnHost *host, SnnValue bytes)
{
	SnnPivotSet set;

	if (!snn_pivots_unpack(host, bytes, &set) || set.width != 8 * space->wide.bytes)
		return NULL;

	Filter *filter = host->alloc(sizeof(Filter));

	filter->count = 0;
	for (int bit = 0; bit < set.width; bit++)
	{
		if (!set.pivots[bit].other.data)
			return NULL;
		filter->pairs[bit][0] = find_or_add(filter, set.pivots[bit].center);
		filter->pairs[bit][1] = find_or_add(filter, set.pivots[bit].other);
	}
	return filter;
}

static double
margin(const Filter *filter, const double *distances, int bit)
{
	return distances[filter->pairs[bit][0]] - distances[filter->pairs[bit][1]];
}

static void
sketch(const SnnSpace *space, SnnValue centre, const SnnValue *stored, int count,
	   SnnWideSketch *sketches, void *scratch)
{
	const Filter *filter = space->filter;

	for (int i = 0; i < count; i++)
	{
		const uint8_t *mark = snn_mark_of(space, stored[i]);

		if (mark)
		{
			memcpy(sketches[i].bits, mark, space->wide.bytes);
			continue;
		}
		snn_metric_distances(space->metric, stored[i], filter->pivots, filter->count, scratch);
		memset(sketches[i].bits, 0, space->wide.bytes);
		for (int bit = 0; bit < 8 * space->wide.bytes; bit++)
			sketches[i].bits[bit / 8] |= (margin(filter, scratch, bit) > 0) << bit % 8;
	}
}

static SnnProbe *
prepare(const SnnSpace *space, const SnnHost *host, SnnValue query, void *scratch)
{
	const Filter *filter = space->filter;
	SnnProbe *probe = snn_whole_probe(space, host, query);
	int bits = 8 * space->wide.bytes;
	float weights[WIDE_BITS];
	double smallest = INFINITY;
	double largest = 0;

	if (!filter)
		return probe;
	snn_metric_distances(space->metric, query, filter->pivots, filter->count, scratch);
	for (int bit = 0; bit < bits; bit++)
	{
		double size = fabs(margin(filter, scratch, bit));

		largest = size > largest ? size : largest;
		smallest = size > 0 && size < smallest ? size : smallest;
	}

	/* Where distances are integers, the boundary really lies between margins 0 and 1. */
	for (int bit = 0; bit < bits; bit++)
		weights[bit] =
			largest > 0 ? (float) ((smallest / 2 - margin(filter, scratch, bit)) / largest) : 1;
	snn_scorer_fill(space->metric->simd, &probe->scorer, weights, 0);
	return probe;
}

/*
 * A row's margin differs from the query's by at most twice their distance.  So a large margin fixes
 * the row's bit, and the score counts the fixed bits that are wrong.
 */
static float
sieve(const SnnSpace *space, const SnnProbe *probe, double distance, SnnScorer *scorer,
	  void *scratch)
{
	const Filter *filter = space->filter;
	const double *distances = scratch;
	bool whole = space->metric->kind == SNN_METRIC_EDIT;
	float weights[WIDE_BITS];
	int ones = 0;

	snn_metric_distances(space->metric, probe->route, filter->pivots, filter->count, scratch);
	for (int bit = 0; bit < 8 * space->wide.bytes; bit++)
	{
		double sum = distances[filter->pairs[bit][0]] + distances[filter->pairs[bit][1]];
		double shift =
			whole ? 2 * floor(distance) : 2 * distance + DISTANCE_ERROR * (sum + distance);
		double own = margin(filter, distances, bit);

		weights[bit] = own - shift > 0 ? -1 : own + shift <= 0 ? 1 : 0;
		ones += weights[bit] < 0;
	}
	snn_scorer_fill(space->metric->simd, scorer, weights, (float) ones);
	return 0.5F;
}

/* With marks, the nearest centre is the one whose wide sketch differs in the fewest bits. */
static SnnProbe *
aim(const SnnSpace *space, const SnnHost *host, SnnValue stored, void *scratch)
{
	SnnProbe *probe = snn_whole_aim(space, host, stored, scratch);
	float weights[WIDE_BITS];
	SnnWideSketch own;

	if (!space->marks || !space->filter)
		return probe;
	sketch(space, stored, &stored, 1, &own, scratch);
	probe->route =
		snn_marked(own.bits, snn_unmarked(space, stored), host->alloc(SNN_MARK_SIZE + stored.size));
	for (int bit = 0; bit < WIDE_BITS; bit++)
		weights[bit] = own.bits[bit / 8] >> bit % 8 & 1 ? -1 : 1;
	probe->scorer = snn_space_scorer(space, host);
	snn_scorer_fill(space->metric->simd, &probe->scorer, weights, 0);
	return probe;
}

const SnnSpaceOps snn_hyperplane_space = {.describe = describe,
										  .train_filter = train_filter,
										  .open_filter = open_filter,
										  .costs = costs,
										  .slope = snn_whole_slope,
										  .sketch = sketch,
										  .prepare = prepare,
										  .aim = aim,
										  .sieve = sieve,
										  .measure = snn_whole_measure,
										  .lower_bound = snn_whole_lower_bound};
