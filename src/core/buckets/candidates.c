/* Chooses the best of many scores in one pass, under a limit that falls as it goes. */
#include "core/buckets/candidates.h"

#include <math.h>
#include <string.h>

#include "core/base/select.h"
#include "core/base/vectorize.h"
#include "core/kernels/wide_block.h"

#ifdef SNN_X86
#include <immintrin.h>
#endif

/* Positions in ascending order. */
typedef struct Shortlist
{
	uint32_t *positions;
	double *scores;
	size_t count;
	size_t full;
	float limit;
} Shortlist;

/* Bit i says whether scores[i] < limit, for one block. */
typedef unsigned (*BelowMask)(const float *scores, float limit);

SNN_INLINE unsigned
below_portable(const float *scores, float limit)
{
	unsigned any = 0;
	unsigned mask = 0;

	for (int i = 0; i < SNN_BLOCK_ROWS; i++)
		any |= scores[i] < limit;
	for (int i = 0; any && i < SNN_BLOCK_ROWS; i++)
		mask |= (unsigned) (scores[i] < limit) << i;
	return mask;
}

/* Lists scores from position next on until the list is full, and returns where it stopped. */
SNN_INLINE size_t
gather_with(BelowMask below, const SnnCandidates *candidates, size_t next, Shortlist *list)
{
	size_t count = list->count;

	for (; next < candidates->count && count < list->full; next += SNN_BLOCK_ROWS)
		for (unsigned mask = below(candidates->scores + next, list->limit); mask; mask &= mask - 1)
			list->positions[count++] = next + __builtin_ctz(mask);
	list->count = count;
	return next;
}

#ifdef SNN_X86
SNN_INLINE SNN_TARGET_AVX2 unsigned
below_avx2(const float *scores, float limit)
{
	__m256 limits = _mm256_set1_ps(limit);
	unsigned low = _mm256_movemask_ps(_mm256_cmp_ps(_mm256_loadu_ps(scores), limits, _CMP_LT_OQ));
	unsigned high =
		_mm256_movemask_ps(_mm256_cmp_ps(_mm256_loadu_ps(scores + 8), limits, _CMP_LT_OQ));

	return low | high << 8;
}

static SNN_TARGET_AVX2 size_t
gather_avx2(const SnnCandidates *candidates, size_t next, Shortlist *list)
{
	return gather_with(below_avx2, candidates, next, list);
}
#endif

static size_t
gather(SnnSimd simd, const SnnCandidates *candidates, size_t next, Shortlist *list)
{
#ifdef SNN_X86
	if (simd >= SNN_SIMD_AVX2)
		return gather_avx2(candidates, next, list);
#endif
	return gather_with(below_portable, candidates, next, list);
}

static void
shorten(const float *scores, Shortlist *list, size_t best)
{
	size_t ties = 0;
	size_t kept = 0;

	for (size_t i = 0; i < list->count; i++)
		list->scores[i] = scores[list->positions[i]];
	list->limit = (float) snn_select(list->scores, list->count, best - 1);
	for (size_t i = 0; i < best; i++)
		ties += list->scores[i] == list->limit;
	for (size_t i = 0; i < list->count; i++)
	{
		float score = scores[list->positions[i]];
		size_t tie = (score == list->limit) & (ties > 0);

		list->positions[kept] = list->positions[i];
		kept += (score < list->limit) | tie;
		ties -= tie;
	}
	list->count = kept;
}

/* The caller releases the list's scores, with which its positions were allocated. */
static Shortlist
shortlist(const SnnHost *host, SnnSimd simd, SnnCandidates *candidates, size_t best)
{
	Shortlist list = {.full = 2 * best + 16, .limit = INFINITY};
	size_t room = (list.full < candidates->count ? list.full : candidates->count) + SNN_BLOCK_ROWS;

	list.scores = host->alloc(room * (sizeof(double) + sizeof(uint32_t)));
	list.positions = (uint32_t *) (list.scores + room);
	for (size_t i = candidates->count; i % SNN_BLOCK_ROWS; i++)
		candidates->scores[i] = NAN;
	for (size_t next = 0; best > 0 && next < candidates->count;)
	{
		next = gather(simd, candidates, next, &list);
		if (list.count > best)
			shorten(candidates->scores, &list, best);
	}
	return list;
}

void
snn_candidates_reserve(const SnnHost *host, SnnCandidates *candidates, size_t more)
{
	size_t needed = candidates->count + more + SNN_BLOCK_ROWS;

	if (needed <= candidates->capacity)
		return;

	size_t capacity = needed > 2 * candidates->capacity ? needed : 2 * candidates->capacity;
	float *scores = host->alloc(capacity * (sizeof(float) + sizeof(uint32_t)));
	uint32_t *rows = (uint32_t *) (scores + capacity);

	if (candidates->scores)
	{
		memcpy(scores, candidates->scores, candidates->count * sizeof(float));
		memcpy(rows, candidates->rows, candidates->count * sizeof(uint32_t));
		host->release(candidates->scores);
	}
	*candidates = (SnnCandidates){scores, rows, candidates->count, capacity};
}

size_t
snn_candidates_take(const SnnHost *host, SnnSimd simd, SnnCandidates *candidates, size_t best,
					uint32_t *taken)
{
	Shortlist list = shortlist(host, simd, candidates, best);
	size_t count = 0;

	for (size_t i = 0; i < list.count; i++)
	{
		uint32_t *row = &candidates->rows[list.positions[i]];

		if (*row)
			taken[count++] = *row;
		*row = 0;
	}
	host->release(list.scores);
	return count;
}

void
snn_candidates_trim(const SnnHost *host, SnnSimd simd, SnnCandidates *candidates, size_t best)
{
	Shortlist list = shortlist(host, simd, candidates, best);

	for (size_t i = 0; i < list.count; i++)
	{
		candidates->scores[i] = candidates->scores[list.positions[i]];
		candidates->rows[i] = candidates->rows[list.positions[i]];
	}
	candidates->count = list.count;
	host->release(list.scores);
}
