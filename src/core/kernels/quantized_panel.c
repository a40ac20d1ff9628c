/* Quantized vectors side by side. */
#include "core/kernels/quantized_panel.h"

#include "core/base/vectorize.h"

#ifdef SNN_X86
#include <immintrin.h>
#endif

/* A kernel takes so many of a row's codes at once. */
#define STRIDE 16

#define CACHE_LINE 64

/* In each lane of 32 bits, AVX-512 multiplies four bytes, and AVX2 two 16-bit numbers. */
typedef int8_t Quads[SNN_PANEL_VALUES][4];
typedef int16_t Pairs[SNN_PANEL_VALUES][2];

typedef struct Panel
{
	double square[SNN_PANEL_VALUES];
	double total[SNN_PANEL_VALUES];	 /* of the coordinates */
	double middle[SNN_PANEL_VALUES]; /* what code 128 stands for */
	double step[SNN_PANEL_VALUES];
	char codes[]; /* less 128, in Quads or Pairs */
} Panel;

size_t
snn_quantized_panel_size(const SnnQuantizer *quantizer)
{
	size_t codes = (size_t) SNN_PANEL_VALUES * (quantizer->dimensions + STRIDE);

	if (quantizer->simd < SNN_SIMD_AVX2)
		return 0;
	return CACHE_LINE + sizeof(Panel) + (quantizer->simd == SNN_SIMD_AVX2 ? 2 : 1) * codes;
}

/* A load that spans two cache lines takes twice as long. */
static Panel *
aligned(const void *memory)
{
	return (Panel *) ((char *) memory + -(uintptr_t) memory % CACHE_LINE);
}

static void
put_quads(Panel *panel, int lane, const uint8_t *codes, int dimensions)
{
	Quads *quads = (Quads *) panel->codes;
	int j = 0;

	for (uint32_t four; j + 4 <= dimensions; j += 4)
	{
		memcpy(&four, codes + j, sizeof(four));
		four ^= 0x80808080;
		memcpy(quads[j / 4][lane], &four, sizeof(four));
	}
	for (; j < dimensions; j++)
		quads[j / 4][lane][j % 4] = (int8_t) (codes[j] - 128);
}

#ifdef SNN_X86
/* Of eight registers, each with eight lanes of 32 bits. */
SNN_INLINE SNN_TARGET_AVX2 void
transpose(__m256i lines[8])
{
	__m256i twos[8];
	__m256i fours[8];

	for (int i = 0; i < 8; i += 2)
	{
		twos[i] = _mm256_unpacklo_epi32(lines[i], lines[i + 1]);
		twos[i + 1] = _mm256_unpackhi_epi32(lines[i], lines[i + 1]);
	}
	for (int i = 0; i < 8; i += 2)
	{
		int from = i / 4 * 4 + i / 2 % 2;

		fours[i] = _mm256_unpacklo_epi64(twos[from], twos[from + 2]);
		fours[i + 1] = _mm256_unpackhi_epi64(twos[from], twos[from + 2]);
	}
	for (int i = 0; i < 4; i++)
	{
		lines[i] = _mm256_permute2x128_si256(fours[i], fours[i + 4], 0x20);
		lines[i + 4] = _mm256_permute2x128_si256(fours[i], fours[i + 4], 0x31);
	}
}

/* For eight lanes from a first one on.  Those past the count repeat the last vector. */
static SNN_TARGET_AVX2 void
put_pairs(Panel *panel, const SnnValue *vectors, int first, int count, int dimensions)
{
	Pairs *pairs = (Pairs *) panel->codes;
	const uint8_t *codes[8];
	int j = 0;

	for (int i = 0; i < 8; i++)
		codes[i] =
			((const SnnQuantized *) vectors[first + i < count ? first + i : count - 1].data)->codes;
	for (__m256i lines[8]; j + STRIDE <= dimensions; j += STRIDE)
	{
		for (int i = 0; i < 8; i++)
			lines[i] = _mm256_cvtepi8_epi16(_mm_loadu_si128((const void *) (codes[i] + j)) ^
											_mm_set1_epi8(-128));
		transpose(lines);
		for (int i = 0; i < 8; i++)
			_mm256_storeu_si256((void *) pairs[j / 2 + i][first], lines[i]);
	}
	for (; j < dimensions; j++)
		for (int i = 0; i < 8; i++)
			pairs[j / 2][first + i][j % 2] = (int16_t) (codes[i][j] - 128);
}
#endif

void
snn_quantized_panel_fill(const SnnQuantizer *quantizer, const SnnValue *vectors, int count,
						 void *panel)
{
	Panel *lanes = aligned(panel);

	for (int i = 0; i < count; i++)
	{
		const SnnQuantized *vector = vectors[i].data;

		lanes->square[i] = vector->square;
		lanes->total[i] =
			quantizer->dimensions * (double) vector->low + (double) vector->step * vector->sum;
		lanes->middle[i] = vector->low + 128.0 * vector->step;
		lanes->step[i] = vector->step;
		if (quantizer->simd != SNN_SIMD_AVX2)
			put_quads(lanes, i, vector->codes, quantizer->dimensions);
	}
#ifdef SNN_X86
	for (int first = 0; quantizer->simd == SNN_SIMD_AVX2 && first < count; first += 8)
		put_pairs(lanes, vectors, first, count, quantizer->dimensions);
#endif
}

#ifdef SNN_X86
SNN_INLINE void
finish_costs(const Panel *panel, const SnnQuantized *row, const int32_t *products,
			 double *restrict costs)
{
	double square = row->square;
	double low = row->low;
	double step = row->step;
	double sum = row->sum;

#pragma omp simd
	for (int i = 0; i < SNN_PANEL_VALUES; i++)
		costs[i] = square + panel->square[i] -
				   2 * (low * panel->total[i] +
						step * (panel->middle[i] * sum + panel->step[i] * products[i]));
}

/* With the intrinsics' own type, GCC copies each running sum in every round. */
typedef int32_t Sums __attribute__((vector_size(32)));

/* One shuffle widens a pair of the codes and copies it to every lane. */
SNN_INLINE SNN_TARGET_AVX2 void
multiply_pairs(const Pairs *pairs, __m128i codes, Sums sums[2])
{
	__m256i both = _mm256_broadcastsi128_si256(codes);

	for (int i = 0; i < STRIDE / 2; i++)
	{
		__m256i pair =
			_mm256_shuffle_epi8(both, _mm256_set1_epi32((int) (0x80018000 + i * 0x20002)));

		for (int half = 0; half < 2; half++)
			sums[half] += (Sums) _mm256_madd_epi16(
				pair, _mm256_loadu_si256((const __m256i *) pairs[i] + half));

		/* Or GCC takes all products first, and runs out of registers. */
		__asm__("" : "+x"(sums[0]), "+x"(sums[1]));
	}
}

static SNN_TARGET_AVX2 void
costs_avx2(const Panel *panel, const SnnQuantized *row, int dimensions, double *costs)
{
	Sums sums[2] = {0};
	int32_t products[SNN_PANEL_VALUES];
	const Pairs *pairs = (const Pairs *) panel->codes;
	ptrdiff_t j = 0;

	for (; j + STRIDE <= dimensions; j += STRIDE, pairs += STRIDE / 2)
		multiply_pairs(pairs, _mm_loadu_si128((const void *) (row->codes + j)), sums);
	if (j < dimensions)
	{
		/* The row's last 16 bytes, which its header fills up, moved down to start at code j. */
		__m128i last = _mm_loadu_si128(
			(const void *) ((const char *) row + snn_quantized_size(dimensions) - STRIDE));
		__m128i places = _mm_add_epi8(_mm_set_epi64x(0x0f0e0d0c0b0a0908, 0x0706050403020100),
									  _mm_set1_epi8((char) (j + STRIDE - dimensions)));

		/* Places past the end wrap around, and meet the panel's zeros. */
		multiply_pairs(pairs, _mm_shuffle_epi8(last, places), sums);
	}
	memcpy(products, sums, sizeof(products));
	finish_costs(panel, row, products, costs);
}

static inline SNN_TARGET_AVX512 void
multiply_quads(const Panel *panel, int begin, const uint8_t *codes, __m512i sums[4])
{
	for (int i = 0; i < 4; i++)
	{
		int32_t four;

		memcpy(&four, codes + 4 * i, 4);
		sums[i] =
			_mm512_dpbusd_epi32(sums[i], _mm512_set1_epi32(four),
								_mm512_loadu_si512((const Quads *) panel->codes + begin / 4 + i));
	}
}

static SNN_TARGET_AVX512 void
costs_avx512(const Panel *panel, const SnnQuantized *row, int dimensions, double *costs)
{
	__m512i sums[4] = {0};
	int32_t products[SNN_PANEL_VALUES];
	int j = 0;

	for (; j + STRIDE <= dimensions; j += STRIDE)
		multiply_quads(panel, j, row->codes + j, sums);
	if (j < dimensions)
	{
		__m128i tail =
			_mm_maskz_loadu_epi8((__mmask16) ((1U << (dimensions - j)) - 1), row->codes + j);

		multiply_quads(panel, j, (const uint8_t *) &tail, sums);
	}
	_mm512_storeu_si512(products, _mm512_add_epi32(_mm512_add_epi32(sums[0], sums[1]),
												   _mm512_add_epi32(sums[2], sums[3])));
	finish_costs(panel, row, products, costs);
}
#endif

void
snn_quantized_panel_costs(const SnnQuantizer *quantizer, const void *panel, const SnnQuantized *row,
						  double *costs)
{
#ifdef SNN_X86
	if (quantizer->simd == SNN_SIMD_AVX2)
		costs_avx2(aligned(panel), row, quantizer->dimensions, costs);
	else
		costs_avx512(aligned(panel), row, quantizer->dimensions, costs);
#endif
}
