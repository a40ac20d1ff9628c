/* Quantized vectors side by side. */
#include "core/quantized_panel.h"

#ifdef SNN_X86
#include <immintrin.h>
#endif

/* One instruction multiplies four bytes in each lane, and four of those are in flight. */
#define QUAD 4
#define STRIDE (4 * QUAD)

typedef struct Panel
{
	double square[SNN_PANEL_VALUES];
	double total[SNN_PANEL_VALUES];	 /* of the coordinates */
	double middle[SNN_PANEL_VALUES]; /* what code 128 stands for */
	double step[SNN_PANEL_VALUES];
	int8_t codes[][SNN_PANEL_VALUES][QUAD]; /* less 128 */
} Panel;

size_t
snn_quantized_panel_size(const SnnQuantizer *quantizer)
{
	if (quantizer->simd != SNN_SIMD_AVX512)
		return 0;
	return sizeof(Panel) + (size_t) SNN_PANEL_VALUES * (quantizer->dimensions + STRIDE);
}

void
snn_quantized_panel_fill(const SnnQuantizer *quantizer, const SnnValue *vectors, int count,
						 void *panel)
{
	Panel *lanes = panel;

	for (int i = 0; i < count; i++)
	{
		const SnnQuantized *vector = vectors[i].data;

		lanes->square[i] = vector->square;
		lanes->total[i] =
			quantizer->dimensions * (double) vector->low + (double) vector->step * vector->sum;
		lanes->middle[i] = vector->low + 128.0 * vector->step;
		lanes->step[i] = vector->step;
		for (int j = 0; j < quantizer->dimensions; j++)
			lanes->codes[j / QUAD][i][j % QUAD] = (int8_t) (vector->codes[j] - 128);
	}
}

#ifdef SNN_X86
static inline SNN_TARGET_AVX512 void
multiply_stride(const Panel *panel, int begin, const uint8_t *codes, __m512i sums[4])
{
	for (int i = 0; i < 4; i++)
	{
		int32_t four;

		memcpy(&four, codes + i * QUAD, QUAD);
		sums[i] = _mm512_dpbusd_epi32(sums[i], _mm512_set1_epi32(four),
									  _mm512_loadu_si512(panel->codes[begin / QUAD + i]));
	}
}

static SNN_TARGET_AVX512 void
costs_avx512(const Panel *panel, const SnnQuantized *row, int dimensions, double *restrict costs)
{
	__m512i sums[4] = {0};
	int32_t products[SNN_PANEL_VALUES];
	int j = 0;

	for (; j + STRIDE <= dimensions; j += STRIDE)
		multiply_stride(panel, j, row->codes + j, sums);
	if (j < dimensions)
	{
		__m128i tail =
			_mm_maskz_loadu_epi8((__mmask16) ((1U << (dimensions - j)) - 1), row->codes + j);

		multiply_stride(panel, j, (const uint8_t *) &tail, sums);
	}
	_mm512_storeu_si512(products, _mm512_add_epi32(_mm512_add_epi32(sums[0], sums[1]),
												   _mm512_add_epi32(sums[2], sums[3])));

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
#endif

void
snn_quantized_panel_costs(const SnnQuantizer *quantizer, const void *panel, const SnnQuantized *row,
						  double *costs)
{
#ifdef SNN_X86
	costs_avx512(panel, row, quantizer->dimensions, costs);
#endif
}
