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

#define MOST_KEPT ((size_t) 1 << 20)

typedef struct Loan
{
	SnnCandidates candidates;
	MemoryContextCallback end;
} Loan;

static MemoryContext arrays;
static SnnCandidates spare;

/* Not zeroed: candidates are written before they are read. */
static void *
allocate_array(size_t size)
{
	if (!arrays)
		arrays =
			AllocSetContextCreate(TopMemoryContext, "sketchnn candidates", ALLOCSET_SMALL_SIZES);
	return MemoryContextAllocHuge(arrays, size);
}

static void
give_back(void *argument)
{
	SnnCandidates unwanted = *(SnnCandidates *) argument;

	if (unwanted.capacity > spare.capacity && unwanted.capacity <= MOST_KEPT)
	{
		SnnCandidates larger = unwanted;

		unwanted = spare;
		spare = larger;
		spare.count = 0;
	}
	if (unwanted.scores)
		pfree(unwanted.scores);
}

SnnCandidates *
snn_batch_reserve(SnnBatch *batch, size_t more)
{
	if (!batch->candidates)
	{
		Loan *loan = palloc(sizeof(Loan));

		*loan = (Loan){spare, {.func = give_back, .arg = &loan->candidates}};
		spare = (SnnCandidates){0};
		MemoryContextRegisterResetCallback(CurrentMemoryContext, &loan->end);
		batch->candidates = &loan->candidates;
	}
	snn_candidates_reserve(&(SnnHost){.alloc = allocate_array, .release = pfree}, batch->candidates,
						   more);
	return batch->candidates;
}

void
snn_batch_add_hit(SnnBatch *batch, const SnnHost *host, SnnHit hit)
{
	batch->hits = snn_array_reserve(host, batch->hits, sizeof(SnnHit), batch->hit_count,
									&batch->hit_capacity, batch->hit_count + 1);
	batch->hits[batch->hit_count++] = hit;
}
