/*
 * Gives a batch its memory.
 *
 * The candidates are a search's one large array.  The C library would give it back to the kernel
 * after each query, and faulting it in again can cost more than the search.  So a backend keeps
 * one such array between searches, and lends it out.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "core/base/heap.h"
#include "index/search/batch.h"

#define KEPT_ROWS ((size_t) 128 << 10)

typedef struct Loan
{
	SnnCandidates candidates;
	MemoryContextCallback end;
} Loan;

static struct
{
	float scores[KEPT_ROWS];
	uint32 rows[KEPT_ROWS];
} kept;

static bool is_lent;

static void
release_array(void *array)
{
	if (array == kept.scores)
		is_lent = false;
	else
		pfree(array);
}

static void
give_back(void *candidates)
{
	if (((SnnCandidates *) candidates)->scores == kept.scores)
		is_lent = false;
}

/* Not zeroed: candidates are written before they are read. */
static void *
allocate_array(size_t size)
{
	return MemoryContextAllocHuge(CurrentMemoryContext, size);
}

SnnCandidates *
snn_batch_reserve(SnnBatch *batch, size_t more)
{
	if (!batch->candidates)
	{
		Loan *loan = palloc(sizeof(Loan));

		*loan = (Loan){.end = {.func = give_back, .arg = &loan->candidates}};
		if (!is_lent)
			loan->candidates = (SnnCandidates){kept.scores, kept.rows, 0, KEPT_ROWS};
		is_lent = true;
		MemoryContextRegisterResetCallback(CurrentMemoryContext, &loan->end);
		batch->candidates = &loan->candidates;
	}
	if (batch->candidates->count + more + SNN_BLOCK_ROWS <= batch->candidates->capacity)
		return batch->candidates;

	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(batch->candidates));

	snn_candidates_reserve(&(SnnHost){.alloc = allocate_array, .release = release_array},
						   batch->candidates, more);
	MemoryContextSwitchTo(caller);
	return batch->candidates;
}

void
snn_batch_add_hit(SnnBatch *batch, const SnnHost *host, SnnHit hit)
{
	batch->hits = snn_array_reserve(host, batch->hits, sizeof(SnnHit), batch->hit_count,
									&batch->hit_capacity, batch->hit_count + 1);
	batch->hits[batch->hit_count++] = hit;
}
