/*
 * Any metric space.  A wide sketch is the 2009 paper's: one bit for each pair of pivots, saying
 * which of the two is nearer.  It is scored by score_1.  Distances between long strings are too
 * slow for that, so as a string grows, its margins turn into those of its q-grams.
 */
#include <float.h>
#include <math.h>

#include "core/pivots/splice.h"
#include "core/pivots/train.h"
#include "core/spaces/marks.h"
#include "core/spaces/space.h"
#include "core/spaces/grams.h"
#include "core/base/random.h"

#define WIDE_BITS SNN_GRAM_BITS

/* A user's function may be a thousand times slower than ours. */
#define CUSTOM_WIDE_BITS 64

/* Fewer are multiplied first.  That happens in an insert, which must not stall. */
#define FEWEST_STRINGS 1024
#define QUICK_TRIALS 128
#define QUICK_JUDGES 192
#define QUICK_BYTES 12000 /* of strings that are too long for that */

/* A string's margins are those of pivots up to the first size, and of q-grams from the second on.
 */
#define ALL_PIVOTS 128
#define ALL_GRAMS 384
#define LONGEST_PIVOT 256
#define LONGEST_CHARACTER 4

/* With fewer short strings than this, so many are spliced from the long ones. */
#define FEWEST_PIVOTS 32

/* In haste, pairs are drawn among so many rows, which also makes sketches quick. */
#define HASTY_PIVOTS 24

/* Starts the bytes of an encoder that uses q-grams.  No set of pivots starts so. */
static const char gram_tag[8] = "q-grams";

/* A user's function may round to float4, in each of the distances that a bound rests on. */
#define DISTANCE_ERROR 1e-5

/* Pairs may share pivots, whose distances are then computed once. */
typedef struct Encoder
{
	bool has_grams;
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

static SnnPivotSet
random_pairs(const SnnHost *host, const SnnValue *stored, int count, const SnnTraining *training)
{
	SnnPivotSet set = {training->width, host->alloc(sizeof(SnnPivot) * training->width)};
	SnnRandom random = snn_random_stream(training->seed, 0);

	count = count < HASTY_PIVOTS ? count : HASTY_PIVOTS;
	for (int bit = 0; count > 0 && bit < set.width; bit++)
	{
		uint64_t step = count > 1 ? 1 + snn_random_below(&random, count - 1) : 0;

		set.pivots[bit].center = stored[bit % count];
		set.pivots[bit].other = stored[(bit + step) % count];
	}
	return set;
}

static const SnnValue *
short_strings(const SnnSpace *space, const SnnHost *host, const SnnValue *stored, int *count,
			  uint64_t seed)
{
	SnnValue *kept = host->alloc(sizeof(SnnValue) * *count);
	int all = *count;

	*count = 0;
	for (int i = 0; i < all; i++)
		if (stored[i].size <= LONGEST_PIVOT)
			kept[(*count)++] = stored[i];
	if (*count == all || *count >= FEWEST_PIVOTS)
		return kept;
	*count = FEWEST_PIVOTS;
	return snn_splice_strings(host, space->metric, stored, all, FEWEST_PIVOTS, seed);
}

static const SnnValue *
quick_sample(const SnnSpace *space, const SnnHost *host, const SnnValue *stored, int *count,
			 uint64_t seed)
{
	int all = *count;
	size_t bytes = 0;

	if (snn_strings_are_short(stored, all))
	{
		*count = FEWEST_STRINGS;
		return snn_splice_strings(host, space->metric, stored, all, FEWEST_STRINGS, seed);
	}
	for (*count = 0; *count < all && (*count < FEWEST_PIVOTS || bytes < QUICK_BYTES); ++*count)
		bytes += stored[*count].size;
	return stored;
}

static SnnValue
train_encoder(const SnnSpace *space, const SnnHost *host, const SnnValue *stored, int count,
			  uint64_t seed)
{
	SnnTraining training = {
		.method = SNN_METHOD_RF01, .width = 8 * space->wide.bytes, .seed = seed};
	bool is_edit = space->metric->kind == SNN_METRIC_EDIT;
	size_t tag_size = is_edit && space->has_format_3 ? sizeof(gram_tag) : 0;

	if (tag_size > 0)
		stored = short_strings(space, host, stored, &count, seed);
	if (is_edit && count < FEWEST_STRINGS)
	{
		training.trials = QUICK_TRIALS;
		training.judges = QUICK_JUDGES;
		stored = quick_sample(space, host, stored, &count, seed);
	}

	SnnPivotSet set = space->is_hasty ? random_pairs(host, stored, count, &training)
									  : snn_train(host, space->metric, stored, count, &training);
	size_t size = tag_size + snn_pivots_packed_size(&set);
	char *packed = memcpy(host->alloc(size), gram_tag, tag_size);

	snn_pivots_pack(&set, packed + tag_size);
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
	bool has_grams = space->metric->kind == SNN_METRIC_EDIT && bytes.size >= sizeof(gram_tag) &&
					 memcmp(bytes.data, gram_tag, sizeof(gram_tag)) == 0;
	SnnPivotSet set;

	if (has_grams)
		bytes =
			(SnnValue){(const char *) bytes.data + sizeof(gram_tag), bytes.size - sizeof(gram_tag)};
	if (!snn_pivots_unpack(host, bytes, &set) || set.width != 8 * space->wide.bytes)
		return NULL;

	Encoder *encoder = host->alloc(sizeof(Encoder));

	encoder->has_grams = has_grams;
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
pivot_margins(const SnnSpace *space, SnnValue stored, float *margins)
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

static void
margins(const SnnSpace *space, SnnValue stored, float *margins)
{
	bool has_grams = ((const Encoder *) space->encoder)->has_grams && stored.size > ALL_PIVOTS;
	float share =
		has_grams ? fminf(1, (float) (stored.size - ALL_PIVOTS) / (ALL_GRAMS - ALL_PIVOTS)) : 0;
	float of_grams[SNN_GRAM_BITS];

	if (share < 1)
		pivot_margins(space, stored, margins);
	if (!has_grams)
		return;
	snn_gram_margins(stored, of_grams);
	for (int bit = 0; bit < SNN_GRAM_BITS; bit++)
		margins[bit] =
			share < 1 ? share * of_grams[bit] + (1 - share) * margins[bit] : of_grams[bit];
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
	double longest =
		probe->route.size + floor(distance) * (space->metric->char_length ? LONGEST_CHARACTER : 1);
	bool prunes = !encoder->has_grams || longest <= ALL_PIVOTS;
	float weights[WIDE_BITS] = {0};
	int ones = 0;

	if (prunes)
		snn_metric_distances(space->metric, probe->route, encoder->pivots, encoder->count, scratch);
	for (int bit = 0; prunes && bit < 8 * space->wide.bytes; bit++)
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
