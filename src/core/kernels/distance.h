/*
 * Exact distances between vectors.  Floats are widened and summed in double, so no finite input
 * overflows or underflows, and in one fixed order, so every instruction set gives the same bits.
 * A NaN or an infinity in the input makes the result not finite.
 */
#ifndef SNN_CORE_KERNELS_DISTANCE_H
#define SNN_CORE_KERNELS_DISTANCE_H

#include "core/base/metric.h"

extern double snn_l2(SnnSimd simd, const float *a, const float *b, int dimensions);
extern double snn_l1(SnnSimd simd, const float *a, const float *b, int dimensions);
extern double snn_inner_product(SnnSimd simd, const float *a, const float *b, int dimensions);

/* In [0, 2], or NaN for a zero vector. */
extern double snn_cosine_distance(SnnSimd simd, const float *a, const float *b, int dimensions);

/* The same, from the inner products of two vectors with each other and with themselves. */
extern double snn_cosine_distance_of(double ab, double aa, double bb);

/* For at most SNN_MAX_DIMENSIONS bytes. */
extern double snn_bytes_l2(SnnSimd simd, const uint8_t *a, const uint8_t *b, int dimensions);
extern double snn_bytes_l1(SnnSimd simd, const uint8_t *a, const uint8_t *b, int dimensions);

extern bool snn_all_finite(SnnSimd simd, const float *values, int dimensions);

/* For the four kinds of metric whose values are arrays of floats. */
extern SnnMetric snn_vector_metric(SnnMetricKind kind, SnnSimd simd);

#endif
