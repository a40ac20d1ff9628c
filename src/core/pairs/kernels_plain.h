/* Loops in plain C that the compiler makes anew for each instruction set. */
#ifndef SNN_CORE_PAIRS_KERNELS_PLAIN_H
#define SNN_CORE_PAIRS_KERNELS_PLAIN_H

#include <stdbool.h>
#include <string.h>

#include "core/base/vectorize.h"
#include "core/pairs/kernels.h"

/* Adding this rounds a float to an even number. */
#define SNN_ROUNDS_TO_EVEN 0x1.8p24F

#if defined(SNN_X86)
extern SnnPairKernels snn_pair_kernels_avx2(void);
extern SnnPairKernels snn_pair_kernels_avx512(void);
#endif

SNN_INLINE int32_t
plain_quad(const SnnCode *code, int quad)
{
	int32_t steps;

	memcpy(&steps, code->steps + 4 * quad, sizeof(steps));
	return steps;
}

SNN_INLINE int
plain_first_column(const SnnKeyTile *tile, int row)
{
	return row + tile->diagonal > 0 ? row + tile->diagonal : 0;
}

/* The screen's verdict on one row, from its dot products with the columns. */
SNN_INLINE uint64_t
plain_judge(const SnnPanel *panel, const SnnScreenRows *rows, int row, const int32_t *dots)
{
	const SnnCode *code = rows->code[row];
	int32_t near[SNN_PANEL_COLUMNS];
	int32_t any = 0;
	uint64_t mask = 0;

	for (int c = 0; c < SNN_PANEL_COLUMNS; c++)
	{
		float by_row = rows->reach[row] + panel->error[c];
		float by_column = panel->reach[c] + code->error;
		float root = by_row > by_column ? by_row : by_column;

		near[c] = (float) dots[c] * panel->scale[c] * code->scale + root * root >=
				  panel->half_square[c] + code->half_square;
		any |= near[c];
	}
	for (int c = 0; any && c < SNN_PANEL_COLUMNS; c++)
		mask |= (uint64_t) near[c] << c;
	return mask;
}

typedef void (*SnnMultiply)(const SnnPanel *panel, const SnnScreenRows *rows, int32_t *dots);

SNN_INLINE void
plain_screen(SnnMultiply multiply, const SnnPanel *panel, const SnnScreenRows *rows, uint64_t *near)
{
	int32_t dots[SNN_SCREEN_ROWS * SNN_PANEL_COLUMNS];

	multiply(panel, rows, dots);
	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
		near[r] = plain_judge(panel, rows, r, dots + r * SNN_PANEL_COLUMNS);
}

/*
 * Defines a projection that keeps so many vectors of so many floats a row in registers.  Each sum
 * is taken in the same order whatever the two are, so sketches are the same on every processor.
 */
#define SNN_DEFINE_PROJECT(name, floats, registers)                                                \
	void name(const float *vectors, const float *matrix, const float *shifts, int dimensions,      \
			  uint64_t *signs)                                                                     \
	{                                                                                              \
		typedef float Floats __attribute__((vector_size(4 * (floats)), aligned(4), may_alias));    \
                                                                                                   \
		memset(signs, 0, SNN_PROJECT_ROWS * sizeof(uint64_t));                                     \
		for (int first = 0; first < 64; first += (floats) * (registers))                           \
		{                                                                                          \
			Floats sums[SNN_PROJECT_ROWS][registers] = {{{0}}};                                    \
                                                                                                   \
			for (int i = 0; i < dimensions; i++)                                                   \
				for (int r = 0; r < SNN_PROJECT_ROWS; r++)                                         \
					for (int v = 0; v < (registers); v++)                                          \
						sums[r][v] += vectors[r * dimensions + i] *                                \
									  ((const Floats *) (matrix + 64 * i + first))[v];             \
			for (int r = 0; r < SNN_PROJECT_ROWS; r++)                                             \
				for (int v = 0; v < (registers); v++)                                              \
				{                                                                                  \
					Floats sum = sums[r][v];                                                       \
                                                                                                   \
					if (shifts)                                                                    \
					{                                                                              \
						sum += ((const Floats *) (shifts + first))[v];                             \
						sum -= (sum + SNN_ROUNDS_TO_EVEN) - SNN_ROUNDS_TO_EVEN;                    \
					}                                                                              \
					signs[r] |= name##_signs(sum) << (first + v * (floats));                       \
				}                                                                                  \
		}                                                                                          \
	}

SNN_INLINE int
plain_near_keys_of_row(const SnnKeyTile *tile, int row, int from, uint32_t *hits)
{
	uint64_t key = tile->rows[row];
	unsigned low = tile->min_distance;
	unsigned span = tile->max_distance - low;
	int end = tile->column_count;
	int count = 0;

	for (int c = from; c < end; c++)
		if (__builtin_popcountll(key ^ tile->columns[c]) - low <= span)
			hits[count++] = (uint32_t) row << 16 | c;
	return count;
}

SNN_INLINE bool
plain_is_first_chunk(const uint64_t *a, const uint64_t *b, SnnChunkCheck check)
{
	for (int chunk = 0; chunk <= check.chunk; chunk++)
	{
		int distance = __builtin_popcountll(*a++ ^ *b++);

		for (int i = 1; i < check.chunk_words; i++)
			distance += __builtin_popcountll(*a++ ^ *b++);
		if (distance <= check.radius)
			return chunk == check.chunk;
	}
	return false;
}

typedef bool (*SnnChunkTest)(const uint64_t *a, const uint64_t *b, SnnChunkCheck check);

/* The test is a constant, so it is inlined too. */
SNN_INLINE int
plain_keep_first_chunks(SnnChunkCheck check, SnnCandidate *candidates, int count, SnnChunkTest test)
{
	int last_word = (check.chunk + 1) * check.chunk_words - 1;
	int kept = 0;

	for (int i = -SNN_PREFETCH_AHEAD; i < count; i++)
	{
		for (int word = 0; i + SNN_PREFETCH_AHEAD < count && word < last_word + 8 && word < 32;
			 word += 8)
		{
			SnnCandidate ahead = candidates[i + SNN_PREFETCH_AHEAD];
			int at = word < last_word ? word : last_word;

			__builtin_prefetch(check.sketches + ahead.a * check.row_words + at);
			__builtin_prefetch(check.sketches + ahead.b * check.row_words + at);
		}
		if (i < 0)
			continue;

		SnnCandidate rows = candidates[i];

		candidates[kept] = rows;
		kept += test(check.sketches + rows.a * check.row_words,
					 check.sketches + rows.b * check.row_words, check);
	}
	return kept;
}

SNN_INLINE uint32_t
plain_dot_bytes(const uint8_t *a, const uint8_t *b, int dimensions)
{
	uint32_t sum = 0;

	for (int i = 0; i < dimensions; i++)
		sum += a[i] * b[i];
	return sum;
}

#endif
