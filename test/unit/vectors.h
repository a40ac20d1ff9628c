/* Vectors of awkward kinds, the space that is trained on them, and a host that owns the memory. */
#ifndef SNN_TEST_VECTORS_H
#define SNN_TEST_VECTORS_H

#include <float.h>

#include "check.h"
#include "core/base/heap.h"
#include "core/buckets/split.h"
#include "core/kernels/distance.h"

static struct
{
	void **blocks;
	size_t count;
	size_t capacity;
} arena;

static inline void *
arena_alloc(size_t size)
{
	SnnHost plain = test_host(1);

	arena.blocks = snn_array_reserve(&plain, arena.blocks, sizeof(void *), arena.count,
									 &arena.capacity, arena.count + 1);
	return arena.blocks[arena.count++] = test_alloc(size);
}

static inline void
arena_keep(void *memory)
{
}

static inline void
arena_reset(void)
{
	while (arena.count > 0)
		free(arena.blocks[--arena.count]);
}

static inline SnnHost
arena_host(int threads)
{
	return (SnnHost){arena_alloc, arena_keep, test_poll, threads};
}

typedef enum Kind
{
	KIND_NORMAL,
	KIND_BYTES,
	KIND_SIGNED_BYTES,
	KIND_OFFSET,
	KIND_CONSTANT,
	KIND_SPARSE,
	KIND_ALL_SCALES,
	KIND_HUGE,
	KIND_LARGEST,
	KIND_TINY,
	KIND_DENORMAL,
	KINDS
} Kind;

static inline double
random_coordinate(SnnRandom *random, Kind kind)
{
	double unit = snn_random_unit(random);
	double sign = snn_random_below(random, 2) ? 1 : -1;

	switch (kind)
	{
		case KIND_BYTES:
			return floor(256 * unit);
		case KIND_SIGNED_BYTES:
			return floor(256 * unit) - 128;
		case KIND_OFFSET:
			return 1e6 + unit;
		case KIND_SPARSE:
			return unit < 0.05 ? sign : 0;
		case KIND_ALL_SCALES:
			return sign * pow(10, 76 * unit - 38);
		case KIND_HUGE:
			return sign * unit * FLT_MAX;
		case KIND_LARGEST:
			return sign * FLT_MAX;
		case KIND_TINY:
			return sign * unit * 1e-30;
		case KIND_DENORMAL:
			return sign * floor(100 * unit) * FLT_TRUE_MIN;
		default:
			return snn_random_normal(random);
	}
}

static inline SnnValue
random_vector(SnnRandom *random, Kind kind, int dimensions)
{
	float *vector = arena_alloc(sizeof(float) * dimensions);

	for (int j = 0; j < dimensions; j++)
		vector[j] =
			kind == KIND_CONSTANT && j ? vector[0] : (float) random_coordinate(random, kind);
	return (SnnValue){vector, sizeof(float) * dimensions};
}

/* What the SQL operator returns. */
static inline double
operator_result(SnnMetricKind metric, SnnValue a, SnnValue b)
{
	SnnSimd simd = snn_simd_best(SNN_SIMD_AUTO);
	int dimensions = (int) (a.size / sizeof(float));

	switch (metric)
	{
		case SNN_METRIC_L1:
			return snn_l1(simd, a.data, b.data, dimensions);
		case SNN_METRIC_COSINE:
			return snn_cosine_distance(simd, a.data, b.data, dimensions);
		case SNN_METRIC_INNER_PRODUCT:
			return -snn_inner_product(simd, a.data, b.data, dimensions);
		default:
			return snn_l2(simd, a.data, b.data, dimensions);
	}
}

static inline SnnQuantized *
quantize(const SnnQuantizer *quantizer, SnnValue value)
{
	SnnQuantized *out = arena_alloc(snn_quantized_size(quantizer->dimensions));
	double *wide = arena_alloc(sizeof(double) * quantizer->dimensions);

	snn_vector_widen(quantizer, value.data, 1, NULL, wide);
	snn_quantize(quantizer, wide, 0, out);
	return out;
}

typedef struct Trained
{
	SnnSpace space;
	void *scratch;
	SnnRow *rows; /* the id is the value's index; values with no distance are left out */
	size_t count;
} Trained;

/* Learns the shift from the first few values and the encoder from all, as a build does. */
static inline Trained
train_coarse_space(SnnMetric metric, int length, int spared_bits, const SnnValue *values, int count,
				   int shift_count)
{
	SnnHost host = arena_host(1);
	SnnMetric *kept = memcpy(arena_alloc(sizeof(metric)), &metric, sizeof(metric));
	Trained trained = {snn_space_create(kept, length, 0, spared_bits)};
	SnnSpace *space = &trained.space;
	SnnValue *stored = arena_alloc(sizeof(SnnValue) * count);

	trained.scratch = arena_alloc(space->scratch_size);
	trained.rows = arena_alloc(sizeof(SnnRow) * count);
	if (space->shift_size)
		space->shift = space->ops->train_shift(space, &host, values, shift_count).data;
	for (int i = 0; i < count; i++)
	{
		stored[trained.count] =
			snn_space_store(space, values[i], arena_alloc(space->stored_size), trained.scratch);
		trained.rows[trained.count] = (SnnRow){stored[trained.count], i};
		trained.count += stored[trained.count].data != NULL;
	}
	if (trained.count > 0)
		space->encoder = space->ops->open_encoder(
			space, &host, space->ops->train_encoder(space, &host, stored, (int) trained.count, 1));
	return trained;
}

static inline Trained
train_space(SnnMetric metric, int length, const SnnValue *values, int count, int shift_count)
{
	return train_coarse_space(metric, length, 0, values, count, shift_count);
}

#endif
