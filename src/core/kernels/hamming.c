/* Hamming and Jaccard distance between strings of bytes. */
#include "core/kernels/hamming.h"

#include <string.h>

#include "core/base/vectorize.h"

#if defined(SNN_X86)
#include <immintrin.h>
#elif defined(SNN_NEON)
#include <arm_neon.h>
#endif

/* Inlined so that each caller counts bits with the best instruction of its target. */
SNN_INLINE uint32_t
hamming_by_words(const uint8_t *a, const uint8_t *b, size_t bytes)
{
	uint32_t distance = 0;
	size_t i = 0;

	for (; i + 8 <= bytes; i += 8)
	{
		uint64_t x;
		uint64_t y;

		memcpy(&x, a + i, 8);
		memcpy(&y, b + i, 8);
		distance += __builtin_popcountll(x ^ y);
	}
	for (; i < bytes; i++)
		distance += __builtin_popcount(a[i] ^ b[i]);
	return distance;
}

#if defined(SNN_X86)

SNN_TARGET_AVX2 static uint32_t
hamming_popcnt(const uint8_t *a, const uint8_t *b, size_t bytes)
{
	return hamming_by_words(a, b, bytes);
}

/* AVX-512's own bit count is not in our level, so this looks up nibbles. */
SNN_TARGET_AVX512 static uint32_t
hamming_avx512(const uint8_t *a, const uint8_t *b, size_t bytes)
{
	const __m512i ones = _mm512_set4_epi32(0x04030302, 0x03020201, 0x03020201, 0x02010100);
	const __m512i nibble = _mm512_set1_epi8(0x0f);
	__m512i sums = _mm512_setzero_si512();

	for (size_t i = 0; i < bytes; i += 64)
	{
		__mmask64 live = bytes - i < 64 ? (UINT64_C(1) << (bytes - i)) - 1 : UINT64_MAX;
		__m512i differ =
			_mm512_maskz_loadu_epi8(live, a + i) ^ _mm512_maskz_loadu_epi8(live, b + i);
		__m512i low = _mm512_shuffle_epi8(ones, differ & nibble);
		__m512i high = _mm512_shuffle_epi8(ones, _mm512_srli_epi16(differ, 4) & nibble);

		sums += _mm512_sad_epu8(_mm512_add_epi8(low, high), _mm512_setzero_si512());
	}
	return (uint32_t) _mm512_reduce_add_epi64(sums);
}

#elif defined(SNN_NEON)

static uint32_t
hamming_neon(const uint8_t *a, const uint8_t *b, size_t bytes)
{
	uint32x4_t sums = vdupq_n_u32(0);
	size_t i = 0;

	for (; i + 16 <= bytes; i += 16)
		sums = vpadalq_u16(sums, vpaddlq_u8(vcntq_u8(veorq_u8(vld1q_u8(a + i), vld1q_u8(b + i)))));
	return vaddvq_u32(sums) + hamming_by_words(a + i, b + i, bytes - i);
}

#endif

uint32_t
snn_hamming(SnnSimd simd, const uint8_t *a, const uint8_t *b, size_t bytes)
{
#if defined(SNN_X86)
	if (simd == SNN_SIMD_AVX512 && bytes >= 64)
		return hamming_avx512(a, b, bytes);
	if (simd >= SNN_SIMD_AVX2)
		return hamming_popcnt(a, b, bytes);
#elif defined(SNN_NEON)
	if (simd == SNN_SIMD_NEON)
		return hamming_neon(a, b, bytes);
#else
	(void) simd;
#endif
	return hamming_by_words(a, b, bytes);
}

SNN_INLINE void
jaccard_loop(const uint8_t *a, const uint8_t *b, size_t bytes, double *distance)
{
	uint32_t both = 0;
	uint32_t either = 0;
	size_t i = 0;

	for (uint64_t x, y; i + 8 <= bytes; i += 8)
	{
		memcpy(&x, a + i, 8);
		memcpy(&y, b + i, 8);
		both += __builtin_popcountll(x & y);
		either += __builtin_popcountll(x | y);
	}
	for (; i < bytes; i++)
	{
		both += __builtin_popcount(a[i] & b[i]);
		either += __builtin_popcount(a[i] | b[i]);
	}
	*distance = both > 0 ? 1 - (double) both / either : 1;
}
SNN_VECTORIZE(jaccard, (const uint8_t *a, const uint8_t *b, size_t bytes, double *distance),
			  (a, b, bytes, distance))

double
snn_jaccard(SnnSimd simd, const uint8_t *a, const uint8_t *b, size_t bytes)
{
	double distance;

	jaccard(simd, a, b, bytes, &distance);
	return distance;
}
