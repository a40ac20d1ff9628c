/* The distance kernels of every instruction set, against plain loops and against each other. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "check.h"
#include "core/base/random.h"
#include "core/kernels/distance.h"

typedef double (*Kernel)(SnnSimd simd, const float *a, const float *b, int dimensions);

static const Kernel kernels[] = {snn_l2, snn_l1, snn_inner_product, snn_cosine_distance};

#define KERNEL_COUNT 4

/* Every remainder of every register width, then a few long vectors. */
static int
next_length(int dimensions)
{
	return dimensions < 130	  ? dimensions + 1
		   : dimensions < 784 ? 784
							  : dimensions + (SNN_MAX_DIMENSIONS - 784);
}

static float *
normal_vector(SnnRandom *random, int dimensions)
{
	float *vector = test_alloc(dimensions * sizeof(float));

	for (int i = 0; i < dimensions; i++)
		vector[i] = (float) snn_random_normal(random);
	return vector;
}

static void
plain_distances(const float *a, const float *b, int dimensions, double *out)
{
	long double l2 = 0, l1 = 0, ab = 0, aa = 0, bb = 0;

	for (int i = 0; i < dimensions; i++)
	{
		long double x = a[i], y = b[i];

		l2 += (x - y) * (x - y);
		l1 += fabsl(x - y);
		ab += x * y;
		aa += x * x;
		bb += y * y;
	}
	out[0] = (double) sqrtl(l2);
	out[1] = (double) l1;
	out[2] = (double) ab;
	out[3] = (double) (1 - ab / sqrtl(aa * bb));
}

static void
floats_are_right_and_the_same_everywhere(void)
{
	SnnRandom random = snn_random_stream(1, 0);

	for (int n = 1; n <= SNN_MAX_DIMENSIONS; n = next_length(n))
	{
		float *a = normal_vector(&random, n);
		float *b = normal_vector(&random, n);
		double expected[KERNEL_COUNT];

		plain_distances(a, b, n, expected);
		for (int k = 0; k < KERNEL_COUNT; k++)
		{
			double portable = kernels[k](SNN_SIMD_PORTABLE, a, b, n);

			CHECK(fabs(portable - expected[k]) < 1e-14 * n);
			FOR_EACH_SIMD (simd)
				CHECK(kernels[k](simd, a, b, n) == portable);
		}
		free(a);
		free(b);
	}
}

static void
check_bytes(const uint8_t *a, const uint8_t *b, int n)
{
	float *x = test_alloc(n * sizeof(float));
	float *y = test_alloc(n * sizeof(float));
	int64_t squares = 0, gaps = 0;

	for (int i = 0; i < n; i++)
	{
		x[i] = a[i];
		y[i] = b[i];
		squares += (a[i] - b[i]) * (a[i] - b[i]);
		gaps += abs(a[i] - b[i]);
	}
	FOR_EACH_SIMD (simd)
	{
		CHECK(snn_bytes_l2(simd, a, b, n) == sqrt((double) squares));
		CHECK(snn_l2(simd, x, y, n) == sqrt((double) squares));
		CHECK(snn_bytes_l1(simd, a, b, n) == gaps);
		CHECK(snn_l1(simd, x, y, n) == gaps);
	}
	free(x);
	free(y);
}

static void
integers_are_exact(void)
{
	SnnRandom random = snn_random_stream(2, 0);

	for (int n = 1; n <= SNN_MAX_DIMENSIONS; n = next_length(n))
	{
		uint8_t *a = test_alloc(n);
		uint8_t *b = test_alloc(n);

		memset(b, 255, n);
		check_bytes(a, b, n);
		for (int i = 0; i < n; i++)
		{
			a[i] = (uint8_t) snn_random_next(&random);
			b[i] = (uint8_t) snn_random_next(&random);
		}
		check_bytes(a, b, n);
		free(a);
		free(b);
	}
}

static void
the_float_limits_neither_overflow_nor_underflow(void)
{
	static float a[10000], b[10000];
	const float limits[] = {FLT_MAX, FLT_MIN, FLT_TRUE_MIN};

	for (int l = 0; l < 3; l++)
	{
		double x = limits[l];

		for (int i = 0; i < 10000; i++)
			b[i] = -(a[i] = limits[l]);
		FOR_EACH_SIMD (simd)
		{
			CHECK(fabs(snn_l2(simd, a, b, 10000) / (200 * x) - 1) < 1e-12);
			CHECK(fabs(snn_l1(simd, a, b, 10000) / (20000 * x) - 1) < 1e-12);
			CHECK(fabs(snn_inner_product(simd, a, b, 10000) / (10000 * x * x) + 1) < 1e-12);
			CHECK(snn_cosine_distance(simd, a, b, 10000) == 2);
			CHECK(snn_cosine_distance(simd, a, a, 10000) == 0);
			CHECK(snn_all_finite(simd, b, 10000));
		}
	}
}

static void
a_bad_element_shows_wherever_it_is(void)
{
	const float bad[] = {NAN, INFINITY, -INFINITY};

	for (int place = 0; place < 3 * 75; place++)
	{
		float a[75] = {1}, b[75] = {1};

		a[place / 3] = bad[place % 3];
		FOR_EACH_SIMD (simd)
		{
			CHECK(!snn_all_finite(simd, a, 75) && snn_all_finite(simd, a, place / 3));
			for (int k = 0; k < KERNEL_COUNT; k++)
				CHECK(!isfinite(kernels[k](simd, a, b, 75)) &&
					  !isfinite(kernels[k](simd, b, a, 75)) &&
					  !isfinite(kernels[k](simd, a, a, 75)));
		}
	}
}

static double
measure(SnnMetricKind kind, const float *a, const float *b)
{
	SnnMetric metric = snn_vector_metric(kind, snn_simd_best(SNN_SIMD_AUTO));
	SnnValue other = {b, 2 * sizeof(float)};
	double distance;

	snn_metric_distances(&metric, (SnnValue){a, other.size}, &other, 1, &distance);
	return distance;
}

static void
metrics_are_true_metrics(void)
{
	const float zero[] = {0, 0}, east[] = {3, 0}, north[] = {0, 4};

	CHECK(measure(SNN_METRIC_L2, east, north) == 5);
	CHECK(measure(SNN_METRIC_L1, east, north) == 7);
	CHECK(measure(SNN_METRIC_INNER_PRODUCT, east, north) == 5);
	CHECK(measure(SNN_METRIC_COSINE, east, north) == sqrt(2));
	CHECK(measure(SNN_METRIC_COSINE, east, zero) == 1);
	CHECK(measure(SNN_METRIC_COSINE, zero, zero) == 0);
	CHECK(isnan(snn_cosine_distance(SNN_SIMD_PORTABLE, east, zero, 2)));
}

int
main(void)
{
	RUN(floats_are_right_and_the_same_everywhere);
	RUN(integers_are_exact);
	RUN(the_float_limits_neither_overflow_nor_underflow);
	RUN(a_bad_element_shows_wherever_it_is);
	RUN(metrics_are_true_metrics);
	return done_testing();
}
