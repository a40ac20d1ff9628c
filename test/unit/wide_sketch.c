/* The rotation, the blocks of wide sketches, and their scores. */
#include "core/kernels/rotation.h"
#include "vectors.h"

#define ROWS (3 * SNN_BLOCK_ROWS)

static float *
rotated(SnnSimd simd, const SnnRotation *rotation, SnnValue value)
{
	float *copy = memcpy(arena_alloc(value.size), value.data, value.size);

	snn_rotate(simd, rotation, copy);
	return copy;
}

static void
rotation_keeps_lengths_and_products(void)
{
	SnnHost host = arena_host(1);
	SnnRandom random = {1};

	for (int length = 32; length <= SNN_MAX_DIMENSIONS; length += length < 1120 ? 32 : 7440)
	{
		SnnRotation rotation = snn_rotation_create(&host, length, length);
		SnnValue a = random_vector(&random, KIND_NORMAL, length);
		SnnValue b = random_vector(&random, KIND_NORMAL, length);
		const float *x = rotated(SNN_SIMD_PORTABLE, &rotation, a);
		const float *y = rotated(SNN_SIMD_PORTABLE, &rotation, b);

		CHECK(fabs(snn_inner_product(0, x, x, length) -
				   snn_inner_product(0, a.data, a.data, length)) < 1e-5 * length);
		CHECK(fabs(snn_inner_product(0, x, y, length) -
				   snn_inner_product(0, a.data, b.data, length)) < 1e-5 * length);
		FOR_EACH_SIMD (simd)
			CHECK(memcmp(rotated(simd, &rotation, a), x, a.size) == 0);
		arena_reset();
	}
}

/* A unit vector in a random direction has an L1 norm near 0.8 sqrt(length). */
static void
rotation_spreads_every_axis(void)
{
	SnnHost host = arena_host(1);

	for (int length = 64; length <= 288; length += 32)
	{
		SnnRotation rotation = snn_rotation_create(&host, length, 7);
		const float *zero = arena_alloc(sizeof(float) * length);

		for (int axis = 0; axis < length; axis++)
		{
			float *vector = arena_alloc(sizeof(float) * length);

			vector[axis] = 1;
			snn_rotate(SNN_SIMD_PORTABLE, &rotation, vector);
			CHECK(snn_l1(SNN_SIMD_PORTABLE, vector, zero, length) > 0.6 * sqrt(length));
		}
		arena_reset();
	}
}

/* Indexes on disk depend on these bits: a change here needs a new format version. */
static void
rotation_never_changes(void)
{
	SnnHost host = arena_host(1);
	SnnRandom random = {2};
	uint64_t hash = 0;

	for (int length = 64; length <= 800; length += 32)
	{
		SnnRotation rotation = snn_rotation_create(&host, length, 42);
		const float *vector =
			rotated(SNN_SIMD_PORTABLE, &rotation, random_vector(&random, KIND_BYTES, length));

		for (int j = 0; j < length; j++)
		{
			uint32_t bits;

			memcpy(&bits, vector + j, sizeof(bits));
			hash = snn_mix64(hash + bits);
		}
	}
	CHECK(hash == UINT64_C(0x135bbedef3afd89f));
	arena_reset();
}

static uint8_t *
pack_random_rows(SnnRandom *random, SnnWideFormat format, SnnWideSketch *rows)
{
	uint8_t *blocks = arena_alloc(snn_block_size(format) * ROWS / SNN_BLOCK_ROWS);

	for (int row = 0; row < ROWS; row++)
	{
		rows[row].offset = format.has_factors ? (float) snn_random_normal(random) : 0;
		rows[row].factor = format.has_factors ? (float) snn_random_normal(random) : 1;
		for (int byte = 0; byte < format.bytes; byte++)
			rows[row].bits[byte] = row == 0 ? 255 : snn_random_next(random);
		snn_block_put(format, blocks, row, &rows[row]);
	}
	for (int row = 0; row < ROWS; row++)
	{
		SnnWideSketch back;

		snn_block_get(format, blocks, row, &back);
		CHECK(back.offset == rows[row].offset && back.factor == rows[row].factor);
		CHECK(memcmp(back.bits, rows[row].bits, format.bytes) == 0);
	}
	return blocks;
}

/* Equal weights lose nothing, and with row 0 they make the largest sum that there is. */
static void
check_scores(SnnRandom *random, SnnWideFormat format, bool equal_weights)
{
	SnnWideSketch rows[ROWS];
	const uint8_t *blocks = pack_random_rows(random, format, rows);
	uint8_t *tables = aligned_alloc(64, snn_scorer_size(format));
	SnnScorer scorer = {format, .tables = tables};
	float weights[8 * SNN_MAX_WIDE_BYTES];
	float scores[ROWS];
	float portable[ROWS];

	for (int bit = 0; bit < 8 * format.bytes; bit++)
		weights[bit] = equal_weights ? 1 : (float) snn_random_normal(random);
	FOR_EACH_SIMD (simd)
	{
		snn_scorer_fill(simd, &scorer, weights, 3);
		snn_score_blocks(simd, &scorer, &(SnnScoring){blocks, ROWS, .base = 5}, scores);
		snn_score_blocks(0, &scorer, &(SnnScoring){blocks, ROWS, .base = 5}, portable);
		for (int row = 0; row < ROWS; row++)
		{
			double rounding = equal_weights ? 0 : 2 * scorer.step * sqrt(format.bytes);
			double sum = 3;

			for (int bit = 0; bit < 8 * format.bytes; bit++)
				sum += rows[row].bits[bit / 8] >> bit % 8 & 1 ? weights[bit] : 0;
			CHECK(fabs(scores[row] - (5 + rows[row].offset + rows[row].factor * sum)) <=
				  fabsf(rows[row].factor) * rounding + 0.01);
			CHECK(scores[row] == portable[row]);
		}
	}
	free(tables);
	arena_reset();
}

static void
scores_are_sums_of_weights(void)
{
	SnnRandom random = {3};

	for (int bytes = 4; bytes <= SNN_MAX_WIDE_BYTES; bytes += 4)
		for (int variant = 0; variant < 4; variant++)
			check_scores(&random, (SnnWideFormat){bytes, variant & 1}, variant & 2);
}

static void
settled_scores_give_the_least_of_their_rows(void)
{
	SnnRandom random = {4};
	SnnWideFormat format = {8, true};
	SnnWideSketch rows[ROWS];
	uint8_t *blocks = pack_random_rows(&random, format, rows);
	SnnScorer scorer = {format, .tables = arena_alloc(snn_scorer_size(format))};
	float weights[64] = {1, -2, 3};
	float plain[ROWS];
	float settled[ROWS];

	rows[ROWS - 9].offset = INFINITY;
	rows[ROWS - 5].offset = NAN;
	for (int row = 0; row < ROWS; row++)
		snn_block_put(format, blocks, row, &rows[row]);
	FOR_EACH_SIMD (simd)
	{
		float least = INFINITY;

		snn_scorer_fill(simd, &scorer, weights, 0);
		snn_score_blocks(simd, &scorer, &(SnnScoring){blocks, ROWS}, plain);
		for (int count = 1; count <= ROWS; count++)
		{
			SnnScoring scoring = {blocks, count, blocks, ROWS - count, .settles = true};
			float last = isfinite(plain[count - 1]) ? plain[count - 1] : -INFINITY;

			least = fminf(least, last);
			CHECK(snn_score_blocks(simd, &scorer, &scoring, settled) == least);
			CHECK(settled[count - 1] == last);
			CHECK(count % SNN_BLOCK_ROWS == 0 || settled[count] == INFINITY);
		}
	}
	arena_reset();
}

int
main(void)
{
	RUN(rotation_keeps_lengths_and_products);
	RUN(rotation_spreads_every_axis);
	RUN(scores_are_sums_of_weights);
	RUN(settled_scores_give_the_least_of_their_rows);
	RUN(rotation_never_changes);
	return done_testing();
}
