/* Quantized vectors side by side. */
#include "core/kernels/quantized_panel.h"

#include "core/base/vectorize.h"

#ifdef SNN_X86
#include <immintrin.h>
#endif

/* A kernel takes so many of a row's codes at once. */
#define STRIDE 16

#define CACHE_LINE 64

/*
 * In each lane of 32 bits, a kernel multiplies four bytes.  The byte product of AVX2 saturates
 * unless the panel's codes have at most 7 bits, so for others it multiplies two 16-bit numbers.
 */
typedef int8_t Quads[SNN_PANEL_VALUES][4];
typedef int16_t Pairs[SNN_PANEL_VALUES][2];

typedef struct Panel
{
	double square[SNN_PANEL_VALUES];
	double total[SNN_PANEL_VALUES];	 /* of the coordinates */
	double middle[SNN_PANEL_VALUES]; /* what the middle code stands for */
	double step[SNN_PANEL_VALUES];
	bool has_pairs;
	char padding[CACHE_LINE - sizeof(bool)];
	char codes[]; /* less the middle one, in Quads or Pairs */
} Panel;

size_t
snn_quantized_panel_size(const SnnQuantizer *quantizer)
{
	size_t codes = (size_t) SNN_PANEL_VALUES * (quantizer->dimensions + STRIDE);

	if (quantizer->simd < SNN_SIMD_AVX2)
		return 0;
	return CACHE_LINE + sizeof(Panel) + (quantizer->simd == SNN_SIMD_AVX2 ? 2 : 1) * codes;
}

#ifdef SNN_X86
/* A load that spans two cache lines takes twice as long. */
static Panel *
aligned(const void *memory)
{
	return (Panel *) ((char *) memory + -(uintptr_t) memory % CACHE_LINE);
}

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

static SNN_TARGET_AVX2 bool
has_eighth_bit(const uint8_t *const *codes, int count, int dimensions)
{
	uint8_t bits = 0;

	for (int i = 0; i < count; i++)
		for (int j = 0; j < dimensions; j++)
			bits |= codes[i][j];
	return bits >= 128;
}

/* These two fill eight lanes from a first one on. */
static SNN_TARGET_AVX2 void
put_quads(Panel *panel, const uint8_t *const *codes, int first, int dimensions, int middle)
{
	Quads *quads = (Quads *) panel->codes;
	int j = 0;

	for (__m256i lines[8]; j + 2 * STRIDE <= dimensions; j += 2 * STRIDE)
	{
		for (int i = 0; i < 8; i++)
			lines[i] = _mm256_sub_epi8(_mm256_loadu_si256((const void *) (codes[first + i] + j)),
									   _mm256_set1_epi8((char) middle));
		transpose(lines);
		for (int i = 0; i < 8; i++)
			_mm256_storeu_si256((void *) quads[j / 4 + i][first], lines[i]);
	}
	for (; j < dimensions; j++)
		for (int i = first; i < first + 8; i++)
			quads[j / 4][i][j % 4] = (int8_t) (codes[i][j] - middle);
	for (; j % STRIDE != 0; j++)
		for (int i = first; i < first + 8; i++)
			quads[j / 4][i][j % 4] = 0;
}

static SNN_TARGET_AVX2 void
put_pairs(Panel *panel, const uint8_t *const *codes, int first, int dimensions)
{
	Pairs *pairs = (Pairs *) panel->codes;
	int j = 0;

	for (__m256i lines[8]; j + STRIDE <= dimensions; j += STRIDE)
	{
		for (int i = 0; i < 8; i++)
			lines[i] = _mm256_cvtepi8_epi16(_mm_loadu_si128((const void *) (codes[first + i] + j)) ^
											_mm_set1_epi8(-128));
		transpose(lines);
		for (int i = 0; i < 8; i++)
			_mm256_storeu_si256((void *) pairs[j / 2 + i][first], lines[i]);
	}
	for (; j < dimensions; j++)
		for (int i = first; i < first + 8; i++)
			pairs[j / 2][i][j % 2] = (int16_t) (codes[i][j] - 128);
	for (; j % STRIDE != 0; j++)
		for (int i = first; i < first + 8; i++)
			pairs[j / 2][i][j % 2] = 0;
}
#endif

/* The lanes past the count repeat the last vector. */
void
snn_quantized_panel_fill(const SnnQuantizer *quantizer, const SnnValue *vectors, int count,
						 void *panel)
{
#ifdef SNN_X86
	Panel *lanes = aligned(panel);
	int dimensions = quantizer->dimensions;
	const SnnQuantized *each[SNN_PANEL_VALUES];
	const uint8_t *codes[SNN_PANEL_VALUES];

	for (int i = 0; i < SNN_PANEL_VALUES; i++)
		codes[i] = (each[i] = vectors[i < count ? i : count - 1].data)->codes;

	bool is_avx2 = quantizer->simd == SNN_SIMD_AVX2;

	lanes->has_pairs = is_avx2 && has_eighth_bit(codes, count, dimensions);

	int middle = is_avx2 && !lanes->has_pairs ? 64 : 128;

	for (int i = 0; i < SNN_PANEL_VALUES; i++)
	{
		lanes->square[i] = each[i]->square;
		lanes->total[i] =
			dimensions * (double) each[i]->low + (double) each[i]->step * each[i]->sum;
		lanes->middle[i] = each[i]->low + (double) middle * each[i]->step;
		lanes->step[i] = each[i]->step;
	}
	for (int first = 0; first < SNN_PANEL_VALUES; first += 8)
		if (lanes->has_pairs)
			put_pairs(lanes, codes, first, dimensions);
		else
			put_quads(lanes, codes, first, dimensions, middle);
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
multiply_pairs(const Panel *panel, ptrdiff_t begin, const uint8_t *codes, Sums sums[2])
{
	const Pairs *pairs = (const Pairs *) panel->codes + begin / 2;
	__m256i both = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *) codes));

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

SNN_INLINE SNN_TARGET_AVX2 void
multiply_short_quads(const Panel *panel, ptrdiff_t begin, const uint8_t *codes, Sums sums[2])
{
	const Quads *quads = (const Quads *) panel->codes + begin / 4;

	for (int i = 0; i < STRIDE / 4; i++)
	{
		int32_t four;

		memcpy(&four, codes + 4 * i, 4);
		for (int half = 0; half < 2; half++)
			sums[half] += (Sums) _mm256_madd_epi16(
				_mm256_maddubs_epi16(_mm256_set1_epi32(four),
									 _mm256_loadu_si256((const __m256i *) quads[i] + half)),
				_mm256_set1_epi16(1));
		__asm__("" : "+x"(sums[0]), "+x"(sums[1]));
	}
}

SNN_INLINE SNN_TARGET_AVX2 void
costs_avx2_of(bool has_pairs, const Panel *panel, const SnnQuantized *row, int dimensions,
			  double *costs)
{
	Sums sums[2] = {0};
	int32_t products[SNN_PANEL_VALUES];
	ptrdiff_t j = 0;

#pragma GCC unroll 2
	for (; j + STRIDE <= dimensions; j += STRIDE)
		if (has_pairs)
			multiply_pairs(panel, j, row->codes + j, sums);
		else
			multiply_short_quads(panel, j, row->codes + j, sums);
	if (j < dimensions)
	{
		/* The row's last 16 bytes, which its header fills up, moved down to start at code j. */
		__m128i last = _mm_loadu_si128(
			(const void *) ((const char *) row + snn_quantized_size(dimensions) - STRIDE));
		__m128i places = _mm_add_epi8(_mm_set_epi64x(0x0f0e0d0c0b0a0908, 0x0706050403020100),
									  _mm_set1_epi8((char) (j + STRIDE - dimensions)));

		/* Places past the end wrap around, and meet the panel's zeros. */
		__m128i tail = _mm_shuffle_epi8(last, places);

		if (has_pairs)
			multiply_pairs(panel, j, (const uint8_t *) &tail, sums);
		else
			multiply_short_quads(panel, j, (const uint8_t *) &tail, sums);
	}
	memcpy(products, sums, sizeof(products));
	finish_costs(panel, row, products, costs);
}

static SNN_TARGET_AVX2 void
costs_avx2(const Panel *panel, const SnnQuantized *row, int dimensions, double *costs)
{
	if (panel->has_pairs)
		costs_avx2_of(true, panel, row, dimensions, costs);
	else
		costs_avx2_of(false, panel, row, dimensions, costs);
}

typedef int32_t WideSums __attribute__((vector_size(64)));

SNN_INLINE SNN_TARGET_AVX512 void
multiply_quads(const Panel *panel, ptrdiff_t begin, const uint8_t *codes, WideSums sums[4])
{
	const char *quads = panel->codes + begin * SNN_PANEL_VALUES;

	for (int i = 0; i < 4; i++)
	{
		int32_t four;

		memcpy(&four, codes + 4 * i, 4);
		sums[i] = (WideSums) _mm512_dpbusd_epi32((__m512i) sums[i], _mm512_set1_epi32(four),
												 _mm512_loadu_si512((const Quads *) quads + i));
	}
}

/* A product takes four cycles and two can start in each, so there are eight running sums. */
static SNN_TARGET_AVX512 void
costs_avx512(const Panel *panel, const SnnQuantized *row, int dimensions, double *costs)
{
	WideSums sums[8] = {0};
	int32_t products[SNN_PANEL_VALUES];
	ptrdiff_t j = 0;

	for (; j + 2 * STRIDE <= dimensions; j += 2 * STRIDE)
	{
		multiply_quads(panel, j, row->codes + j, sums);
		multiply_quads(panel, j + STRIDE, row->codes + j + STRIDE, sums + 4);
	}
	for (; j < dimensions; j += STRIDE)
	{
		int left = dimensions - (int) j < STRIDE ? dimensions - (int) j : STRIDE;
		__m128i tail = _mm_maskz_loadu_epi8((__mmask16) ((1U << left) - 1), row->codes + j);

		multiply_quads(panel, j, (const uint8_t *) &tail, sums);
	}

	WideSums total =
		((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));

	memcpy(products, &total, sizeof(products));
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
