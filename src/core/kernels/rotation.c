/*
 * Each round flips random signs and applies a Walsh-Hadamard transform to a power-of-two window,
 * in turn at the start and at the end.  Where the window is not the whole vector, the round also
 * mixes the vector's two halves.
 */
#include "core/kernels/rotation.h"

#include "core/base/random.h"
#include "core/base/vectorize.h"

#define ROUNDS 3

typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));

static inline int
window_of(int length)
{
	return 1 << (31 - __builtin_clz(length));
}

static inline int
window_start(int length, int round)
{
	return round % 2 ? length - window_of(length) : 0;
}

/* Multiplies by signs, and does the first three stages of the transform within each eight. */
SNN_INLINE void
transform_eights(Eight *vector, const Eight *signs, int count)
{
	for (int i = 0; i < count; i++)
	{
		Eight x = vector[i] * signs[i];

		x = x * (Eight){1, -1, 1, -1, 1, -1, 1, -1} +
			(Eight){x[1], x[0], x[3], x[2], x[5], x[4], x[7], x[6]};
		x = x * (Eight){1, 1, -1, -1, 1, 1, -1, -1} +
			(Eight){x[2], x[3], x[0], x[1], x[6], x[7], x[4], x[5]};
		vector[i] = x * (Eight){1, 1, 1, 1, -1, -1, -1, -1} +
					(Eight){x[4], x[5], x[6], x[7], x[0], x[1], x[2], x[3]};
	}
}

SNN_INLINE void
butterflies(Eight *low, Eight *high, int count)
{
	for (int i = 0; i < count; i++)
	{
		Eight sum = low[i] + high[i];

		high[i] = low[i] - high[i];
		low[i] = sum;
	}
}

/* Two stages at once halve the passes over memory. */
SNN_INLINE void
transform_across(Eight *vector, int count)
{
	int stride = 1;

	for (; 4 * stride <= count; stride *= 4)
		for (Eight *group = vector; group < vector + count; group += 4 * stride)
			for (Eight *x = group; x < group + stride; x++)
			{
				Eight a = x[0] + x[stride];
				Eight b = x[0] - x[stride];
				Eight c = x[2 * stride] + x[3 * stride];
				Eight d = x[2 * stride] - x[3 * stride];

				x[0] = a + c;
				x[stride] = b + d;
				x[2 * stride] = a - c;
				x[3 * stride] = b - d;
			}
	if (stride < count)
		butterflies(vector, vector + stride, stride);
}

SNN_INLINE void
rotate_loop(const SnnRotation *rotation, Eight *vector)
{
	int count = rotation->length / 8;
	int window = window_of(rotation->length) / 8;

	for (int round = 0; round < ROUNDS; round++)
	{
		const Eight *signs = (const Eight *) rotation->signs + round * count;
		int start = window_start(rotation->length, round) / 8;
		int rest = start ? 0 : window;

		for (int i = rest; i < rest + count - window; i++)
			vector[i] *= signs[i];
		transform_eights(vector + start, signs + start, window);
		transform_across(vector + start, window);
		if (window < count)
			butterflies(vector, vector + count / 2, count / 2);
	}
}
SNN_VECTORIZE(rotate, (const SnnRotation *rotation, Eight *vector), (rotation, vector))

SnnRotation
snn_rotation_create(const SnnHost *host, int length, uint64_t seed)
{
	SnnRotation rotation = {length, host->alloc(sizeof(float) * ROUNDS * length)};
	SnnRandom random = snn_random_stream(seed, 0);
	int window = window_of(length);

	/* The signs also carry the factors that keep lengths. */
	float outside = window < length ? sqrtf(0.5F) : 1;
	float inside = outside / sqrtf((float) window);

	for (int round = 0; round < ROUNDS; round++)
	{
		int start = window_start(length, round);

		for (int j = 0; j < length; j++)
		{
			float factor = j >= start && j < start + window ? inside : outside;

			rotation.signs[round * length + j] = snn_random_next(&random) >> 63 ? -factor : factor;
		}
	}
	return rotation;
}

void
snn_rotate(SnnSimd simd, const SnnRotation *rotation, float *vector)
{
	rotate(simd, rotation, (Eight *) vector);
}
