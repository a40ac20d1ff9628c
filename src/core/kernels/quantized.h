/*
 * A vector in codes of 3 to 8 bits, a byte each, with the length of its rounding error.  A stored
 * format; packed.h has the shorter one for codes of fewer than 8 bits.
 */
#ifndef SNN_CORE_KERNELS_QUANTIZED_H
#define SNN_CORE_KERNELS_QUANTIZED_H

#include <math.h>
#include <stddef.h>

#include "core/base/metric.h"

/* Coordinate j is low + step * codes[j]. */
typedef struct SnnQuantized
{
	double square; /* the squared length of that vector */
	float low;
	float step;
	float error;  /* at least the distance to the original; 0 only for exact small integers */
	uint32_t sum; /* of the codes */
	uint8_t codes[];
} SnnQuantized;

typedef struct SnnQuantizer
{
	SnnSimd simd;
	int dimensions;
	int l1_error;	 /* measure the error in L1, which also bounds L2; a bool would stall copies */
	int spared_bits; /* of each code's 8, unless all 8 make the vector exact */
} SnnQuantizer;

static inline int
snn_code_bits(const SnnQuantizer *quantizer)
{
	return 8 - quantizer->spared_bits;
}

/* From sums of integers, which do not depend on the order in which SIMD adds them. */
static inline double
snn_quantized_square(const SnnQuantizer *quantizer, const SnnQuantized *vector,
					 double squared_codes)
{
	double low = vector->low;
	double step = vector->step;

	return fabs(low * (quantizer->dimensions * low + 2 * step * vector->sum) +
				step * step * squared_codes);
}

static inline size_t
snn_quantized_size(int dimensions)
{
	return sizeof(SnnQuantized) + dimensions;
}

/* out = scale * values - shift; shift may be NULL. */
extern void snn_vector_widen(const SnnQuantizer *quantizer, const float *values, double scale,
							 const float *shift, double *out);

extern double snn_vector_square(const SnnQuantizer *quantizer, const float *values);

/* Leaves the rounding errors in values.  blur is how far they already are from the original. */
extern void snn_quantize(const SnnQuantizer *quantizer, double *values, double blur,
						 SnnQuantized *out);

/* dots[i] is the dot product of a and the SnnQuantized in others[i]. */
extern void snn_quantized_dots(const SnnQuantizer *quantizer, const SnnQuantized *a,
							   const SnnValue *others, int count, double *dots);

/* sum += weight * vector */
extern void snn_quantized_accumulate(const SnnQuantizer *quantizer, const SnnQuantized *vector,
									 double weight, float *sum);

extern double snn_quantized_l1(const SnnQuantizer *quantizer, const SnnQuantized *vector,
							   const double *other);

#endif
