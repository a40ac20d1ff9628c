/* Bit strings under Hamming or Jaccard distance.  A value's first bits are its wide sketch. */
#include <string.h>

#include "core/kernels/votes.h"
#include "core/spaces/space.h"

/* For Jaccard distance, a bit that only the row has counts by the similarity that is at stake. */
#define USUAL_SIMILARITY 0.5F

static int
value_bytes(const SnnSpace *space)
{
	return (space->length + 7) / 8;
}

static const uint8_t *
bits_of(SnnValue value)
{
	return (const uint8_t *) value.data + sizeof(uint32_t);
}

static int
bit_of(SnnValue value, int bit)
{
	return bits_of(value)[bit / 8] >> bit % 8 & 1;
}

static void
describe(SnnSpace *space)
{
	int bytes = (value_bytes(space) + 3) / 4 * 4;

	space->stored_size = sizeof(uint32_t) + value_bytes(space);
	space->wide.bytes = bytes < SNN_MAX_WIDE_BYTES ? bytes : SNN_MAX_WIDE_BYTES;
	space->scratch_size = sizeof(float) * 8 * bytes;
	space->native = true;
	space->cost_ns = 4 + space->length / 256.0;
}

static void
mean(const SnnSpace *space, const SnnValue *stored, int count, void *mean, void *scratch)
{
	uint16_t *votes = memset(scratch, 0, sizeof(uint16_t) * 8 * value_bytes(space));

	memcpy(mean, stored[0].data, sizeof(uint32_t));
	for (int i = 0; i < count; i++)
		snn_votes_add(votes, bits_of(stored[i]), value_bytes(space));
	snn_votes_elect(votes, count, (uint8_t *) mean + sizeof(uint32_t), value_bytes(space));
}

static void
sketch(const SnnSpace *space, SnnValue centroid, const SnnValue *stored, int count,
	   SnnWideSketch *sketches, void *scratch)
{
	int bytes = value_bytes(space) < space->wide.bytes ? value_bytes(space) : space->wide.bytes;

	for (int i = 0; i < count; i++)
	{
		memset(sketches[i].bits, 0, space->wide.bytes);
		memcpy(sketches[i].bits, bits_of(stored[i]), bytes);
	}
}

/* Under Hamming distance, a score is then the distance between the wide sketches. */
static void
fill_scorer(const SnnSpace *space, SnnValue query, SnnScorer *scorer, float *weights)
{
	float extra = space->metric->kind == SNN_METRIC_JACCARD ? USUAL_SIMILARITY : 1;
	int ones = 0;

	for (int bit = 0; bit < 8 * space->wide.bytes; bit++)
	{
		weights[bit] = bit < space->length && bit_of(query, bit) ? -1 : extra;
		ones += weights[bit] < 0;
	}
	snn_scorer_fill(space->metric->simd, scorer, weights, (float) ones);
}

static SnnProbe *
prepare(const SnnSpace *space, const SnnHost *host, SnnValue query, void *scratch)
{
	SnnProbe *probe = snn_whole_probe(space, host, query);

	if (space->encoder)
		fill_scorer(space, query, &probe->scorer, scratch);
	return probe;
}

static float
fill_pruner(const SnnSpace *space, const SnnProbe *probe, double distance, SnnScorer *scorer,
			void *scratch)
{
	fill_scorer(space, probe->route, scorer, scratch);
	return (float) floor(fmin(distance, space->length)) + 0.5F;
}

/* A score is the distance, but for rounding, where the sketch is the whole value. */
static double
score_at(const SnnSpace *space, const SnnProbe *probe, double distance)
{
	return value_bytes(space) <= space->wide.bytes ? distance - 0.5 : NAN;
}

const SnnSpaceOps snn_hamming_space = {.describe = describe,
									   .train_encoder = snn_train_no_encoder,
									   .open_encoder = snn_open_no_encoder,
									   .costs = snn_whole_costs,
									   .slope = snn_whole_slope,
									   .mean = mean,
									   .sketch = sketch,
									   .prepare = prepare,
									   .aim = snn_whole_aim,
									   .measure = snn_whole_measure,
									   .score_at = score_at,
									   .fill_pruner = fill_pruner,
									   .lower_bound = snn_whole_lower_bound};

const SnnSpaceOps snn_jaccard_space = {.describe = describe,
									   .train_encoder = snn_train_no_encoder,
									   .open_encoder = snn_open_no_encoder,
									   .costs = snn_whole_costs,
									   .slope = snn_whole_slope,
									   .mean = mean,
									   .sketch = sketch,
									   .prepare = prepare,
									   .aim = snn_whole_aim,
									   .measure = snn_whole_measure,
									   .lower_bound = snn_whole_lower_bound};
