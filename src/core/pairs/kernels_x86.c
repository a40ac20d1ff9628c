/* The AVX2 and AVX-512 kernels of the joins. */
#include "core/pairs/kernels_plain.h"

#if defined(SNN_X86)
#include <immintrin.h>

/* AVX2 adds two products in 16 bits, so its steps get 7 bits. */
#define AVX2_STEP_OFFSET 64
#define AVX512_STEP_OFFSET 128

/* Some processors of the AVX-512 level lack its bit count. */
#define TARGET_BIT_COUNT                                                                           \
	__attribute__((target("popcnt,bmi,bmi2,avx512f,avx512bw,avx512dq,avx512vpopcntdq")))

/* Two rows by 32 columns. */
SNN_TARGET_AVX2 static inline void
dot_quarter_avx2(const uint8_t *columns, const SnnCode *const *codes, int quads, int32_t *dots)
{
	__m256i sums[2][4];

	for (int r = 0; r < 2; r++)
		for (int v = 0; v < 4; v++)
			sums[r][v] = _mm256_set1_epi32(-AVX2_STEP_OFFSET * codes[r]->sum);
	for (int quad = 0; quad < quads; quad++, columns += 4 * SNN_PANEL_COLUMNS)
		for (int r = 0; r < 2; r++)
			for (int v = 0; v < 4; v++)
			{
				__m256i halves =
					_mm256_maddubs_epi16(_mm256_loadu_si256((const __m256i *) columns + v),
										 _mm256_set1_epi32(plain_quad(codes[r], quad)));

				sums[r][v] =
					_mm256_add_epi32(sums[r][v], _mm256_madd_epi16(halves, _mm256_set1_epi16(1)));
			}
	for (int r = 0; r < 2; r++)
		for (int v = 0; v < 4; v++)
			_mm256_storeu_si256((__m256i *) (dots + r * SNN_PANEL_COLUMNS) + v, sums[r][v]);
}

SNN_TARGET_AVX2 static void
multiply_avx2(const SnnPanel *panel, const SnnScreenRows *rows, int32_t *dots)
{
	for (int c = 0; c < SNN_PANEL_COLUMNS; c += 32)
		for (int r = 0; r < SNN_SCREEN_ROWS; r += 2)
			dot_quarter_avx2(panel->steps + 4 * c, rows->code + r, rows->quads,
							 dots + r * SNN_PANEL_COLUMNS + c);
}

SNN_TARGET_AVX2 static void
screen_avx2(const SnnPanel *panel, const SnnScreenRows *rows, uint64_t *near)
{
	plain_screen(multiply_avx2, panel, rows, near);
}

SNN_TARGET_AVX2 static inline uint64_t
project_avx2_signs(__m256 sums)
{
	return _mm256_movemask_ps(_mm256_cmp_ps(sums, _mm256_setzero_ps(), _CMP_GT_OQ));
}

SNN_TARGET_AVX2 static SNN_DEFINE_PROJECT(project_avx2, 8, 2);

SNN_TARGET_AVX2 static inline __m256i
count_bits_avx2(__m256i words)
{
	__m256i table =
		_mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
	__m256i nibble = _mm256_set1_epi8(15);
	__m256i low = _mm256_shuffle_epi8(table, words & nibble);
	__m256i high = _mm256_shuffle_epi8(table, _mm256_srli_epi16(words, 4) & nibble);

	return _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
}

static inline int
list_hits(unsigned mask, int row, int column, uint32_t *hits)
{
	int count = 0;

	for (; mask; mask &= mask - 1)
		hits[count++] = (uint32_t) row << 16 | (column + __builtin_ctz(mask));
	return count;
}

SNN_TARGET_AVX2 static int
near_keys_avx2(const SnnKeyTile *tile, uint32_t *hits)
{
	__m256i below = _mm256_set1_epi64x(tile->min_distance - 1);
	__m256i above = _mm256_set1_epi64x(tile->max_distance + 1);
	int end = tile->column_count;
	int count = 0;

	for (int r = 0; r < tile->row_count; r++)
	{
		__m256i key = _mm256_set1_epi64x((int64_t) tile->rows[r]);
		int c = plain_first_column(tile, r);

		for (; c + 4 <= end; c += 4)
		{
			__m256i bits =
				count_bits_avx2(key ^ _mm256_loadu_si256((const __m256i *) (tile->columns + c)));
			__m256i near = _mm256_cmpgt_epi64(bits, below) & _mm256_cmpgt_epi64(above, bits);

			count += list_hits(_mm256_movemask_pd((__m256d) near), r, c, hits + count);
		}
		count += plain_near_keys_of_row(tile, r, c, hits + count);
	}
	return count;
}

SNN_TARGET_AVX2 static int
keep_first_chunks_popcnt(SnnChunkCheck check, SnnCandidate *candidates, int count)
{
	return plain_keep_first_chunks(check, candidates, count, plain_is_first_chunk);
}

SNN_TARGET_AVX2 static uint64_t
near_sketches_avx2(const uint64_t *panel, const uint64_t *sketch, int words, int radius)
{
	uint64_t near = 0;

	for (int c = 0; c < SNN_PANEL_COLUMNS; c += 16)
	{
		__m256i sums[4] = {{0}};

		for (int i = 0; i < words; i++)
			for (int v = 0; v < 4; v++)
				sums[v] += count_bits_avx2(
					_mm256_set1_epi64x((int64_t) sketch[i]) ^
					_mm256_loadu_si256((const __m256i *) (panel + i * SNN_PANEL_COLUMNS + c) + v));
		for (int v = 0; v < 4; v++)
			near |= (uint64_t) _mm256_movemask_pd((__m256d) (sums[v] <= radius)) << (c + 4 * v);
	}
	return near;
}

SNN_TARGET_AVX2 static uint32_t
dot_bytes_avx2(const uint8_t *a, const uint8_t *b, int dimensions)
{
	__m256i sums = _mm256_setzero_si256();
	int32_t parts[8];
	uint32_t sum = 0;
	int i = 0;

	for (; i + 16 <= dimensions; i += 16)
	{
		__m256i x = _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *) (a + i)));
		__m256i y = _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *) (b + i)));

		sums = _mm256_add_epi32(sums, _mm256_madd_epi16(x, y));
	}
	_mm256_storeu_si256((__m256i *) parts, sums);
	for (int part = 0; part < 8; part++)
		sum += parts[part];
	return sum + plain_dot_bytes(a + i, b + i, dimensions - i);
}

SNN_TARGET_AVX512 static inline uint64_t
judge_avx512(const SnnPanel *panel, const SnnScreenRows *rows, int row, int column, __m512i dots)
{
	const SnnCode *code = rows->code[row];
	__m512 root = _mm512_max_ps(_mm512_loadu_ps(panel->error + column) + rows->reach[row],
								_mm512_loadu_ps(panel->reach + column) + code->error);
	__m512 product =
		_mm512_cvtepi32_ps(dots) * _mm512_loadu_ps(panel->scale + column) * code->scale;

	return _mm512_cmp_ps_mask(_mm512_fmadd_ps(root, root, product),
							  _mm512_loadu_ps(panel->half_square + column) + code->half_square,
							  _CMP_GE_OQ);
}

/* As an intrinsic, GCC copies each sum to another register and back. */
#define ADD_DOT_PRODUCTS(sum, unsigned_bytes, signed_bytes)                                        \
	__asm__("vpdpbusd %2, %1, %0" : "+v"(sum) : "v"(unsigned_bytes), "v"(signed_bytes))

SNN_TARGET_AVX512 SNN_INLINE void
sum_products_avx512(const SnnPanel *panel, const SnnScreenRows *rows, __m512i sums[][4])
{
	const uint8_t *columns = panel->steps;

#pragma GCC unroll 6
	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
		for (int v = 0; v < 4; v++)
			sums[r][v] = _mm512_set1_epi32(-AVX512_STEP_OFFSET * rows->code[r]->sum);
	for (int quad = 0; quad < rows->quads; quad++, columns += 4 * SNN_PANEL_COLUMNS)
	{
#pragma GCC unroll 6
		for (int r = 0; r < SNN_SCREEN_ROWS; r++)
			for (int v = 0; v < 4; v++)
				ADD_DOT_PRODUCTS(sums[r][v], _mm512_loadu_si512(columns + 64 * v),
								 _mm512_set1_epi32(plain_quad(rows->code[r], quad)));
	}
}

SNN_TARGET_AVX512 static void
multiply_avx512(const SnnPanel *panel, const SnnScreenRows *rows, int32_t *dots)
{
	__m512i sums[SNN_SCREEN_ROWS][4];

	sum_products_avx512(panel, rows, sums);
#pragma GCC unroll 6
	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
		for (int v = 0; v < 4; v++)
			_mm512_storeu_si512(dots + r * SNN_PANEL_COLUMNS + 16 * v, sums[r][v]);
}

SNN_TARGET_AVX512 static void
screen_avx512(const SnnPanel *panel, const SnnScreenRows *rows, uint64_t *near)
{
	__m512i sums[SNN_SCREEN_ROWS][4];

	sum_products_avx512(panel, rows, sums);
#pragma GCC unroll 6
	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
	{
		uint64_t mask = 0;

		for (int v = 0; v < 4; v++)
			mask |= judge_avx512(panel, rows, r, 16 * v, sums[r][v]) << 16 * v;
		near[r] = mask;
	}
}

SNN_TARGET_AVX512 static inline uint64_t
project_avx512_signs(__m512 sums)
{
	return _mm512_cmp_ps_mask(sums, _mm512_setzero_ps(), _CMP_GT_OQ);
}

SNN_TARGET_AVX512 static SNN_DEFINE_PROJECT(project_avx512, 16, 4);

TARGET_BIT_COUNT static int
near_keys_avx512(const SnnKeyTile *tile, uint32_t *hits)
{
	__m512i low = _mm512_set1_epi64(tile->min_distance);
	__m512i span = _mm512_set1_epi64(tile->max_distance - tile->min_distance);
	const uint64_t *columns = tile->columns;
	int end = tile->column_count;
	int count = 0;

	for (int r = 0; r < tile->row_count; r++)
	{
		__m512i key = _mm512_set1_epi64((int64_t) tile->rows[r]);

		for (int c = plain_first_column(tile, r); c < end; c += 32)
		{
			__m512i excess[4];
			unsigned near = 0;

			for (int v = 0; v < 4; v++)
				excess[v] =
					_mm512_popcnt_epi64(key ^ _mm512_loadu_si512(columns + c + 8 * v)) - low;
			if (!_mm512_cmple_epu64_mask(_mm512_min_epu64(_mm512_min_epu64(excess[0], excess[1]),
														  _mm512_min_epu64(excess[2], excess[3])),
										 span))
				continue;
			for (int v = 0; v < 4; v++)
				near |= (unsigned) _mm512_cmple_epu64_mask(excess[v], span) << 8 * v;
			count += list_hits(_bzhi_u32(near, end - c < 32 ? end - c : 32), r, c, hits + count);
		}
	}
	return count;
}

TARGET_BIT_COUNT static uint64_t
near_sketches_avx512(const uint64_t *panel, const uint64_t *sketch, int words, int radius)
{
	__m512i sums[SNN_PANEL_COLUMNS / 8] = {{0}};
	uint64_t near = 0;

	for (int i = 0; i < words; i++)
		for (int v = 0; v < SNN_PANEL_COLUMNS / 8; v++, panel += 8)
			sums[v] += _mm512_popcnt_epi64(_mm512_set1_epi64((int64_t) sketch[i]) ^
										   _mm512_loadu_si512(panel));
	for (int v = 0; v < SNN_PANEL_COLUMNS / 8; v++)
		near |= (uint64_t) _mm512_cmple_epi64_mask(sums[v], _mm512_set1_epi64(radius)) << 8 * v;
	return near;
}

/* For chunks of one word, which are known to be within the radius at the check's. */
TARGET_BIT_COUNT static inline bool
is_first_chunk_avx512(const uint64_t *a, const uint64_t *b, SnnChunkCheck check)
{
	__m512i radius = _mm512_set1_epi64(check.radius);
	unsigned near = 0;

	for (int i = 0; i < check.chunk && (i % 32 != 0 || !near); i += 8)
	{
		__mmask8 earlier = _bzhi_u32(0xff, check.chunk - i < 8 ? check.chunk - i : 8);
		__m512i difference =
			_mm512_maskz_loadu_epi64(earlier, a + i) ^ _mm512_maskz_loadu_epi64(earlier, b + i);

		near |= _mm512_mask_cmple_epu64_mask(earlier, _mm512_popcnt_epi64(difference), radius);
	}
	return !near;
}

TARGET_BIT_COUNT static int
keep_first_chunks_avx512(SnnChunkCheck check, SnnCandidate *candidates, int count)
{
	if (check.chunk_words > 1)
		return keep_first_chunks_popcnt(check, candidates, count);
	return plain_keep_first_chunks(check, candidates, count, is_first_chunk_avx512);
}

/* VNNI takes one side as signed, so b is lowered by 128 and a's sum makes up for it. */
SNN_TARGET_AVX512 static uint32_t
dot_bytes_avx512(const uint8_t *a, const uint8_t *b, int dimensions)
{
	__m512i lowest = _mm512_set1_epi8(-128);
	__m512i products = _mm512_setzero_si512();
	__m512i lowering = products;

	for (int i = 0; i < dimensions; i += 64)
	{
		__mmask64 present = _bzhi_u64(UINT64_MAX, dimensions - i < 64 ? dimensions - i : 64);
		__m512i x = _mm512_maskz_loadu_epi8(present, a + i);

		ADD_DOT_PRODUCTS(products, x, _mm512_maskz_loadu_epi8(present, b + i) ^ lowest);
		ADD_DOT_PRODUCTS(lowering, x, lowest);
	}
	return _mm512_reduce_add_epi32(_mm512_sub_epi32(products, lowering));
}

SnnPairKernels
snn_pair_kernels_avx2(void)
{
	return (SnnPairKernels){.max_step = AVX2_STEP_OFFSET - 1,
							.step_offset = AVX2_STEP_OFFSET,
							.screen_cost = 0.012,
							.project_cost = 0.025,
							.key_cost = 0.3,
							.screen = screen_avx2,
							.multiply = multiply_avx2,
							.project = project_avx2,
							.near_keys = near_keys_avx2,
							.keep_first_chunks = keep_first_chunks_popcnt,
							.near_sketches = near_sketches_avx2,
							.dot_bytes = dot_bytes_avx2};
}

SnnPairKernels
snn_pair_kernels_avx512(void)
{
	SnnPairKernels kernels = snn_pair_kernels_avx2();

	kernels.max_step = AVX512_STEP_OFFSET - 1;
	kernels.step_offset = AVX512_STEP_OFFSET;
	kernels.screen_cost = 0.0028;
	kernels.project_cost = 0.014;
	kernels.screen = screen_avx512;
	kernels.multiply = multiply_avx512;
	kernels.project = project_avx512;
	kernels.dot_bytes = dot_bytes_avx512;
	if (__builtin_cpu_supports("avx512vpopcntdq"))
	{
		kernels.key_cost = 0.08;
		kernels.near_keys = near_keys_avx512;
		kernels.near_sketches = near_sketches_avx512;
		kernels.keep_first_chunks = keep_first_chunks_avx512;
	}
	return kernels;
}
#endif
