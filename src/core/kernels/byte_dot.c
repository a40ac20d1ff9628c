/* Exact dot products of byte vectors. */
#include "core/kernels/byte_dot.h"

#include "core/base/vectorize.h"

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
/* Calls an inlined kernel so that its sums stay in registers. */
#define WITH_CONSTANT_COUNT(kernel)                                                                \
	(count == 4	  ? kernel(a, others, 4, length, dots)                                             \
	 : count == 3 ? kernel(a, others, 3, length, dots)                                             \
	 : count == 2 ? kernel(a, others, 2, length, dots)                                             \
				  : kernel(a, others, 1, length, dots))

/* The byte product of AVX2 saturates, so the even and the odd bytes are multiplied in 16 bits. */
SNN_INLINE SNN_TARGET_AVX2 void
multiply_avx2(__m256i left, const uint8_t *const *others, int at, int count, __m256i *sums)
{
	__m256i even = _mm256_srai_epi16(_mm256_slli_epi16(left, 8), 8);
	__m256i odd = _mm256_srai_epi16(left, 8);

	for (int i = 0; i < count; i++)
	{
		__m256i right = _mm256_loadu_si256((const void *) (others[i] + at));

		sums[i] = _mm256_add_epi32(
			sums[i], _mm256_add_epi32(_mm256_madd_epi16(even, right & _mm256_set1_epi16(255)),
									  _mm256_madd_epi16(odd, _mm256_srli_epi16(right, 8))));
	}
}

SNN_INLINE SNN_TARGET_AVX2 void
store_sums(__m256i halves, int count, int32_t *dots)
{
	__m128i four =
		_mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));

	for (int i = 0; i < count; i++)
		dots[i] = ((__v4si) four)[i];
}

/* length is at least 32. */
SNN_INLINE SNN_TARGET_AVX2 void
dots_avx2_of(const uint8_t *a, const uint8_t *const *others, int count, int length, int32_t *dots)
{
	const __m256i offset = _mm256_set1_epi8(-128);
	__m256i sums[SNN_BYTE_DOTS] = {0};
	int j = 0;

	for (; j + 32 <= length; j += 32)
		multiply_avx2(_mm256_loadu_si256((const void *) (a + j)) ^ offset, others, j, count, sums);
	if (j < length)
	{
		/* The last 32 bytes, with zeros for those that are summed already. */
		const __m256i places = _mm256_setr_epi64x(0x0706050403020100, 0x0f0e0d0c0b0a0908,
												  0x1716151413121110, 0x1f1e1d1c1b1a1918);
		__m256i fresh = _mm256_cmpgt_epi8(places, _mm256_set1_epi8((char) (31 - (length - j))));
		__m256i left = _mm256_loadu_si256((const void *) (a + length - 32)) ^ offset;

		multiply_avx2(left & fresh, others, length - 32, count, sums);
	}

	/* Transposing while adding reduces all four sums at once. */
	__m256i low = _mm256_add_epi32(_mm256_unpacklo_epi32(sums[0], sums[1]),
								   _mm256_unpackhi_epi32(sums[0], sums[1]));
	__m256i high = _mm256_add_epi32(_mm256_unpacklo_epi32(sums[2], sums[3]),
									_mm256_unpackhi_epi32(sums[2], sums[3]));

	store_sums(_mm256_add_epi32(_mm256_unpacklo_epi64(low, high), _mm256_unpackhi_epi64(low, high)),
			   count, dots);
}

static SNN_TARGET_AVX2 void
dots_avx2(const uint8_t *a, const uint8_t *const *others, int count, int length, int32_t *dots)
{
	WITH_CONSTANT_COUNT(dots_avx2_of);
}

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

	__m512i low = _mm512_add_epi32(_mm512_unpacklo_epi32(sums[0], sums[1]),
								   _mm512_unpackhi_epi32(sums[0], sums[1]));
	__m512i high = _mm512_add_epi32(_mm512_unpacklo_epi32(sums[2], sums[3]),
									_mm512_unpackhi_epi32(sums[2], sums[3]));
	__m512i all =
		_mm512_add_epi32(_mm512_unpacklo_epi64(low, high), _mm512_unpackhi_epi64(low, high));

	store_sums(_mm256_add_epi32(_mm512_castsi512_si256(all), _mm512_extracti64x4_epi64(all, 1)),
			   count, dots);
}

static SNN_TARGET_AVX512 void
dots_avx512(const uint8_t *a, const uint8_t *const *others, int count, int length, int32_t *dots)
{
	WITH_CONSTANT_COUNT(dots_avx512_of);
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
#ifdef SNN_NEON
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
	if (simd == SNN_SIMD_AVX2 && length >= 32)
	{
		dots_avx2(a, others, count, length, dots);
		return;
	}
#endif
	for (int i = 0; i < count; i++)
		dots[i] = dot(simd, a, others[i], length);
}
