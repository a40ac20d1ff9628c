/* Quantized vectors.  Arithmetic is in double, so no finite float overflows it. */
#include "core/kernels/quantized.h"

#include <float.h>
#include <math.h>

#include "core/base/half.h"
#include "core/base/vectorize.h"
#include "core/kernels/byte_dot.h"

/* Adding and subtracting this rounds a double below 2^51 to an integer. */
#define ROUNDER 0x1.8p52

typedef struct Range
{
	double low;
	double high;
	double fraction; /* 0 if all are integers */
} Range;

typedef struct Totals
{
	double square; /* of the codes */
	double square_error;
	double l1_error;
	double codes;
} Totals;

SNN_INLINE void
widen_loop(const float *restrict values, double scale, const float *restrict shift, int count,
		   double *restrict out)
{
	if (shift)
		for (int j = 0; j < count; j++)
			out[j] = scale * values[j] - shift[j];
	else
		for (int j = 0; j < count; j++)
			out[j] = scale * values[j];
}
SNN_VECTORIZE(widen,
			  (const float *values, double scale, const float *shift, int count, double *out),
			  (values, scale, shift, count, out))

SNN_INLINE void
square_loop(const float *values, int count, double *out)
{
	double sum = 0;

#pragma omp simd reduction(+ : sum)
	for (int j = 0; j < count; j++)
		sum += (double) values[j] * values[j];
	*out = sum;
}
SNN_VECTORIZE(square, (const float *values, int count, double *out), (values, count, out))

SNN_INLINE void
find_range_loop(const double *values, int count, Range *range)
{
	double low = values[0];
	double high = values[0];
	double fraction = 0;

#pragma omp simd reduction(min : low) reduction(max : high) reduction(+ : fraction)
	for (int j = 0; j < count; j++)
	{
		double value = values[j];

		low = value < low ? value : low;
		high = value > high ? value : high;
		fraction += fabs(value - (value + ROUNDER - ROUNDER));
	}
	*range = (Range){low, high, fraction};
}
SNN_VECTORIZE(find_range, (const double *values, int count, Range *range), (values, count, range))

SNN_INLINE void
round_all_loop(double *restrict values, int count, double low, double step, double top,
			   double *restrict levels, Totals *totals)
{
	double inverse = step > 0 ? 1 / step : 0;
	double square = 0;
	double square_error = 0;
	double l1_error = 0;
	double codes = 0;

#pragma omp simd reduction(+ : square, square_error, l1_error, codes)
	for (int j = 0; j < count; j++)
	{
		double level = (values[j] - low) * inverse;

		level = level > 0 ? level : 0;
		level = level < top ? level : top;
		level = level + ROUNDER - ROUNDER;

		double error = values[j] - (low + step * level);

		levels[j] = level;
		values[j] = error;
		square += level * level;
		square_error += error * error;
		l1_error += fabs(error);
		codes += level;
	}
	totals->square += square;
	totals->square_error += square_error;
	totals->l1_error += l1_error;
	totals->codes += codes;
}

/* Narrowing to bytes is a loop of its own: mixed widths would leave long scalar tails. */
SNN_INLINE void
encode_loop(double *values, int count, double top, SnnQuantized *out, Totals *totals)
{
	enum
	{
		PIECE = 512
	};
	double levels[PIECE];

	for (int begin = 0; begin < count; begin += PIECE)
	{
		int length = count - begin < PIECE ? count - begin : PIECE;
		uint8_t *restrict codes = out->codes + begin;

		round_all_loop(values + begin, length, out->low, out->step, top, levels, totals);
		for (int j = 0; j < length; j++)
			codes[j] = (uint8_t) (int32_t) levels[j];
	}
}
SNN_VECTORIZE(encode, (double *values, int count, double top, SnnQuantized *out, Totals *totals),
			  (values, count, top, out, totals))

SNN_INLINE void
accumulate_loop(const uint8_t *restrict codes, float low, float step, int count,
				float *restrict sum)
{
	for (int j = 0; j < count; j++)
		sum[j] += low + step * (float) codes[j];
}
SNN_VECTORIZE(accumulate, (const uint8_t *codes, float low, float step, int count, float *sum),
			  (codes, low, step, count, sum))

SNN_INLINE void
l1_loop(const SnnQuantized *vector, const double *other, int count, double *out)
{
	double low = vector->low;
	double step = vector->step;
	double sum = 0;

#pragma omp simd reduction(+ : sum)
	for (int j = 0; j < count; j++)
		sum += fabs(low + step * vector->codes[j] - other[j]);
	*out = sum;
}
SNN_VECTORIZE(l1, (const SnnQuantized *vector, const double *other, int count, double *out),
			  (vector, other, count, out))

void
snn_vector_widen(const SnnQuantizer *quantizer, const float *values, double scale,
				 const float *shift, double *out)
{
	widen(quantizer->simd, values, scale, shift, quantizer->dimensions, out);
}

double
snn_vector_square(const SnnQuantizer *quantizer, const float *values)
{
	double sum;

	square(quantizer->simd, values, quantizer->dimensions, &sum);
	return sum;
}

static float
saturate(double value)
{
	return (float) (value > FLT_MAX ? FLT_MAX : value > -FLT_MAX ? value : -FLT_MAX);
}

void
snn_quantize(const SnnQuantizer *quantizer, double *values, double blur, SnnQuantized *out)
{
	Range range;
	Totals totals = {0};

	find_range(quantizer->simd, values, quantizer->dimensions, &range);

	double floor = range.low < 0 ? range.low : 0;
	bool exact = blur == 0 && range.fraction == 0 && floor >= -255 && range.high <= floor + 255;
	double top = 255 >> (exact ? 0 : quantizer->spared_bits);

	out->low = saturate(exact ? floor : range.low);
	out->step = exact ? 1 : saturate(fabs(range.high - range.low) / top);
	encode(quantizer->simd, values, quantizer->dimensions, top, out, &totals);
	out->sum = (uint32_t) totals.codes;
	out->square = snn_quantized_square(quantizer, out, totals.square);
	out->error = 0;
	if (exact)
		return;

	/* The last term covers turning the vector back into floats. */
	double spread = quantizer->l1_error ? sqrt(quantizer->dimensions) : 1;
	double error = (quantizer->l1_error ? totals.l1_error : sqrt(totals.square_error)) +
				   spread * (blur + 4 * FLT_EPSILON * sqrt(out->square));

	out->error = error < FLT_MAX ? nextafterf((float) error, INFINITY) : INFINITY;
	if (quantizer->spared_bits)
		out->error = snn_half_float(snn_half_at_least(out->error));
}

void
snn_quantized_dots(const SnnQuantizer *quantizer, const SnnQuantized *a, const SnnValue *others,
				   int count, double *dots)
{
	double low = a->low;
	double step = a->step;
	double total = quantizer->dimensions * low + step * a->sum;
	double middle = low + 128 * step;

	for (int begin = 0; begin < count; begin += SNN_BYTE_DOTS)
	{
		int group = count - begin < SNN_BYTE_DOTS ? count - begin : SNN_BYTE_DOTS;
		const uint8_t *codes[SNN_BYTE_DOTS];
		int32_t products[SNN_BYTE_DOTS];

		for (int i = 0; i < group; i++)
			codes[i] = ((const SnnQuantized *) others[begin + i].data)->codes;
		snn_byte_dots(quantizer->simd, a->codes, codes, group, quantizer->dimensions, products);
		for (int i = 0; i < group; i++)
		{
			const SnnQuantized *b = others[begin + i].data;

			dots[begin + i] = b->low * total + b->step * (middle * b->sum + step * products[i]);
		}
	}
}

void
snn_quantized_accumulate(const SnnQuantizer *quantizer, const SnnQuantized *vector, double weight,
						 float *sum)
{
	accumulate(quantizer->simd, vector->codes, saturate(weight * vector->low),
			   saturate(weight * vector->step), quantizer->dimensions, sum);
}

double
snn_quantized_l1(const SnnQuantizer *quantizer, const SnnQuantized *vector, const double *other)
{
	double sum;

	l1(quantizer->simd, vector, other, quantizer->dimensions, &sum);
	return sum;
}
