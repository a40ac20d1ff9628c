/* Exact distances between arrays of unsigned bytes.  The sums fit 31 bits. */
#include "core/kernels/distance.h"

#include <math.h>
#include <stdlib.h>

#if defined(SNN_X86)
#include <immintrin.h>
#elif defined(SNN_NEON)
#include <arm_neon.h>
#endif

/* The sum of the gaps between the bytes, or of their squares. */
static inline uint32_t
sum_gaps_portable(bool squared, const uint8_t *a, const uint8_t *b, int dimensions)
{
	uint32_t sum = 0;

	for (int i = 0; i < dimensions; i++)
	{
		int gap = a[i] - b[i];

		sum += squared ? gap * gap : abs(gap);
	}
	return sum;
}

#if defined(SNN_X86)

SNN_TARGET_AVX2 static uint32_t
sum_gaps_avx2(bool squared, const uint8_t *a, const uint8_t *b, int dimensions)
{
	__m256i sums = _mm256_setzero_si256();
	int i = 0;

	for (; i + 32 <= dimensions; i += 32)
	{
		__m256i x = _mm256_loadu_si256((const __m256i *) (a + i));
		__m256i y = _mm256_loadu_si256((const __m256i *) (b + i));
		__m256i gaps = _mm256_subs_epu8(x, y) | _mm256_subs_epu8(y, x);
		__m256i even = gaps & _mm256_set1_epi16(0xff);
		__m256i odd = _mm256_srli_epi16(gaps, 8);

		sums = _mm256_add_epi32(sums, squared ? _mm256_add_epi32(_mm256_madd_epi16(even, even),
																 _mm256_madd_epi16(odd, odd))
											  : _mm256_sad_epu8(x, y));
	}

	__m128i half = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));

	half = _mm_hadd_epi32(half, half);
	return _mm_cvtsi128_si32(_mm_hadd_epi32(half, half)) +
		   sum_gaps_portable(squared, a + i, b + i, dimensions - i);
}

SNN_TARGET_AVX512 static uint32_t
sum_gaps_avx512(bool squared, const uint8_t *a, const uint8_t *b, int dimensions)
{
	__m512i sums = _mm512_setzero_si512();

	for (int i = 0; i < dimensions; i += 64)
	{
		__mmask64 live = dimensions - i < 64 ? (UINT64_C(1) << (dimensions - i)) - 1 : UINT64_MAX;
		__m512i x = _mm512_maskz_loadu_epi8(live, a + i);
		__m512i y = _mm512_maskz_loadu_epi8(live, b + i);
		__m512i gaps = _mm512_subs_epu8(x, y) | _mm512_subs_epu8(y, x);
		__m512i even = gaps & _mm512_set1_epi16(0xff);
		__m512i odd = _mm512_srli_epi16(gaps, 8);

		sums = _mm512_add_epi32(
			sums, squared ? _mm512_dpwssd_epi32(_mm512_madd_epi16(even, even), odd, odd)
						  : _mm512_sad_epu8(x, y));
	}
	return _mm512_reduce_add_epi32(sums);
}

#elif defined(SNN_NEON)

static uint32_t
sum_gaps_neon(bool squared, const uint8_t *a, const uint8_t *b, int dimensions)
{
	uint32x4_t sums = vdupq_n_u32(0);
	int i = 0;

	for (; i + 16 <= dimensions; i += 16)
	{
		uint8x16_t gaps = vabdq_u8(vld1q_u8(a + i), vld1q_u8(b + i));

		if (squared)
		{
			sums = vpadalq_u16(sums, vmull_u8(vget_low_u8(gaps), vget_low_u8(gaps)));
			sums = vpadalq_u16(sums, vmull_high_u8(gaps, gaps));
		}
		else
			sums = vpadalq_u16(sums, vpaddlq_u8(gaps));
	}
	return vaddvq_u32(sums) + sum_gaps_portable(squared, a + i, b + i, dimensions - i);
}

#endif

static uint32_t
sum_gaps(SnnSimd simd, bool squared, const uint8_t *a, const uint8_t *b, int dimensions)
{
#if defined(SNN_X86)
	if (simd == SNN_SIMD_AVX512)
		return sum_gaps_avx512(squared, a, b, dimensions);
	if (simd == SNN_SIMD_AVX2)
		return sum_gaps_avx2(squared, a, b, dimensions);
#elif defined(SNN_NEON)
	if (simd == SNN_SIMD_NEON)
		return sum_gaps_neon(squared, a, b, dimensions);
#else
	(void) simd;
#endif
	return sum_gaps_portable(squared, a, b, dimensions);
}

double
snn_bytes_l2(SnnSimd simd, const uint8_t *a, const uint8_t *b, int dimensions)
{
	return sqrt(sum_gaps(simd, true, a, b, dimensions));
}

double
snn_bytes_l1(SnnSimd simd, const uint8_t *a, const uint8_t *b, int dimensions)
{
	return sum_gaps(simd, false, a, b, dimensions);
}
