/* Exact distances between arrays of floats, and the metrics made from them. */
#include "core/kernels/distance.h"

#include <math.h>
#include <string.h>

#include "core/base/vectorize.h"

#if defined(SNN_X86)
#include <immintrin.h>
#elif defined(SNN_NEON)
#include <arm_neon.h>
#endif

#define LANES 16

typedef enum Term
{
	SQUARED_DIFFERENCE,
	ABSOLUTE_DIFFERENCE,
	PRODUCT
} Term;

#define ADD_TERM(sum, term, x, y, absolute)                                                        \
	do                                                                                             \
	{                                                                                              \
		if ((term) == SQUARED_DIFFERENCE)                                                          \
			(sum) += ((x) - (y)) * ((x) - (y));                                                    \
		else if ((term) == ABSOLUTE_DIFFERENCE)                                                    \
			(sum) += absolute((x) - (y));                                                          \
		else                                                                                       \
			(sum) += (x) * (y);                                                                    \
	} while (0)

typedef struct CosineSums
{
	double ab;
	double aa;
	double bb;
} CosineSums;

typedef struct FloatKernels
{
	double (*squared_differences)(const float *a, const float *b, int dimensions);
	double (*absolute_differences)(const float *a, const float *b, int dimensions);
	double (*products)(const float *a, const float *b, int dimensions);
	CosineSums (*cosine_sums)(const float *a, const float *b, int dimensions);
	bool (*all_finite)(const float *values, int dimensions);
} FloatKernels;

/* NOLINTBEGIN(readability-duplicate-include) */
#define LEVEL(name) name##_portable
#define TARGET
#define Doubles double
#define WIDEN(p) ((double) *(p))
#define ABS fabs
#include "core/kernels/distance_sums.h"

#if defined(SNN_X86)

#define LEVEL(name) name##_avx2
#define TARGET SNN_TARGET_AVX2
#define Doubles __m256d
#define WIDEN(p) _mm256_cvtps_pd(_mm_loadu_ps(p))
#define ABS(x) _mm256_andnot_pd(_mm256_set1_pd(-0.0), x)
#include "core/kernels/distance_sums.h"

#define LEVEL(name) name##_avx512
#define TARGET SNN_TARGET_AVX512
#define Doubles __m512d
#define WIDEN(p) _mm512_cvtps_pd(_mm256_loadu_ps(p))
#define ABS _mm512_abs_pd
#include "core/kernels/distance_sums.h"

#elif defined(SNN_NEON)

#define LEVEL(name) name##_neon
#define TARGET
#define Doubles float64x2_t
#define WIDEN(p) vcvt_f64_f32(vld1_f32(p))
#define ABS vabsq_f64
#include "core/kernels/distance_sums.h"

#endif
/* NOLINTEND(readability-duplicate-include) */

static const FloatKernels *const kernels[SNN_SIMD_AUTO] = {
	[SNN_SIMD_PORTABLE] = &kernels_portable,
#if defined(SNN_X86)
	[SNN_SIMD_AVX2] = &kernels_avx2,
	[SNN_SIMD_AVX512] = &kernels_avx512,
#elif defined(SNN_NEON)
	[SNN_SIMD_NEON] = &kernels_neon,
#endif
};

double
snn_l2(SnnSimd simd, const float *a, const float *b, int dimensions)
{
	return sqrt(kernels[simd]->squared_differences(a, b, dimensions));
}

double
snn_l1(SnnSimd simd, const float *a, const float *b, int dimensions)
{
	return kernels[simd]->absolute_differences(a, b, dimensions);
}

double
snn_inner_product(SnnSimd simd, const float *a, const float *b, int dimensions)
{
	return kernels[simd]->products(a, b, dimensions);
}

double
snn_cosine_distance_of(double ab, double aa, double bb)
{
	double distance = 1 - ab / sqrt(aa * bb);

	if (isnan(distance))
		return NAN; /* 0 / 0 has its sign bit set on x86 */
	return distance < 0 ? 0 : distance > 2 ? 2 : distance;
}

static double
cosine_distance_of(CosineSums sums)
{
	return snn_cosine_distance_of(sums.ab, sums.aa, sums.bb);
}

double
snn_cosine_distance(SnnSimd simd, const float *a, const float *b, int dimensions)
{
	return cosine_distance_of(kernels[simd]->cosine_sums(a, b, dimensions));
}

bool
snn_all_finite(SnnSimd simd, const float *values, int dimensions)
{
	return kernels[simd]->all_finite(values, dimensions);
}

static double
l2_metric(const SnnMetric *metric, SnnValue a, SnnValue b)
{
	return snn_l2(metric->simd, a.data, b.data, (int) (a.size / sizeof(float)));
}

static double
l1_metric(const SnnMetric *metric, SnnValue a, SnnValue b)
{
	return snn_l1(metric->simd, a.data, b.data, (int) (a.size / sizeof(float)));
}

/* The distance between the two directions on the unit sphere, with zero vectors at its centroid. */
static double
chord_metric(const SnnMetric *metric, SnnValue a, SnnValue b)
{
	CosineSums sums =
		kernels[metric->simd]->cosine_sums(a.data, b.data, (int) (a.size / sizeof(float)));

	if (sums.aa == 0 || sums.bb == 0)
		return sums.aa == sums.bb ? 0 : 1;
	return sqrt(2 * cosine_distance_of(sums));
}

SnnMetric
snn_vector_metric(SnnMetricKind kind, SnnSimd simd)
{
	SnnMetric metric = {.kind = kind, .simd = simd, .distance = l2_metric};

	if (kind == SNN_METRIC_L1)
		metric.distance = l1_metric;
	else if (kind == SNN_METRIC_COSINE)
		metric.distance = chord_metric;
	return metric;
}
