/*
 * Scores wide sketches by table look-up: each four bits select one of 16 precomputed sums, and a
 * byte shuffle does that for a whole block.  Each four sketch bytes have 128 bytes of tables:
 * those of their low halves, then those of their high halves.
 */
#include "core/kernels/wide_block.h"

#include <math.h>
#include <string.h>

#include "core/base/vectorize.h"

#if defined(SNN_X86)
#include <immintrin.h>
#elif defined(SNN_NEON)
#include <arm_neon.h>
#endif

/* Two entries add up within a byte, and equal weights (Hamming) are represented exactly. */
#define TABLE_MAX 124

typedef uint16_t Sums __attribute__((vector_size(2 * SNN_BLOCK_ROWS)));

static inline size_t
table_offset(int byte, int half)
{
	return byte / 4 * 128 + half * 64 + byte % 4 * 16;
}

void
snn_block_put(SnnWideFormat format, uint8_t *blocks, int row, const SnnWideSketch *sketch)
{
	uint8_t *block = blocks + row / SNN_BLOCK_ROWS * snn_block_size(format);
	float *floats = (float *) (block + SNN_BLOCK_ROWS * format.bytes);

	row %= SNN_BLOCK_ROWS;
	for (int byte = 0; byte < format.bytes; byte++)
		block[byte * SNN_BLOCK_ROWS + row] = sketch->bits[byte];
	if (format.has_factors)
	{
		floats[row] = sketch->offset;
		floats[SNN_BLOCK_ROWS + row] = sketch->factor;
	}
}

void
snn_block_get(SnnWideFormat format, const uint8_t *blocks, int row, SnnWideSketch *sketch)
{
	const uint8_t *block = blocks + row / SNN_BLOCK_ROWS * snn_block_size(format);
	const float *floats = (const float *) (block + SNN_BLOCK_ROWS * format.bytes);

	row %= SNN_BLOCK_ROWS;
	for (int byte = 0; byte < format.bytes; byte++)
		sketch->bits[byte] = block[byte * SNN_BLOCK_ROWS + row];
	sketch->offset = format.has_factors ? floats[row] : 0;
	sketch->factor = format.has_factors ? floats[SNN_BLOCK_ROWS + row] : 1;
}

SNN_INLINE void
fill_tables_loop(SnnScorer *scorer, const float *weights)
{
	static const float bit[4][16] = {{0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1},
									 {0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1},
									 {0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 0, 1, 1, 1, 1},
									 {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1}};
	typedef float Floats __attribute__((vector_size(64), aligned(4), may_alias));
	typedef int32_t Integers __attribute__((vector_size(64)));
	typedef uint8_t Bytes __attribute__((vector_size(16), aligned(1), may_alias));
	int tables = 2 * scorer->format.bytes;
	float least[2 * SNN_MAX_WIDE_BYTES];
	float widest = 0;
	float bias = 0;

#pragma omp simd reduction(max : widest) reduction(+ : bias)
	for (int table = 0; table < tables; table++)
	{
		const float *w = weights + 4 * table;
		float range = fabsf(w[0]) + fabsf(w[1]) + fabsf(w[2]) + fabsf(w[3]);

		least[table] = (w[0] + w[1] + w[2] + w[3] - range) / 2;
		widest = range > widest ? range : widest;
		bias += least[table];
	}
	scorer->step = widest / TABLE_MAX;
	scorer->bias += bias;
	if (!(widest > 1e-30F) || !isfinite(bias))
	{
		memset(scorer->tables, 0, snn_scorer_size(scorer->format));
		return;
	}

	float inverse = TABLE_MAX / widest;

	for (int table = 0; table < tables; table++)
	{
		const float *w = weights + 4 * table;
		Floats sums = w[0] * *(const Floats *) bit[0] + w[1] * *(const Floats *) bit[1] +
					  w[2] * *(const Floats *) bit[2] + w[3] * *(const Floats *) bit[3];
		Integers levels = __builtin_convertvector((sums - least[table]) * inverse + 0.5F, Integers);

		*(Bytes *) (scorer->tables + table_offset(table / 2, table % 2)) =
			__builtin_convertvector(levels, Bytes);
	}
}
SNN_VECTORIZE(fill_tables, (SnnScorer * scorer, const float *weights), (scorer, weights))

void
snn_scorer_fill(SnnSimd simd, SnnScorer *scorer, const float *weights, float bias)
{
	scorer->bias = bias;
	fill_tables(simd, scorer, weights);
}

SNN_INLINE void
sum_portable(const uint8_t *tables, const uint8_t *block, int bytes, const uint8_t *upcoming,
			 Sums *sums)
{
	*sums = (Sums){0};
	for (int byte = 0; byte < bytes; byte++, block += SNN_BLOCK_ROWS)
	{
		const uint8_t *table = tables + table_offset(byte, 0);

		for (int row = 0; row < SNN_BLOCK_ROWS; row++)
			(*sums)[row] += table[block[row] & 15] + table[64 + (block[row] >> 4)];
	}
}

#if defined(SNN_X86)
/* mixed summed each pair of rows as one 16-bit number, and odd the second of each pair alone. */
SNN_INLINE SNN_TARGET_AVX2 void
unmix(__m256i mixed, __m256i odd, Sums *sums)
{
	__m128i seconds = _mm_add_epi16(_mm256_castsi256_si128(odd), _mm256_extracti128_si256(odd, 1));
	__m128i both = _mm_add_epi16(_mm256_castsi256_si128(mixed), _mm256_extracti128_si256(mixed, 1));
	__m128i firsts = _mm_sub_epi16(both, _mm_slli_epi16(seconds, 8));

	*sums = (Sums) _mm256_set_m128i(_mm_unpackhi_epi16(firsts, seconds),
									_mm_unpacklo_epi16(firsts, seconds));
}

SNN_INLINE SNN_TARGET_AVX2 void
sum_avx2(const uint8_t *tables, const uint8_t *block, int bytes, const uint8_t *upcoming,
		 Sums *sums)
{
	const __m256i nibble = _mm256_set1_epi8(15);
	__m256i mixed = _mm256_setzero_si256();
	__m256i odd = mixed;

	for (int at = 0; at < bytes * SNN_BLOCK_ROWS; at += 64, tables += 128)
	{
		__builtin_prefetch(upcoming + at);
		for (int half = 0; half < 64; half += 32)
		{
			__m256i bits = _mm256_loadu_si256((const void *) (block + at + half));
			__m256i low = _mm256_shuffle_epi8(_mm256_loadu_si256((const void *) (tables + half)),
											  bits & nibble);
			__m256i high =
				_mm256_shuffle_epi8(_mm256_loadu_si256((const void *) (tables + 64 + half)),
									_mm256_srli_epi16(bits, 4) & nibble);
			__m256i entries = _mm256_add_epi8(low, high);

			mixed = _mm256_add_epi16(mixed, entries);
			odd = _mm256_add_epi16(odd, _mm256_srli_epi16(entries, 8));
		}
	}
	unmix(mixed, odd, sums);
}

/* The sums, in 32 bits each. */
SNN_INLINE SNN_TARGET_AVX512 __m512i
sum_avx512(const uint8_t *tables, const uint8_t *block, int bytes, const uint8_t *upcoming)
{
	const __m512i nibble = _mm512_set1_epi8(15);
	const __m512i places = _mm512_set_epi32(23, 7, 22, 6, 21, 5, 20, 4, 19, 3, 18, 2, 17, 1, 16, 0);
	__m512i mixed = _mm512_setzero_si512();
	__m512i odd = mixed;

	for (size_t at = 0; at < (size_t) bytes * SNN_BLOCK_ROWS; at += 64, tables += 128)
	{
		__m512i bits = _mm512_loadu_si512(block + at);
		__m512i low = _mm512_shuffle_epi8(_mm512_loadu_si512(tables), bits & nibble);
		__m512i high = _mm512_shuffle_epi8(_mm512_loadu_si512(tables + 64),
										   _mm512_srli_epi16(bits, 4) & nibble);
		__m512i entries = _mm512_add_epi8(low, high);

		__builtin_prefetch(upcoming + at);
		mixed = _mm512_add_epi16(mixed, entries);
		odd = _mm512_add_epi16(odd, _mm512_srli_epi16(entries, 8));
	}

	/* Adding the four quarters leaves the even rows in the first, and the odd ones in the third. */
	__m512i even = _mm512_sub_epi16(mixed, _mm512_slli_epi16(odd, 8));
	__m512i halves = _mm512_add_epi16(_mm512_shuffle_i32x4(even, odd, 0x44),
									  _mm512_shuffle_i32x4(even, odd, 0xEE));
	__m512i sums = _mm512_add_epi16(halves, _mm512_shuffle_i32x4(halves, halves, 0xB1));

	return _mm512_maskz_permutexvar_epi16(0x55555555, places, sums);
}
#elif defined(SNN_NEON)
SNN_INLINE void
sum_neon(const uint8_t *tables, const uint8_t *block, int bytes, const uint8_t *upcoming,
		 Sums *sums)
{
	uint16x8_t first = vdupq_n_u16(0);
	uint16x8_t second = first;

	for (int byte = 0; byte < bytes; byte++)
	{
		const uint8_t *table = tables + table_offset(byte, 0);
		uint8x16_t bits = vld1q_u8(block + byte * SNN_BLOCK_ROWS);
		uint8x16_t entries = vaddq_u8(vqtbl1q_u8(vld1q_u8(table), vandq_u8(bits, vdupq_n_u8(15))),
									  vqtbl1q_u8(vld1q_u8(table + 64), vshrq_n_u8(bits, 4)));

		if (byte % 4 == 0)
			__builtin_prefetch(upcoming + byte * SNN_BLOCK_ROWS);
		first = vaddw_u8(first, vget_low_u8(entries));
		second = vaddw_high_u8(second, entries);
	}
	vst1q_u16((uint16_t *) sums, first);
	vst1q_u16((uint16_t *) sums + 8, second);
}
#endif

typedef void (*SumBlock)(const uint8_t *, const uint8_t *, int, const uint8_t *, Sums *);

typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t EightFlags __attribute__((vector_size(32)));

#define CHOOSE(flags, yes, no)                                                                     \
	((Eight) (((flags) & (EightFlags) (yes)) | (~(flags) & (EightFlags) (no))))

/* For eight scores, of which so many are of rows. */
SNN_INLINE void
settle_eight(Eight *scores, int rows, Eight *least)
{
	const Eight infinity = (Eight){0} + INFINITY;
	EightFlags is_row = (EightFlags){0, 1, 2, 3, 4, 5, 6, 7} < rows;
	Eight known = CHOOSE(*scores < infinity, *scores, -infinity);

	*scores = CHOOSE(is_row, known, infinity);
	*least = CHOOSE(*scores < *least, *scores, *least);
}

/* The block to prefetch while one is scored. */
static inline const uint8_t *
block_ahead(const SnnScoring *scoring, int row, size_t size)
{
	return (row < scoring->upcoming_rows ? scoring->upcoming : scoring->blocks) +
		   (size_t) row / SNN_BLOCK_ROWS * size;
}

/* Of the upcoming blocks, those past as many as were scored. */
static inline void
prefetch_rest(const SnnScoring *scoring, size_t size)
{
	size_t end = (size_t) (scoring->upcoming_rows + SNN_BLOCK_ROWS - 1) / SNN_BLOCK_ROWS * size;

	for (size_t at = (size_t) (scoring->rows + SNN_BLOCK_ROWS - 1) / SNN_BLOCK_ROWS * size;
		 at < end; at += 64)
		__builtin_prefetch(scoring->upcoming + at);
}

SNN_INLINE float
score_with(SumBlock sum_block, const SnnScorer *scorer, const SnnScoring *scoring,
		   float *restrict scores)
{
	const SnnScorer local = *scorer;
	const uint8_t *block = scoring->blocks;
	size_t size = snn_block_size(local.format);
	size_t bits_size = (size_t) SNN_BLOCK_ROWS * local.format.bytes;
	float base = scoring->base;
	Eight least = (Eight){0} + INFINITY;

	for (int row = 0; row < scoring->rows;
		 row += SNN_BLOCK_ROWS, block += size, scores += SNN_BLOCK_ROWS)
	{
		const uint8_t *upcoming = block_ahead(scoring, row, size);
		const float *floats = (const float *) (block + bits_size);
		uint16_t row_sums[SNN_BLOCK_ROWS];
		Sums sums;

		sum_block(local.tables, block, local.format.bytes, upcoming, &sums);
		memcpy(row_sums, &sums, sizeof(sums));
		if (local.format.has_factors)
		{
			__builtin_prefetch(upcoming + bits_size);
			__builtin_prefetch(upcoming + bits_size + 64);
#pragma omp simd
			for (int i = 0; i < SNN_BLOCK_ROWS; i++)
				scores[i] =
					floats[i] +
					floats[SNN_BLOCK_ROWS + i] * ((float) row_sums[i] * local.step + local.bias) +
					base;
		}
		else
		{
#pragma omp simd
			for (int i = 0; i < SNN_BLOCK_ROWS; i++)
				scores[i] = (float) row_sums[i] * local.step + local.bias + base;
		}
		for (int half = 0; scoring->settles && half < SNN_BLOCK_ROWS; half += 8)
			settle_eight((Eight *) (scores + half), scoring->rows - row - half, &least);
	}
	prefetch_rest(scoring, size);
	for (int i = 1; i < 8; i++)
		least[0] = least[i] < least[0] ? least[i] : least[0];
	return least[0];
}

#ifdef SNN_X86
static SNN_TARGET_AVX2 float
score_avx2(const SnnScorer *scorer, const SnnScoring *scoring, float *scores)
{
	return score_with(sum_avx2, scorer, scoring, scores);
}

/* The steps of score_with, with a whole block in one register instead of two. */
static SNN_TARGET_AVX512 float
score_avx512(const SnnScorer *scorer, const SnnScoring *given, float *scores)
{
	const __m512 infinity = _mm512_set1_ps(INFINITY);
	const SnnScorer local = *scorer;
	const SnnScoring scoring = *given;
	const uint8_t *block = scoring.blocks;
	size_t size = snn_block_size(local.format);
	size_t bits_size = (size_t) SNN_BLOCK_ROWS * local.format.bytes;
	__m512 least = infinity;

	for (int row = 0; row < scoring.rows; row += SNN_BLOCK_ROWS, block += size)
	{
		const uint8_t *upcoming = block_ahead(&scoring, row, size);
		__m512i sums = sum_avx512(local.tables, block, local.format.bytes, upcoming);
		__m512 score = _mm512_cvtepi32_ps(sums) * local.step + local.bias;

		if (local.format.has_factors)
		{
			__builtin_prefetch(upcoming + bits_size);
			__builtin_prefetch(upcoming + bits_size + 64);
			score = _mm512_loadu_ps(block + bits_size) +
					_mm512_loadu_ps(block + bits_size + 64) * score;
		}
		score += scoring.base;
		if (scoring.settles)
		{
			int left = scoring.rows - row;

			score = _mm512_mask_mov_ps(-infinity, _mm512_cmp_ps_mask(score, infinity, _CMP_LT_OQ),
									   score);
			score = _mm512_mask_mov_ps(infinity, left < SNN_BLOCK_ROWS ? (1U << left) - 1 : 0xFFFF,
									   score);
			least = _mm512_min_ps(least, score);
		}
		_mm512_storeu_ps(scores + row, score);
	}
	prefetch_rest(&scoring, size);
	return _mm512_reduce_min_ps(least);
}
#endif

float
snn_score_blocks(SnnSimd simd, const SnnScorer *scorer, const SnnScoring *scoring, float *scores)
{
	switch (simd)
	{
#if defined(SNN_X86)
		case SNN_SIMD_AVX512:
			return score_avx512(scorer, scoring, scores);
		case SNN_SIMD_AVX2:
			return score_avx2(scorer, scoring, scores);
#elif defined(SNN_NEON)
		case SNN_SIMD_NEON:
			return score_with(sum_neon, scorer, scoring, scores);
#endif
		default:
			return score_with(sum_portable, scorer, scoring, scores);
	}
}
