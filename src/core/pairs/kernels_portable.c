/* The portable and NEON kernels of the joins, and the choice among all. */
#include "core/pairs/kernels_plain.h"

#if defined(SNN_NEON)
#include <arm_neon.h>
#endif

typedef float FourFloats __attribute__((vector_size(16)));

static void
multiply_portable(const SnnPanel *panel, const SnnScreenRows *rows, int32_t *all)
{
	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
	{
		const int8_t *columns = (const int8_t *) panel->steps;
		const int8_t *steps = rows->code[r]->steps;
		int32_t dots[SNN_PANEL_COLUMNS] = {0};

		for (int quad = 0; quad < rows->quads; quad++, steps += 4)
			for (int c = 0; c < SNN_PANEL_COLUMNS; c++, columns += 4)
				dots[c] += (int16_t) (steps[0] * columns[0] + steps[1] * columns[1]) +
						   (int16_t) (steps[2] * columns[2] + steps[3] * columns[3]);
		memcpy(all + r * SNN_PANEL_COLUMNS, dots, sizeof(dots));
	}
}

static void
screen_portable(const SnnPanel *panel, const SnnScreenRows *rows, uint64_t *near)
{
	plain_screen(multiply_portable, panel, rows, near);
}

static inline uint64_t
project_portable_signs(FourFloats sums)
{
	return (sums[0] > 0) | (sums[1] > 0) << 1 | (sums[2] > 0) << 2 | (sums[3] > 0) << 3;
}

static SNN_DEFINE_PROJECT(project_portable, 4, 2);

static int
near_keys_portable(const SnnKeyTile *tile, uint32_t *hits)
{
	int count = 0;

	for (int r = 0; r < tile->row_count; r++)
		count += plain_near_keys_of_row(tile, r, plain_first_column(tile, r), hits + count);
	return count;
}

static int
keep_first_chunks_portable(SnnChunkCheck check, SnnCandidate *candidates, int count)
{
	return plain_keep_first_chunks(check, candidates, count, plain_is_first_chunk);
}

static uint64_t
near_sketches_portable(const uint64_t *panel, const uint64_t *sketch, int words, int radius)
{
	uint64_t near = 0;

	for (int c = 0; c < SNN_PANEL_COLUMNS; c++)
	{
		int distance = 0;

		for (int i = 0; i < words && distance <= radius; i++)
			distance += __builtin_popcountll(sketch[i] ^ panel[i * SNN_PANEL_COLUMNS + c]);
		near |= (uint64_t) (distance <= radius) << c;
	}
	return near;
}

static uint32_t
dot_bytes_portable(const uint8_t *a, const uint8_t *b, int dimensions)
{
	return plain_dot_bytes(a, b, dimensions);
}

#if defined(SNN_NEON)
/* The other loops compile to NEON as they are. */
static void
multiply_neon(const SnnPanel *panel, const SnnScreenRows *rows, int32_t *dots)
{
	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
	{
		const int8_t *columns = (const int8_t *) panel->steps;
		int32x4_t sums[SNN_PANEL_COLUMNS / 4] = {{0}};

		for (int quad = 0; quad < rows->quads; quad++)
		{
			int8x16_t steps = vreinterpretq_s8_s32(vdupq_n_s32(plain_quad(rows->code[r], quad)));

			for (int v = 0; v < SNN_PANEL_COLUMNS / 4; v++, columns += 16)
			{
				int8x16_t four = vld1q_s8(columns);
				int16x8_t low = vmull_s8(vget_low_s8(four), vget_low_s8(steps));

				sums[v] = vpadalq_s16(sums[v], vpaddq_s16(low, vmull_high_s8(four, steps)));
			}
		}
		memcpy(dots + r * SNN_PANEL_COLUMNS, sums, sizeof(sums));
	}
}

static void
screen_neon(const SnnPanel *panel, const SnnScreenRows *rows, uint64_t *near)
{
	plain_screen(multiply_neon, panel, rows, near);
}
#endif

SnnPairKernels
snn_pair_kernels(SnnSimd simd)
{
	SnnPairKernels kernels = {.max_step = 127,
							  .screen_cost = 0.15,
							  .project_cost = 0.05,
							  .key_cost = 2,
							  .screen = screen_portable,
							  .multiply = multiply_portable,
							  .project = project_portable,
							  .near_keys = near_keys_portable,
							  .keep_first_chunks = keep_first_chunks_portable,
							  .near_sketches = near_sketches_portable,
							  .dot_bytes = dot_bytes_portable};

#if defined(SNN_X86)
	if (simd == SNN_SIMD_AVX512)
		return snn_pair_kernels_avx512();
	if (simd == SNN_SIMD_AVX2)
		return snn_pair_kernels_avx2();
#elif defined(SNN_NEON)
	if (simd == SNN_SIMD_NEON)
	{
		kernels.screen = screen_neon;
		kernels.multiply = multiply_neon;
		kernels.screen_cost = 0.04;
		kernels.key_cost = 1;
	}
#endif
	return kernels;
}
