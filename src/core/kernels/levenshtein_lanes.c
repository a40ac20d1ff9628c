/*
 * The recurrence of levenshtein.c with one text in each lane of a vector.  All lanes run to the end
 * of the longest text, so one branch is mispredicted for a group and not one for each.
 */
#include "core/kernels/levenshtein_lanes.h"

#if defined(SNN_X86)
#include <immintrin.h>
#endif

/* One column further in every lane; only the lanes that are all ones in live are counted. */
#define ADVANCE(Lanes, matches, live)                                                              \
	do                                                                                             \
	{                                                                                              \
		Lanes diagonal = ((((matches) &plus) + plus) ^ plus) | (matches) | minus;                  \
		Lanes across_plus = (minus | ~(diagonal | plus)) << 1 | 1;                                 \
		Lanes across_minus = (plus & diagonal) << 1;                                               \
                                                                                                   \
		bottom += ((across_plus >> height & 1) - (across_minus >> height & 1)) & (Lanes) (live);   \
		plus = across_minus | ~(diagonal | across_plus);                                           \
		minus = across_plus & diagonal;                                                            \
	} while (0)

/* SSE2 or NEON, which every x86-64 or ARM64 processor has. */
typedef uint32_t Lanes4 __attribute__((vector_size(16)));

/* A text that has ended repeats its last byte. */
static inline uint32_t
byte_at(SnnValue text, uint32_t i)
{
	uint32_t last = text.size - 1;

	return ((const uint8_t *) text.data)[i < last ? i : last];
}

static void
measure_4(const SnnWordIndex *pattern, const SnnValue *texts, double *distances)
{
	Lanes4 sizes = {texts[0].size, texts[1].size, texts[2].size, texts[3].size};
	uint32_t height = pattern->height;
	Lanes4 minus = {0};
	Lanes4 plus = ~minus;
	Lanes4 bottom = minus + height;
	uint32_t seen[4] = {0};
	uint32_t longest = 0;

	for (int lane = 0; lane < 4; lane++)
	{
		if (sizes[lane] == 0 || sizes[lane] > SNN_WORD_BYTES)
			return;
		longest = sizes[lane] > longest ? sizes[lane] : longest;
	}
	for (uint32_t i = 0; i < longest; i++)
	{
		uint32_t rows[4];

		for (int lane = 0; lane < 4; lane++)
		{
			seen[lane] |= byte_at(texts[lane], i);
			rows[lane] = pattern->rows[byte_at(texts[lane], i) % SNN_ASCII];
		}

		Lanes4 matches = {rows[0], rows[1], rows[2], rows[3]};

		ADVANCE(Lanes4, matches, i < sizes);
	}
	for (int lane = 0; lane < 4; lane++)
		if (seen[lane] < SNN_ASCII)
			distances[lane] = bottom[lane];
}

#if defined(SNN_X86)

typedef uint32_t Lanes16 __attribute__((vector_size(64)));

SNN_TARGET_AVX512 static inline __m256i
load_word(SnnValue text)
{
	return _mm256_maskz_loadu_epi8(_bzhi_u32(UINT32_MAX, text.size), text.data);
}

/* Lane i of quads[j] gets bytes 4j to 4j + 3 of text i. */
SNN_TARGET_AVX512 static inline void
transpose_16(const SnnValue *texts, Lanes16 *quads)
{
	const Lanes16 even = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
	__m512i rows[8];

	for (size_t i = 0; i < 8; i++)
		quads[i] = (Lanes16) _mm512_inserti64x4(_mm512_castsi256_si512(load_word(texts[2 * i])),
												load_word(texts[2 * i + 1]), 1);
	for (int round = 0; round < 3; round++)
	{
		for (size_t i = 0; i < 8; i++)
			rows[i] = (__m512i) quads[i];
		for (size_t i = 0; i < 8; i++)
			quads[i] = (Lanes16) _mm512_permutex2var_epi32(
				rows[i % 4 * 2], (__m512i) (even + (uint32_t) (i / 4)), rows[i % 4 * 2 + 1]);
	}
}

/* The rows of the character in the low 7 bits of each lane. */
SNN_TARGET_AVX512 static inline Lanes16
look_up_16(const uint32_t *rows, __m512i characters)
{
	__mmask16 odd_quarter = _mm512_test_epi32_mask(characters, _mm512_set1_epi32(32));
	__mmask16 upper_half = _mm512_test_epi32_mask(characters, _mm512_set1_epi32(64));
	__m512i quarters[4];

	for (size_t i = 0; i < 4; i++)
		quarters[i] = _mm512_permutex2var_epi32(_mm512_loadu_si512(rows + 32 * i), characters,
												_mm512_loadu_si512(rows + 32 * i + 16));
	return (Lanes16) _mm512_mask_blend_epi32(
		upper_half, _mm512_mask_blend_epi32(odd_quarter, quarters[0], quarters[1]),
		_mm512_mask_blend_epi32(odd_quarter, quarters[2], quarters[3]));
}

SNN_TARGET_AVX512 static void
measure_16(const SnnWordIndex *pattern, const SnnValue *texts, double *distances)
{
	uint32_t height = pattern->height;
	Lanes16 minus = {0};
	Lanes16 plus = ~minus;
	Lanes16 bottom = minus + height;
	Lanes16 sizes = {0};
	Lanes16 seen = {0};
	Lanes16 quads[8];

	transpose_16(texts, quads);
	for (int lane = 0; lane < 16; lane++)
		sizes[lane] = texts[lane].size;
	for (int i = 0; i < 8; i++)
		seen |= quads[i];

	Lanes16 is_word = (Lanes16) ((sizes <= SNN_WORD_BYTES) & ((seen & 0x80808080) == 0));
	uint32_t longest = _mm512_reduce_max_epu32((__m512i) (sizes & is_word));

	for (uint32_t i = 0; i < longest; i++)
	{
		Lanes16 matches = look_up_16(pattern->rows, (__m512i) (quads[i / 4] >> (i % 4 * 8)));

		ADVANCE(Lanes16, matches, i < sizes);
	}

	__m512i results = (__m512i) (bottom | ~is_word);

	_mm512_storeu_pd(distances, _mm512_cvtepi32_pd(_mm512_castsi512_si256(results)));
	_mm512_storeu_pd(distances + 8, _mm512_cvtepi32_pd(_mm512_extracti64x4_epi64(results, 1)));
}

#endif

void
snn_levenshtein_lanes(SnnSimd simd, const SnnWordIndex *pattern, const SnnValue *texts, int count,
					  double *distances)
{
	int done = 0;

#if defined(SNN_X86)
	if (simd == SNN_SIMD_AVX512)
		for (; done + 16 <= count; done += 16)
			measure_16(pattern, texts + done, distances + done);
#else
	(void) simd;
#endif
	for (int i = done; i < count; i++)
		distances[i] = -1;
	for (; done + 4 <= count; done += 4)
		measure_4(pattern, texts + done, distances + done);
}
