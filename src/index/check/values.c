/* Compares what an index holds with what this processor computes. */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "core/spaces/vector_form.h"
#include "index/check/values.h"
#include "core/kernels/maxsim.h"

/* The share by which a sum in float may depend on its order, with room to spare. */
#define SUM_TOLERANCE 1e-3

/* A packed value's error is rounded up to 8 significant bits. */
#define ERROR_TOLERANCE 1e-2

static bool
is_close(double a, double b, double tolerance)
{
	return a == b || fabs(a - b) <= tolerance;
}

/* A vector under cosine is scaled by a sum, so its coordinates may round the other way. */
static bool
unit_vectors_match(const float *found, const float *expected, int dimensions)
{
	for (int j = 0; j < dimensions; j++)
		if (!is_close(found[j], expected[j], FLT_EPSILON))
			return false;
	return true;
}

static bool
quantized_match(const SnnQuantized *found, const SnnQuantized *expected, int dimensions,
				bool scaled)
{
	double rounding = scaled ? 4 * FLT_EPSILON : 0;
	uint32 sum = 0;
	int flips = 0;

	for (int j = 0; j < dimensions; j++)
	{
		if (abs(found->codes[j] - expected->codes[j]) > scaled)
			return false;
		sum += found->codes[j];
		flips += found->codes[j] != expected->codes[j];
	}
	return found->sum == sum && is_close(found->low, expected->low, rounding) &&
		   is_close(found->step, expected->step, rounding / 4) &&
		   is_close(found->square, expected->square,
					rounding * dimensions + 5.0 * flips * fabsf(expected->step)) &&
		   is_close(found->error, expected->error, ERROR_TOLERANCE * expected->error);
}

static bool
lists_match(SnnValue found, SnnValue expected, int dimensions)
{
	bool match = found.size == expected.size &&
				 memcmp(found.data, expected.data, sizeof(SnnListHeader)) == 0;

	for (int i = 0; match && i < snn_list_count(found, dimensions); i++)
		match = quantized_match(snn_list_vector(found, dimensions, i),
								snn_list_vector(expected, dimensions, i), dimensions, false);
	return match;
}

bool
snn_stored_values_match(const SnnSpace *space, SnnValue found, SnnValue expected)
{
	bool scaled = space->metric->kind == SNN_METRIC_COSINE;

	if (snn_value_equal(found, expected))
		return true;
	if (space->metric->kind == SNN_METRIC_MAXSIM)
		return lists_match(found, expected, space->length);
	if (!snn_metric_is_vector(space->metric))
		return false;
	if (snn_vector_is_whole(space))
		return scaled && unit_vectors_match(found.data, expected.data, space->length);
	return quantized_match(found.data, expected.data, space->length, scaled);
}

/* An offset is a sum whose terms may cancel.  Its neighbours show how large they can be. */
static double
offset_per_factor(const SnnWideSketch *sketches, int count)
{
	double largest = 1;

	for (int i = 0; i < count; i++)
		if (sketches[i].factor != 0)
			largest = fmax(largest, fabs((double) sketches[i].offset / sketches[i].factor));
	return largest;
}

static bool
factors_match(const SnnWideSketch *found, const SnnWideSketch *expected, double offset_scale)
{
	double factor = fabsf(expected->factor);

	if (!isfinite(expected->offset) || !isfinite(expected->factor))
		return true;
	return is_close(found->factor, expected->factor, SUM_TOLERANCE * factor + FLT_MIN) &&
		   is_close(found->offset, expected->offset,
					SUM_TOLERANCE * (fabsf(expected->offset) + factor * offset_scale) + FLT_MIN);
}

int
snn_wide_sketch_mismatch(SnnWideFormat format, const uint8 *blocks, int first,
						 const SnnWideSketch *expected, int count)
{
	double offset_scale = format.has_factors ? offset_per_factor(expected, count) : 0;

	for (int i = 0; i < count; i++)
	{
		SnnWideSketch found;

		snn_block_get(format, blocks, first + i, &found);
		if (memcmp(found.bits, expected[i].bits, format.bytes) != 0 ||
			(format.has_factors && !factors_match(&found, &expected[i], offset_scale)))
			return first + i;
	}
	return -1;
}
