/* Lends searches their candidate arrays. */
#include "postgres.h"

#include "utils/memutils.h"

#include "index/search/candidate_memory.h"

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
snn_candidates_borrow(void)
{
	Loan *loan = palloc(sizeof(Loan));

	*loan = (Loan){spare, {.func = give_back, .arg = &loan->candidates}};
	spare = (SnnCandidates){0};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &loan->end);
	return &loan->candidates;
}

void
snn_borrowed_reserve(SnnCandidates *candidates, size_t more)
{
	snn_candidates_reserve(&(SnnHost){.alloc = allocate_array, .release = pfree}, candidates, more);
}
