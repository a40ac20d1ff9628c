/*
 * Any metric space.  A wide sketch is the 2009 paper's: one bit for each pair of pivots, saying
 * which of the two is nearer.  It is scored by score_1.
 */
#include <float.h>
#include <math.h>

#include "core/pivots/splice.h"
#include "core/pivots/train.h"
#include "core/spaces/marks.h"
#include "core/spaces/space.h"

#define WIDE_BITS 256

/* A user's function may be a thousand times slower than ours. */
#define CUSTOM_WIDE_BITS 64

/* Fewer are multiplied first.  That happens in an insert, which must not stall. */
#define FEWEST_STRINGS 1024
#define QUICK_TRIALS 128
#define QUICK_JUDGES 192

/* A user's function may round to float4, in each of the distances that a bound rests on. */
#define DISTANCE_ERROR 1e-5

/* Pairs may share pivots, whose distances are then computed once. */
typedef struct Encoder
{
	int count;
	SnnValue pivots[2 * WIDE_BITS];
	uint16_t pairs[WIDE_BITS][2];
} Encoder;

static void
describe(SnnSpace *space)
{
	bool custom = space->metric->kind == SNN_METRIC_CUSTOM;

	space->wide.bytes = (custom ? CUSTOM_WIDE_BITS : WIDE_BITS) / 8;
	space->scratch_size = sizeof(double) * 2 * WIDE_BITS;
	space->marks = !custom;
	space->cost_ns = custom ? 5000 : 20;
}

static SnnValue
train_encoder(const SnnSpace *space, const SnnHost *host, const SnnValue *stored, int count,
			  uint64_t seed)
{
	SnnTraining training = {
		.method = SNN_METHOD_RF01, .width = 8 * space->wide.bytes, .seed = seed};

	if (space->metric->kind == SNN_METRIC_EDIT && count < FEWEST_STRINGS &&
		snn_strings_are_short(stored, count))
	{
		stored = snn_splice_strings(host, space->metric, stored, count, FEWEST_STRINGS, seed);
		count = FEWEST_STRINGS;
		training.trials = QUICK_TRIALS;
		training.judges = QUICK_JUDGES;
	}

	SnnPivotSet set = snn_train(host, space->metric, stored, count, &training);
	size_t size = snn_pivots_packed_size(&set);
	void *packed = host->alloc(size);

	snn_pivots_pack(&set, packed);
	return (SnnValue){packed, size};
}

static int
find_or_add(Encoder *encoder, SnnValue pivot)
{
	for (int i = 0; i < encoder->count; i++)
		if (snn_value_equal(encoder->pivots[i], pivot))
			return i;
	encoder->pivots[encoder->count] = pivot;
	return encoder->count++;
}

static const void *
open_encoder(const SnnSpace *space, const SnnHost *host, SnnValue bytes)
{
	SnnPivotSet set;

	if (!snn_pivots_unpack(host, bytes, &set) || set.width != 8 * space->wide.bytes)
		return NULL;

	Encoder *encoder = host->alloc(sizeof(Encoder));

	encoder->count = 0;
	for (int bit = 0; bit < set.width; bit++)
	{
		if (!set.pivots[bit].other.data)
			return NULL;
		encoder->pairs[bit][0] = find_or_add(encoder, set.pivots[bit].center);
		encoder->pairs[bit][1] = find_or_add(encoder, set.pivots[bit].other);
	}
	return encoder;
}

static double
margin(const Encoder *encoder, const double *distances, int bit)
{
	return distances[encoder->pairs[bit][0]] - distances[encoder->pairs[bit][1]];
}

/* Where distances are integers, the boundary really lies between margins 0 and 1. */
static void
margins(const SnnSpace *space, SnnValue stored, float *margins)
{
	const Encoder *encoder = space->encoder;
	int bits = 8 * space->wide.bytes;
	double distances[2 * WIDE_BITS];
	double smallest = INFINITY;
	double largest = 0;

	snn_metric_distances(space->metric, stored, encoder->pivots, encoder->count, distances);
	for (int bit = 0; bit < bits; bit++)
	{
		double size = fabs(margin(encoder, distances, bit));

		largest = size > largest ? size : largest;
		smallest = size > 0 && size < smallest ? size : smallest;
	}
	for (int bit = 0; bit < bits; bit++)
	{
		double own = margin(encoder, distances, bit);

		margins[bit] = largest > 0 ? (float) ((own - smallest / 2) / largest) : -1;
		if (own > 0 && margins[bit] < FLT_MIN)
			margins[bit] = FLT_MIN;
	}
}

/*
 * A row's margin differs from the query's by at most twice their distance.  So a large margin fixes
 * the row's bit, and the score counts the fixed bits that are wrong.
 */
static float
fill_pruner(const SnnSpace *space, const SnnProbe *probe, double distance, SnnScorer *scorer,
			void *scratch)
{
	const Encoder *encoder = space->encoder;
	const double *distances = scratch;
	bool whole = space->metric->kind == SNN_METRIC_EDIT;
	float weights[WIDE_BITS];
	int ones = 0;

	snn_metric_distances(space->metric, probe->route, encoder->pivots, encoder->count, scratch);
	for (int bit = 0; bit < 8 * space->wide.bytes; bit++)
	{
		double sum = distances[encoder->pairs[bit][0]] + distances[encoder->pairs[bit][1]];
		double shift =
			whole ? 2 * floor(distance) : 2 * distance + DISTANCE_ERROR * (sum + distance);
		double own = margin(encoder, distances, bit);

		weights[bit] = own - shift > 0 ? -1 : own + shift <= 0 ? 1 : 0;
		ones += weights[bit] < 0;
	}
	snn_scorer_fill(space->metric->simd, scorer, weights, (float) ones);
	return 0.5F;
}

const SnnSpaceOps snn_hyperplane_space = {.describe = describe,
										  .train_encoder = train_encoder,
										  .open_encoder = open_encoder,
										  .costs = snn_marked_costs,
										  .slope = snn_whole_slope,
										  .margins = margins,
										  .sketch = snn_marked_sketch,
										  .prepare = snn_marked_prepare,
										  .aim = snn_marked_aim,
										  .fill_pruner = fill_pruner,
										  .measure = snn_whole_measure,
										  .lower_bound = snn_whole_lower_bound};
