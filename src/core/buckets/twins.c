/* A dropped candidate looks like one that has been taken, and has the score infinity. */
#include "core/buckets/twins.h"

#include <math.h>

#include "core/buckets/scores.h"

#define FEWEST_BITS 10
#define SLOTS_A_ROW 3

/* Where the row is, or belongs. */
static inline SnnKnownRow *
find_slot(const SnnTwins *twins, uint32_t row)
{
	uint32_t slot = row * 0x9E3779B1U >> (32 - twins->bits);

	while (twins->slots[slot].row != 0 && twins->slots[slot].row != row)
		slot = (slot + 1) & (((uint32_t) 1 << twins->bits) - 1);
	return &twins->slots[slot];
}

static void
reserve(const SnnHost *host, SnnTwins *twins, size_t more)
{
	SnnTwins old = *twins;

	while (twins->bits == 0 || SLOTS_A_ROW * (twins->known + more) > (size_t) 1 << twins->bits)
		twins->bits = twins->bits == 0 ? FEWEST_BITS : twins->bits + 1;
	if (twins->bits == old.bits)
		return;
	twins->slots = host->alloc(sizeof(SnnKnownRow) << twins->bits);
	if (!old.slots)
		return;
	for (size_t i = 0; i < (size_t) 1 << old.bits; i++)
		if (old.slots[i].row != 0)
			*find_slot(twins, old.slots[i].row) = old.slots[i];
	host->release(old.slots);
}

size_t
snn_twins_sift(const SnnHost *host, SnnSimd simd, SnnTwins *twins, const SnnCandidates *candidates,
			   SnnBucket *bucket, float limit, uint32_t *places)
{
	float *scores = candidates->scores + bucket->first;
	uint32_t *rows = candidates->rows + bucket->first;
	size_t count = bucket->best_score <= limit
					   ? snn_scores_list(simd, scores, bucket->count, limit, places)
					   : 0;
	size_t kept = 0;

	reserve(host, twins, count);
	for (const uint32_t *place = places; place < places + count; place++)
	{
		SnnKnownRow *slot = rows[*place] ? find_slot(twins, rows[*place]) : NULL;

		if (slot && slot->row == 0)
		{
			*slot = (SnnKnownRow){rows[*place], bucket->first + *place};
			twins->known++;
		}
		if (!slot || slot->place == bucket->first + *place)
			places[kept++] = *place;
		else
		{
			rows[*place] = 0;
			scores[*place] = INFINITY;
		}
	}
	twins->dropped += count - kept;
	if (kept < count)
	{
		float best = INFINITY;

#pragma omp simd reduction(min : best)
		for (uint32_t i = 0; i < bucket->count; i++)
			best = scores[i] < best ? scores[i] : best;
		bucket->best_score = best;
	}
	return kept;
}
