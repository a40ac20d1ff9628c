/* Exact dot products of byte vectors. */
#include "core/byte_dot.h"

#include "core/vectorize.h"

#if defined(SNN_X86)
#include <immintrin.h>
#elif defined(SNN_NEON)
#include <arm_neon.h>
#endif

static inline int32_t
dot_portable(const uint8_t *a, const uint8_t *b, int begin, int end)
{
	int32_t sum = 0;

	for (int j = begin; j < end; j++)
		sum += (int16_t) (a[j] - 128) * (int16_t) b[j];
	return sum;
}

#if defined(SNN_X86)
static SNN_TARGET_AVX2 int32_t
dot_avx2(const uint8_t *a, const uint8_t *b, int length)
{
	__m256i sum = _mm256_setzero_si256();
	int j = 0;

	for (; j + 16 <= length; j += 16)
	{
		__m128i left = _mm_xor_si128(_mm_loadu_si128((const void *) (a + j)), _mm_set1_epi8(-128));
		__m256i right = _mm256_cvtepu8_epi16(_mm_loadu_si128((const void *) (b + j)));

		sum = _mm256_add_epi32(sum, _mm256_madd_epi16(_mm256_cvtepi8_epi16(left), right));
	}

	__m128i half = _mm_add_epi32(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1));

	half = _mm_hadd_epi32(half, half);
	return _mm_cvtsi128_si32(_mm_hadd_epi32(half, half)) + dot_portable(a, b, j, length);
}

/* count is a constant at each call, so the sums stay in registers. */
SNN_INLINE SNN_TARGET_AVX512 void
dots_avx512_of(const uint8_t *a, const uint8_t *const *others, int count, int length, int32_t *dots)
{
	const __m512i offset = _mm512_set1_epi8(-128);
	__m512i sums[SNN_BYTE_DOTS] = {0};
	int j = 0;

	for (; j + 64 <= length; j += 64)
	{
		__m512i left = _mm512_xor_si512(_mm512_loadu_si512(a + j), offset);

		for (int i = 0; i < count; i++)
			sums[i] = _mm512_dpbusd_epi32(sums[i], _mm512_loadu_si512(others[i] + j), left);
	}
	if (j < length)
	{
		__mmask64 tail = _bzhi_u64(~UINT64_C(0), length - j);
		__m512i left = _mm512_xor_si512(_mm512_maskz_loadu_epi8(tail, a + j), offset);

		for (int i = 0; i < count; i++)
			sums[i] =
				_mm512_dpbusd_epi32(sums[i], _mm512_maskz_loadu_epi8(tail, others[i] + j), left);
	}

	/* Transposing while adding reduces all four sums at once. */
	__m512i low = _mm512_add_epi32(_mm512_unpacklo_epi32(sums[0], sums[1]),
								   _mm512_unpackhi_epi32(sums[0], sums[1]));
	__m512i high = _mm512_add_epi32(_mm512_unpacklo_epi32(sums[2], sums[3]),
									_mm512_unpackhi_epi32(sums[2], sums[3]));
	__m512i all =
		_mm512_add_epi32(_mm512_unpacklo_epi64(low, high), _mm512_unpackhi_epi64(low, high));
	__m256i half = _mm256_add_epi32(_mm512_castsi512_si256(all), _mm512_extracti64x4_epi64(all, 1));
	__m128i four = _mm_add_epi32(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));

	for (int i = 0; i < count; i++)
		dots[i] = ((__v4si) four)[i];
}

static SNN_TARGET_AVX512 void
dots_avx512(const uint8_t *a, const uint8_t *const *others, int count, int length, int32_t *dots)
{
	if (count == 4)
		dots_avx512_of(a, others, 4, length, dots);
	else if (count == 3)
		dots_avx512_of(a, others, 3, length, dots);
	else if (count == 2)
		dots_avx512_of(a, others, 2, length, dots);
	else
		dots_avx512_of(a, others, 1, length, dots);
}
#elif defined(SNN_NEON)
static int32_t
dot_neon(const uint8_t *a, const uint8_t *b, int length)
{
	uint32x4_t products = vdupq_n_u32(0);
	uint32x4_t total = vdupq_n_u32(0);
	int j = 0;

	for (; j + 16 <= length; j += 16)
	{
		uint8x16_t left = vld1q_u8(a + j);
		uint8x16_t right = vld1q_u8(b + j);

		products = vpadalq_u16(products, vmull_u8(vget_low_u8(left), vget_low_u8(right)));
		products = vpadalq_u16(products, vmull_high_u8(left, right));
		total = vpadalq_u16(total, vpaddlq_u8(right));
	}
	return (int32_t) vaddvq_u32(products) - 128 * (int32_t) vaddvq_u32(total) +
		   dot_portable(a, b, j, length);
}
#endif

static inline int32_t
dot(SnnSimd simd, const uint8_t *a, const uint8_t *b, int length)
{
#if defined(SNN_X86)
	if (simd == SNN_SIMD_AVX2)
		return dot_avx2(a, b, length);
#elif defined(SNN_NEON)
	if (simd == SNN_SIMD_NEON)
		return dot_neon(a, b, length);
#endif
	return dot_portable(a, b, 0, length);
}

void
snn_byte_dots(SnnSimd simd, const uint8_t *a, const uint8_t *const *others, int count, int length,
			  int32_t *dots)
{
#ifdef SNN_X86
	if (simd == SNN_SIMD_AVX512)
	{
		dots_avx512(a, others, count, length, dots);
		return;
	}
#endif
	for (int i = 0; i < count; i++)
		dots[i] = dot(simd, a, others[i], length);
}
