/*
 * Stored vectors.  The shift is subtracted before quantizing so that an offset common
 * to all rows costs no precision.  It is zero where it would do harm.  Short vectors have none.
 */
#include <float.h>
#include <math.h>
#include <string.h>

#include "core/base/select.h"
#include "core/kernels/packed.h"
#include "core/spaces/vector_form.h"

#define FEW_ROWS 8
#define PREFETCH_AHEAD 6

/* The squares of a vector whose length is outside this range underflow or overflow a float. */
#define SHORTEST_IN_FLOAT 1e-14
#define LONGEST_IN_FLOAT 1e18

/* A vector that is shorter than this share of the shift is stored without it. */
#define DROWNED 0.25

typedef struct Shift
{
	double length; /* of the shift */
	float shift[];
} Shift;

const float *
snn_vector_shift(const SnnSpace *space)
{
	const Shift *common = space->shift;

	return common && common->length > 0 ? common->shift : NULL;
}

void
snn_vector_median(const SnnHost *host, const float *vectors, int count, int dimensions,
				  float *median)
{
	double *column = host->alloc(sizeof(double) * count);

	for (int j = 0; j < dimensions; j++)
	{
		for (int i = 0; i < count; i++)
		{
			float value = vectors[(size_t) i * dimensions + j];

			column[i] = isfinite(value) ? value : 0;
		}
		median[j] = (float) snn_select(column, count, count / 2);
	}
	host->release(column);
}

double
snn_vector_unit_scale(const SnnSpace *space, const float *value)
{
	if (space->metric->kind != SNN_METRIC_COSINE)
		return 1;

	SnnQuantizer quantizer = snn_vector_quantizer(space);
	double square = snn_vector_square(&quantizer, value);

	return square > 0 ? 1 / sqrt(square) : 0;
}

/* The spread of vector - weight * shift, which its rounding error is in proportion to. */
static double
range_of(const float *vector, const float *shift, double weight, int dimensions)
{
	double low = INFINITY;
	double high = -INFINITY;

	for (int j = 0; j < dimensions; j++)
	{
		double value = (double) vector[j] - weight * shift[j];

		low = value < low ? value : low;
		high = value > high ? value : high;
	}
	return high - low;
}

/* Rows much shorter than the shift would drown in it. */
static bool
shift_does_harm(const float *vectors, int count, int dimensions, const float *shift)
{
	int harmed = 0;

	for (const float *vector = vectors; vector < vectors + count * dimensions; vector += dimensions)
		harmed +=
			range_of(vector, shift, 1, dimensions) > 3 * range_of(vector, shift, 0, dimensions);
	return 16 * harmed > count;
}

/*
 * A few rows cannot tell an offset from chance, except in coordinates that stand far out from the
 * others, as some embeddings have.  Keeps the shift of those alone.
 */
static void
keep_outlying(const SnnHost *host, float *shift, int dimensions)
{
	double *values = host->alloc(sizeof(double) * dimensions);

	for (int j = 0; j < dimensions; j++)
		values[j] = shift[j];

	double low = snn_select(values, dimensions, dimensions / 10);
	double high = snn_select(values, dimensions, dimensions - 1 - dimensions / 10);

	for (int j = 0; j < dimensions; j++)
		if (high == low || fabs(shift[j] - (low + high) / 2) < 2 * (high - low))
			shift[j] = 0;
	host->release(values);
}

SnnValue
snn_vector_train_shift(const SnnSpace *space, const SnnHost *host, const SnnValue *values,
					   int count)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);
	Shift *common = host->alloc(space->shift_size);
	float *vectors = host->alloc(sizeof(float) * count * space->length);
	void *scratch = host->alloc(space->scratch_size);
	SnnQuantized *stored = host->alloc(space->stored_size);
	bool lossless = true;

	for (int i = 0; i < count; i++)
	{
		const float *value = values[i].data;
		double scale = snn_vector_unit_scale(space, value);

		for (int j = 0; j < space->length; j++)
			vectors[i * space->length + j] = (float) (scale * value[j]);
		snn_vector_store_scaled(space, value, scale, stored, scratch);
		lossless &= stored->error == 0;
	}
	if (!lossless && space->metric->kind != SNN_METRIC_INNER_PRODUCT)
	{
		snn_vector_median(host, vectors, count, space->length, common->shift);
		if (count < FEW_ROWS)
			keep_outlying(host, common->shift, space->length);
		if (shift_does_harm(vectors, count, space->length, common->shift))
			memset(common->shift, 0, sizeof(float) * space->length);
		common->length = sqrt(snn_vector_square(&quantizer, common->shift));
	}
	host->release(vectors);
	host->release(scratch);
	host->release(stored);
	return (SnnValue){common, space->shift_size};
}

/* An operator that sums in float may give such a vector any cosine, so its error is infinite. */
static bool
has_arbitrary_cosine(const SnnSpace *space, double scale)
{
	return space->metric->kind == SNN_METRIC_COSINE && space->operator_error > 0 &&
		   (scale * SHORTEST_IN_FLOAT > 1 || scale * LONGEST_IN_FLOAT < 1);
}

/* As snn_quantize, but the codes count down from the highest coordinate. */
static void
quantize_downwards(const SnnQuantizer *quantizer, double *values, SnnQuantized *out)
{
	for (int j = 0; j < quantizer->dimensions; j++)
		values[j] = -values[j];
	snn_quantize(quantizer, values, DBL_MIN, out);
	out->low = -out->low;
	out->step = -out->step;
	for (int j = 0; j < quantizer->dimensions; j++)
		values[j] = -values[j];
}

static void
store_with(const SnnSpace *space, SnnQuantizer quantizer, const float *value, double scale,
		   void *stored, void *scratch)
{
	if (snn_vector_is_whole(space))
	{
		/* Floats have no field for the error, so zeros stand for an infinite one. */
		scale = has_arbitrary_cosine(space, scale) ? 0 : scale;
		for (int j = 0; j < space->length; j++)
			((float *) stored)[j] = (float) fmax(-FLT_MAX, fmin(FLT_MAX, scale * value[j]));
		return;
	}

	const float *shift = snn_vector_shift(space);

	if (shift && space->may_skip_shift && scale == 1 &&
		sqrt(snn_vector_square(&quantizer, value)) <
			DROWNED * ((const Shift *) space->shift)->length)
	{
		snn_vector_widen(&quantizer, value, 1, NULL, scratch);
		quantize_downwards(&quantizer, scratch, stored);
		return;
	}

	/* Adding the shift back rounds to floats of its size; scaling rounds a little as well. */
	double blur = shift		   ? FLT_EPSILON * ((const Shift *) space->shift)->length
				  : scale != 1 ? DBL_MIN
							   : 0;

	snn_vector_widen(&quantizer, value, scale, shift, scratch);
	snn_quantize(&quantizer, scratch, has_arbitrary_cosine(space, scale) ? INFINITY : blur, stored);
}

void
snn_vector_store_scaled(const SnnSpace *space, const float *value, double scale, void *stored,
						void *scratch)
{
	store_with(space, snn_vector_quantizer(space), value, scale, stored, scratch);
}

bool
snn_vector_store(const SnnSpace *space, SnnValue value, void *stored, void *scratch)
{
	double scale = snn_vector_unit_scale(space, value.data);

	if (scale > 0)
		store_with(space, snn_vector_row_quantizer(space), value.data, scale, stored, scratch);
	return scale > 0;
}

bool
snn_vector_pack(const SnnSpace *space, SnnValue stored, void *packed)
{
	SnnQuantizer quantizer = snn_vector_row_quantizer(space);
	const SnnQuantized *vector = stored.data;

	if (vector->error > 0)
		snn_pack(&quantizer, vector, packed);
	return vector->error > 0;
}

void
snn_vector_unpack(const SnnSpace *space, const void *packed, void *stored)
{
	SnnQuantizer quantizer = snn_vector_row_quantizer(space);

	snn_unpack(&quantizer, packed, stored);
}

void
snn_vector_accumulate(const SnnSpace *space, SnnValue stored, double weight, bool skips_shift,
					  float *sum)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);
	const float *shift = snn_vector_shift(space);

	if (!snn_vector_is_whole(space))
		snn_quantized_accumulate(&quantizer, stored.data, weight, sum);
	else
		for (int j = 0; j < space->length; j++)
			sum[j] += (float) (weight * ((const float *) stored.data)[j]);
	if (shift && skips_shift != snn_vector_skips_shift(space, stored))
		for (int j = 0; j < space->length; j++)
			sum[j] += (float) (skips_shift ? weight : -weight) * shift[j];
}

double
snn_vector_stored_square(const SnnSpace *space, SnnValue stored)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);

	if (snn_vector_is_whole(space))
		return snn_vector_square(&quantizer, stored.data);
	return ((const SnnQuantized *) stored.data)->square;
}

SnnValue
snn_vector_restore(const SnnSpace *space, SnnValue stored, void *scratch)
{
	if (snn_vector_is_whole(space))
		return stored;

	const SnnQuantized *vector = stored.data;
	const float *shift = snn_vector_skips_shift(space, stored) ? NULL : snn_vector_shift(space);
	float *value = scratch;

	for (int j = 0; j < space->length; j++)
	{
		double x = vector->low + (double) vector->step * vector->codes[j] + (shift ? shift[j] : 0);

		x = x < FLT_MAX ? x : FLT_MAX;
		value[j] = (float) (x > -FLT_MAX ? x : -FLT_MAX);
	}
	return (SnnValue){value, sizeof(float) * space->length};
}

double
snn_vector_error(const SnnSpace *space, SnnValue stored)
{
	if (!snn_vector_is_whole(space))
		return ((const SnnQuantized *) stored.data)->error;
	if (space->metric->kind != SNN_METRIC_COSINE)
		return 0;
	for (int j = 0; j < space->length; j++)
		if (((const float *) stored.data)[j] != 0)
			return FLT_EPSILON;
	return INFINITY;
}

/* Four running sums in a fixed order: the result decides a row's bucket on every processor. */
static double
whole_cost(const float *a, const float *b, int dimensions)
{
	double sums[4] = {0};
	int j = 0;

	for (; j + 4 <= dimensions; j += 4)
		for (int lane = 0; lane < 4; lane++)
		{
			double difference = (double) a[j + lane] - b[j + lane];

			sums[lane] += difference * difference;
		}
	for (; j < dimensions; j++)
		sums[0] += ((double) a[j] - b[j]) * ((double) a[j] - b[j]);
	return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static double
cost_across_shift(const SnnSpace *space, const SnnQuantized *with, const SnnQuantized *without)
{
	const float *shift = snn_vector_shift(space);
	double sum = 0;

	for (int j = 0; shift && j < space->length; j++)
	{
		double difference = (with->low + (double) with->step * with->codes[j] + shift[j]) -
							(without->low + (double) without->step * without->codes[j]);

		sum += difference * difference;
	}
	return sum;
}

/* Squared L2. */
void
snn_vector_costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count,
				 double *costs)
{
	if (snn_vector_is_whole(space))
	{
		for (int i = 0; i < count; i++)
			costs[i] = whole_cost(stored.data, others[i].data, space->length);
		return;
	}

	SnnQuantizer quantizer = snn_vector_quantizer(space);
	const SnnQuantized *vector = stored.data;
	bool skips_shift = snn_vector_skips_shift(space, stored);

	snn_quantized_dots(&quantizer, vector, others, count, costs);
	for (int i = 0; i < count; i++)
	{
		const SnnQuantized *other = others[i].data;

		if (skips_shift == snn_vector_skips_shift(space, others[i]))
			costs[i] = vector->square + other->square - 2 * costs[i];
		else
			costs[i] = cost_across_shift(space, skips_shift ? other : vector,
										 skips_shift ? vector : other);
	}
}

void
snn_vector_mean(const SnnSpace *space, const SnnValue *stored, int count, void *mean, void *scratch)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);
	double *wide = scratch;
	float *quarter = (float *) (wide + space->length);
	bool skips_shift = snn_vector_skips_shift(space, stored[count / 2]);

	/* Summing a quarter of the mean cannot overflow a float. */
	memset(quarter, 0, sizeof(float) * space->length);
	for (int i = 0; i < count; i++)
	{
		if (i + PREFETCH_AHEAD < count)
			snn_prefetch_value(stored[i + PREFETCH_AHEAD]);
		snn_vector_accumulate(space, stored[i], 0.25 / count, skips_shift, quarter);
	}
	if (snn_vector_is_whole(space))
	{
		snn_vector_store_scaled(space, quarter, 4, mean, NULL);
		return;
	}
	snn_vector_widen(&quantizer, quarter, 4, NULL, wide);
	if (skips_shift)
		quantize_downwards(&quantizer, wide, mean);
	else
		snn_quantize(&quantizer, wide, 0, mean);
}
