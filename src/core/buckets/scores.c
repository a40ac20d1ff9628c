/* Counting is so much quicker than sorting that a limit is found by bisection. */
#include "core/buckets/scores.h"

#include <float.h>
#include <math.h>

#include "core/base/vectorize.h"

#ifdef SNN_X86
#include <immintrin.h>
#endif

#define LANES 16

/* Enough to halve the range of floats down to neighbours. */
#define MOST_BISECTIONS 300

typedef struct Range
{
	float least;
	float most; /* of the finite ones */
} Range;

SNN_INLINE void
settle_loop(float *scores, size_t count, float *out)
{
	float least = INFINITY;

	/* Whole blocks spare the loop its tail. */
	int padded = (int) (count + LANES - 1) / LANES * LANES;

#pragma omp simd reduction(min : least)
	for (int i = 0; i < padded; i++)
	{
		float score = scores[i] < INFINITY ? scores[i] : -INFINITY;

		scores[i] = score = i < (int) count ? score : INFINITY;
		least = score < least ? score : least;
	}
	*out = least;
}

SNN_VECTORIZE(settle, (float *scores, size_t count, float *out), (scores, count, out))

SNN_INLINE void
find_range_loop(const float *scores, size_t count, Range *range)
{
	float least = INFINITY;
	float most = -FLT_MAX;

#pragma omp simd reduction(min : least) reduction(max : most)
	for (size_t i = 0; i < count; i++)
	{
		float finite = scores[i] < INFINITY ? scores[i] : -FLT_MAX;

		least = scores[i] < least ? scores[i] : least;
		most = finite > most ? finite : most;
	}
	*range = (Range){least, most};
}

SNN_VECTORIZE(find_range, (const float *scores, size_t count, Range *range), (scores, count, range))

SNN_INLINE void
count_up_to_loop(const float *scores, size_t count, float limit, size_t *out)
{
	uint32_t found = 0;

#pragma omp simd reduction(+ : found)
	for (size_t i = 0; i < count; i++)
		found += scores[i] <= limit;
	*out = found;
}

SNN_VECTORIZE(count_up_to, (const float *scores, size_t count, float limit, size_t *out),
			  (scores, count, limit, out))

float
snn_scores_settle(SnnSimd simd, float *scores, size_t count)
{
	float least;

	settle(simd, scores, count, &least);
	return least;
}

float
snn_scores_limit(SnnSimd simd, const float *scores, size_t count, size_t wanted)
{
	Range range;
	size_t found;

	find_range(simd, scores, count, &range);

	float low = range.least > -FLT_MAX ? range.least : -FLT_MAX;
	float high = range.most;

	if (low >= high)
		return high;
	count_up_to(simd, scores, count, low, &found);
	if (found >= wanted)
		return low;
	for (int step = 0; step < MOST_BISECTIONS; step++)
	{
		float middle = low / 2 + high / 2;

		if (middle <= low || middle >= high)
			break;
		count_up_to(simd, scores, count, middle, &found);
		if (found < wanted)
			low = middle;
		else if (2 * found <= 3 * wanted)
			return middle;
		else
			high = middle;
	}
	return high;
}

/* Bit i says whether scores[i] <= limit, for one block. */
typedef unsigned (*Mask)(const float *scores, float limit);

SNN_INLINE unsigned
mask_portable(const float *scores, float limit)
{
	unsigned mask = 0;

	for (int i = 0; i < LANES; i++)
		mask |= (unsigned) (scores[i] <= limit) << i;
	return mask;
}

SNN_INLINE size_t
list_with(Mask mask_of, const float *scores, size_t count, float limit, uint32_t *places)
{
	size_t listed = 0;

	for (size_t first = 0; first < count; first += LANES)
	{
		unsigned mask = mask_of(scores + first, limit);

		if (count - first < LANES)
			mask &= (1U << (count - first)) - 1;
		for (; mask; mask &= mask - 1)
			places[listed++] = (uint32_t) (first + __builtin_ctz(mask));
	}
	return listed;
}

#ifdef SNN_X86
SNN_INLINE SNN_TARGET_AVX2 unsigned
mask_avx2(const float *scores, float limit)
{
	__m256 limits = _mm256_set1_ps(limit);
	unsigned low = _mm256_movemask_ps(_mm256_cmp_ps(_mm256_loadu_ps(scores), limits, _CMP_LE_OQ));
	unsigned high =
		_mm256_movemask_ps(_mm256_cmp_ps(_mm256_loadu_ps(scores + 8), limits, _CMP_LE_OQ));

	return low | high << 8;
}

static SNN_TARGET_AVX2 size_t
list_avx2(const float *scores, size_t count, float limit, uint32_t *places)
{
	return list_with(mask_avx2, scores, count, limit, places);
}

/* With no branch on the scores, which could not be foreseen. */
static SNN_TARGET_AVX512 size_t
list_avx512(const float *scores, size_t count, float limit, uint32_t *places)
{
	__m512i block = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
	size_t listed = 0;

	for (size_t first = 0; first < count; first += LANES)
	{
		__mmask16 rows = count - first < LANES ? (1U << (count - first)) - 1 : 0xFFFF;
		__mmask16 mask = _mm512_mask_cmp_ps_mask(rows, _mm512_loadu_ps(scores + first),
												 _mm512_set1_ps(limit), _CMP_LE_OQ);
		int found = __builtin_popcount(mask);

		_mm512_mask_storeu_epi32(places + listed, (__mmask16) ((1U << found) - 1),
								 _mm512_maskz_compress_epi32(mask, block));
		listed += found;
		block = _mm512_add_epi32(block, _mm512_set1_epi32(LANES));
	}
	return listed;
}
#endif

size_t
snn_scores_list(SnnSimd simd, const float *scores, size_t count, float limit, uint32_t *places)
{
#ifdef SNN_X86
	if (simd == SNN_SIMD_AVX512)
		return list_avx512(scores, count, limit, places);
	if (simd == SNN_SIMD_AVX2)
		return list_avx2(scores, count, limit, places);
#endif
	return list_with(mask_portable, scores, count, limit, places);
}
