/* Vectors in 8 bits and the byte products behind them, against plain loops. */
#include "core/kernels/byte_dot.h"
#include "core/kernels/quantized.h"
#include "core/kernels/quantized_panel.h"
#include "vectors.h"

static const int lengths[] = {1, 2, 15, 16, 33, 63, 64, 65, 127, 200, 513, SNN_MAX_DIMENSIONS};

#define LENGTHS (int) (sizeof(lengths) / sizeof(int))

static void
check_byte_dots(const uint8_t *a, const uint8_t *const *others, int length)
{
	FOR_EACH_SIMD (simd)
		for (int count = 1; count <= SNN_BYTE_DOTS; count++)
		{
			int32_t *dots = arena_alloc(sizeof(int32_t) * SNN_BYTE_DOTS);

			snn_byte_dots(simd, a, others, count, length, dots);
			for (int i = 0; i < count; i++)
			{
				int64_t expected = 0;

				for (int j = 0; j < length; j++)
					expected += (a[j] - 128) * others[i][j];
				CHECK(dots[i] == expected);
			}
		}
}

/* Random bytes, then the extremes that would saturate a 16-bit sum. */
static void
byte_dots_are_exact(void)
{
	SnnRandom random = {1};

	for (int length = 1; length <= 201; length++)
		for (int fill = 0; fill < 3; fill++)
		{
			int size = length > 200 ? SNN_MAX_DIMENSIONS : length;
			const uint8_t *vectors[1 + SNN_BYTE_DOTS];

			for (int i = 0; i <= SNN_BYTE_DOTS; i++)
			{
				uint8_t *bytes = arena_alloc(size);

				for (int j = 0; j < size; j++)
					bytes[j] = fill == 0 ? snn_random_next(&random) : fill == 1 || i ? 255 : 0;
				vectors[i] = bytes;
			}
			check_byte_dots(vectors[0], vectors + 1, size);
			arena_reset();
		}
}

static double
coordinate(const SnnQuantized *vector, int j)
{
	return vector->low + (double) vector->step * vector->codes[j];
}

static void
check_quantized(const SnnQuantizer *quantizer, SnnValue value, Kind kind)
{
	const SnnQuantized *vector = quantize(quantizer, value);
	const float *original = value.data;
	double l1 = 0, l2 = 0, square = 0, largest = 0;
	uint32_t sum = 0;

	for (int j = 0; j < quantizer->dimensions; j++)
	{
		double error = coordinate(vector, j) - original[j];

		l1 += fabs(error);
		l2 += error * error;
		square += coordinate(vector, j) * coordinate(vector, j);
		largest = fmax(largest, fabsf(original[j]));
		sum += vector->codes[j];
	}
	CHECK(vector->error >= (quantizer->l1_error ? l1 : sqrt(l2)));
	CHECK(fabs(vector->square - square) <= 1e-9 * square);
	CHECK(vector->sum == sum);
	if (kind == KIND_BYTES || kind == KIND_SIGNED_BYTES || kind == KIND_SPARSE)
		CHECK(vector->error == 0);
	if (kind != KIND_DENORMAL)
		CHECK(l1 <= quantizer->dimensions * largest / 254);

	SnnQuantizer portable = {SNN_SIMD_PORTABLE, quantizer->dimensions};
	const SnnQuantized *same = quantize(&portable, value);

	CHECK(vector->low == same->low && vector->step == same->step && vector->square == same->square);
	CHECK(memcmp(vector->codes, same->codes, quantizer->dimensions) == 0);
}

static void
error_is_a_true_bound(void)
{
	SnnRandom random = {2};

	for (int i = 0; i < LENGTHS; i++)
		for (Kind kind = 0; kind < KINDS; kind++)
		{
			SnnValue value = random_vector(&random, kind, lengths[i]);

			FOR_EACH_SIMD (simd)
				for (int l1 = 0; l1 < 2; l1++)
					check_quantized(&(SnnQuantizer){simd, lengths[i], l1}, value, kind);
			arena_reset();
		}
}

static void
check_arithmetic(const SnnQuantizer *quantizer, SnnRandom *random)
{
	int dimensions = quantizer->dimensions;
	const SnnQuantized *a = quantize(quantizer, random_vector(random, KIND_NORMAL, dimensions));
	double *other = arena_alloc(sizeof(double) * dimensions);
	float *sum = arena_alloc(sizeof(float) * dimensions);
	SnnValue others[KINDS];
	double dots[KINDS];
	double l1 = 0;

	for (Kind kind = 0; kind < KINDS; kind++)
		others[kind].data = quantize(quantizer, random_vector(random, kind, dimensions));
	snn_quantized_dots(quantizer, a, others, KINDS, dots);
	for (Kind kind = 0; kind < KINDS; kind++)
	{
		const SnnQuantized *b = others[kind].data;
		double dot = 0;

		for (int j = 0; j < dimensions; j++)
			dot += coordinate(a, j) * coordinate(b, j);
		CHECK(fabs(dots[kind] - dot) <= 1e-11 * sqrt(a->square * b->square));
	}
	for (int j = 0; j < dimensions; j++)
	{
		other[j] = sum[j] = (float) (j % 3);
		l1 += fabs(coordinate(a, j) - other[j]);
	}
	CHECK(fabs(snn_quantized_l1(quantizer, a, other) - l1) <= 1e-11 * l1);
	snn_quantized_accumulate(quantizer, a, -0.5, sum);
	for (int j = 0; j < dimensions; j++)
		CHECK(fabs(sum[j] - (other[j] - 0.5 * coordinate(a, j))) < 1e-5);
}

static void
arithmetic_matches_plain_loops(void)
{
	SnnRandom random = {3};

	FOR_EACH_SIMD (simd)
		for (int i = 0; i < LENGTHS; i++)
		{
			check_arithmetic(&(SnnQuantizer){simd, lengths[i]}, &random);
			arena_reset();
		}
}

static void
check_panel(const SnnQuantizer *quantizer, SnnRandom *random, int count)
{
	int length = quantizer->dimensions;
	double *values = arena_alloc(sizeof(double) * length);
	void *panel = arena_alloc(snn_quantized_panel_size(quantizer));
	SnnValue vectors[SNN_PANEL_VALUES];
	double costs[SNN_PANEL_VALUES];
	SnnQuantizer eight_bits = {quantizer->simd, length};

	for (int i = 0; i < SNN_PANEL_VALUES; i++)
	{
		SnnQuantized *vector = arena_alloc(snn_quantized_size(length));

		for (int j = 0; j < length; j++)
			values[j] = i + (1 + i) * snn_random_normal(random);
		snn_quantize(i == 5 ? &eight_bits : quantizer, values, 0, vector);
		vectors[i] = (SnnValue){vector, snn_quantized_size(length)};
	}

	const SnnQuantized *row = vectors[5].data;

	memset(panel, 0x5A, snn_quantized_panel_size(quantizer));
	snn_quantized_panel_fill(quantizer, vectors, count, panel);
	snn_quantized_panel_costs(quantizer, panel, row, costs);
	for (int i = 0; i < count; i++)
	{
		const SnnQuantized *other = vectors[i].data;
		double expected = 0;

		for (int j = 0; j < length; j++)
			expected += pow((double) row->step * row->codes[j] + row->low - other->low -
								(double) other->step * other->codes[j],
							2);
		CHECK(fabs(costs[i] - expected) <= 1e-9 * (row->square + other->square));
	}
}

static void
panels_match_plain_loops(void)
{
	SnnRandom random = {7};

	FOR_EACH_SIMD (simd)
		for (int i = 0; i < LENGTHS; i++)
		{
			/* Only the first five leave out the one vector that always has 8 bits. */
			for (int variant = 0; variant < 4; variant++)
			{
				SnnQuantizer quantizer = {simd, lengths[i], false, variant % 2};

				if (snn_quantized_panel_size(&quantizer) > 0)
					check_panel(&quantizer, &random, variant < 2 ? 5 : SNN_PANEL_VALUES);
			}
			arena_reset();
		}
}

int
main(void)
{
	RUN(byte_dots_are_exact);
	RUN(error_is_a_true_bound);
	RUN(arithmetic_matches_plain_loops);
	RUN(panels_match_plain_loops);
	return done_testing();
}
