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

/* Four entries add up within a byte, and equal weights (Hamming) are represented exactly. */
#define TABLE_MAX 60

/* Sums are taken for so many rows before any becomes a score, which keeps both loops short. */
#define RUN_ROWS 256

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
sum_portable(const uint8_t *tables, const uint8_t *block, int count, SnnWideFormat format,
			 const char *ahead, uint16_t *sums)
{
	memset(sums, 0, sizeof(uint16_t) * SNN_BLOCK_ROWS * count);
	for (; count > 0; count--, block += snn_block_size(format), sums += SNN_BLOCK_ROWS)
		for (int byte = 0; byte < format.bytes; byte++)
		{
			const uint8_t *table = tables + table_offset(byte, 0);
			const uint8_t *bits = block + byte * SNN_BLOCK_ROWS;

			for (int row = 0; row < SNN_BLOCK_ROWS; row++)
				sums[row] += table[bits[row] & 15] + table[64 + (bits[row] >> 4)];
		}
}

#if defined(SNN_X86)
/* With the intrinsics' own type, GCC copies each running sum in every round. */
typedef uint16_t Words __attribute__((vector_size(32)));

/* GCC folds a plain load into each of its uses, and so repeats it. */
SNN_INLINE SNN_TARGET_AVX2 __m256i
load_once(const uint8_t *bytes)
{
	return _mm256_lddqu_si256((const void *) bytes);
}

SNN_INLINE SNN_TARGET_AVX2 __m256i
look_up(__m256i low_tables, __m256i high_tables, __m256i bits)
{
	const __m256i nibble = _mm256_set1_epi8(15);

	return _mm256_add_epi8(_mm256_shuffle_epi8(low_tables, bits & nibble),
						   _mm256_shuffle_epi8(high_tables, _mm256_srli_epi16(bits, 4) & nibble));
}

/* Each block's two halves added, side by side. */
SNN_INLINE SNN_TARGET_AVX2 __m256i
add_halves(const Words blocks[2])
{
	__m256i first = (__m256i) blocks[0];
	__m256i second = (__m256i) blocks[1];

	return _mm256_add_epi16(_mm256_blend_epi32(first, second, 0xF0),
							_mm256_permute2x128_si256(first, second, 0x21));
}

/* mixed sums each pair of rows as one 16-bit number, and odd the second of each pair alone. */
SNN_INLINE SNN_TARGET_AVX2 void
sum_avx2(const uint8_t *tables, const uint8_t *block, int count, SnnWideFormat format,
		 const char *ahead, uint16_t *sums)
{
	const uint8_t *end = block + SNN_BLOCK_ROWS * format.bytes;
	size_t size = snn_block_size(format);
	Words mixed[2] = {0};
	Words odd[2] = {0};

	for (; block < end; block += 64, tables += 128, ahead += count * SNN_LINE_BYTES)
	{
		__m256i low[2] = {load_once(tables), load_once(tables + 32)};
		__m256i high[2] = {load_once(tables + 64), load_once(tables + 96)};

		for (int i = 0; i < count; i++)
		{
			const uint8_t *bits = block + i * size;
			Words entries = (Words) _mm256_add_epi8(look_up(low[0], high[0], load_once(bits)),
													look_up(low[1], high[1], load_once(bits + 32)));

			__builtin_prefetch(ahead + i * SNN_LINE_BYTES);
			mixed[i] += entries;
			odd[i] += entries >> 8;
		}
	}

	__m256i seconds = add_halves(odd);
	__m256i firsts = _mm256_sub_epi16(add_halves(mixed), _mm256_slli_epi16(seconds, 8));
	__m256i front = _mm256_unpacklo_epi16(firsts, seconds);
	__m256i back = _mm256_unpackhi_epi16(firsts, seconds);

	_mm256_storeu_si256((void *) sums, _mm256_permute2x128_si256(front, back, 0x20));
	_mm256_storeu_si256((void *) (sums + SNN_BLOCK_ROWS),
						_mm256_permute2x128_si256(front, back, 0x31));
}

/* The sums, in 32 bits each. */
SNN_INLINE SNN_TARGET_AVX512 __m512i
sum_avx512(const uint8_t *tables, const uint8_t *block, int bytes, const char *ahead)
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

		__builtin_prefetch(ahead + at);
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
sum_neon(const uint8_t *tables, const uint8_t *block, int count, SnnWideFormat format,
		 const char *ahead, uint16_t *sums)
{
	for (; count > 0; count--, block += snn_block_size(format), sums += SNN_BLOCK_ROWS)
	{
		uint16x8_t first = vdupq_n_u16(0);
		uint16x8_t second = first;

		for (int byte = 0; byte < format.bytes; byte++, ahead += SNN_BLOCK_ROWS)
		{
			const uint8_t *table = tables + table_offset(byte, 0);
			uint8x16_t bits = vld1q_u8(block + byte * SNN_BLOCK_ROWS);
			uint8x16_t entries =
				vaddq_u8(vqtbl1q_u8(vld1q_u8(table), vandq_u8(bits, vdupq_n_u8(15))),
						 vqtbl1q_u8(vld1q_u8(table + 64), vshrq_n_u8(bits, 4)));

			if (byte % 4 == 0)
				__builtin_prefetch(ahead);
			first = vaddw_u8(first, vget_low_u8(entries));
			second = vaddw_high_u8(second, entries);
		}
		vst1q_u16(sums, first);
		vst1q_u16(sums + 8, second);
	}
}
#endif

/*
 * For one block or two, which may share the loading of the tables.  There is room for the sums of
 * two either way.  Prefetches as many bytes as the blocks have in bits.
 */
typedef void (*SumBlocks)(const uint8_t *tables, const uint8_t *block, int count,
						  SnnWideFormat format, const char *ahead, uint16_t *sums);

typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t EightFlags __attribute__((vector_size(32)));

#define CHOOSE(flags, yes, no)                                                                     \
	((Eight) (((flags) & (EightFlags) (yes)) | (~(flags) & (EightFlags) (no))))

/* Returns where to prefetch for the bits of the blocks from a row on, and does it for the rest. */
SNN_INLINE const char *
prefetch_beside(const SnnScoring *scoring, SnnWideFormat format, size_t done, int blocks)
{
	size_t factors = format.has_factors ? blocks * 2 * SNN_LINE_BYTES : 0;
	const char *ahead = snn_upcoming_at(scoring->upcoming, done, blocks * snn_block_size(format),
										scoring->blocks + done);

	for (int line = 0; format.has_factors && line < 2 * blocks; line++)
		__builtin_prefetch(ahead + line * SNN_LINE_BYTES);
	return ahead + factors;
}

/* For so many rows of the blocks at an offset. */
SNN_INLINE void
sum_run(SumBlocks sum_blocks, const SnnScorer *scorer, const SnnScoring *scoring, size_t done,
		int rows, uint16_t *sums)
{
	SnnWideFormat format = scorer->format;

	for (; rows > SNN_BLOCK_ROWS;
		 rows -= 2 * SNN_BLOCK_ROWS, sums += 2 * SNN_BLOCK_ROWS, done += 2 * snn_block_size(format))
		sum_blocks(scorer->tables, scoring->blocks + done, 2, format,
				   prefetch_beside(scoring, format, done, 2), sums);
	if (rows > 0)
		sum_blocks(scorer->tables, scoring->blocks + done, 1, format,
				   prefetch_beside(scoring, format, done, 1), sums);
}

SNN_INLINE float
score_with(SumBlocks sum_blocks, const SnnScorer *scorer, const SnnScoring *scoring,
		   float *restrict scores)
{
	const Eight infinity = (Eight){0} + INFINITY;
	SnnWideFormat format = scorer->format;
	float step = scorer->step;
	float bias = scorer->bias + scoring->lift;
	float base = scoring->base;
	bool settles = scoring->settles;
	EightFlags left = scoring->rows - (EightFlags){0, 1, 2, 3, 4, 5, 6, 7};
	Eight least = infinity;
	uint16_t sums[RUN_ROWS];
	size_t done = 0;

	for (int rows = scoring->rows; rows > 0; rows -= RUN_ROWS)
	{
		int run = rows < RUN_ROWS ? rows : RUN_ROWS;

		sum_run(sum_blocks, scorer, scoring, done, run, sums);
		for (const uint16_t *sum = sums; sum < sums + run;
			 sum += SNN_BLOCK_ROWS, scores += SNN_BLOCK_ROWS, done += snn_block_size(format))
		{
			const Eight *offsets =
				(const Eight *) (scoring->blocks + done + SNN_BLOCK_ROWS * format.bytes);
			float weights[SNN_BLOCK_ROWS];

#pragma omp simd
			for (int i = 0; i < SNN_BLOCK_ROWS; i++)
				weights[i] = (float) sum[i] * step + bias;
			for (int half = 0; half < 2; half++, left -= 8)
			{
				Eight score = ((const Eight *) weights)[half];

				if (format.has_factors)
					score = offsets[half] + offsets[2 + half] * score;
				score += base;
				if (settles)
				{
					score = CHOOSE(score < infinity, score, -infinity);
					score = CHOOSE(left > 0, score, infinity);
					least = CHOOSE(score < least, score, least);
				}
				((Eight *) scores)[half] = score;
			}
		}
	}
	snn_prefetch_rest(scoring->upcoming, done);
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
	float bias = local.bias + scoring.lift;
	const uint8_t *block = scoring.blocks;
	size_t size = snn_block_size(local.format);
	size_t bits_size = (size_t) SNN_BLOCK_ROWS * local.format.bytes;
	__m512 least = infinity;

	for (int row = 0; row < scoring.rows; row += SNN_BLOCK_ROWS, block += size)
	{
		__m512i sums =
			sum_avx512(local.tables, block, local.format.bytes,
					   prefetch_beside(&scoring, local.format, block - scoring.blocks, 1));
		__m512 score = _mm512_cvtepi32_ps(sums) * local.step + bias;

		if (local.format.has_factors)
			score = _mm512_loadu_ps(block + bits_size) +
					_mm512_loadu_ps(block + bits_size + 64) * score;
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
	snn_prefetch_rest(scoring.upcoming, block - scoring.blocks);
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
