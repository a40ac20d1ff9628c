/* Guesses of where a block is in shared memory. */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "index/storage/hints.h"

#define FEWEST_HINTS 64
#define MOST_HINTS (1U << 18)

void
snn_hints_reserve(SnnHints *hints, MemoryContext context, BlockNumber blocks)
{
	uint32 wanted = pg_nextpower2_32(Min(Max(blocks, FEWEST_HINTS), MOST_HINTS));

	if (wanted <= hints->mask + 1)
		return;

	Buffer *buffers = MemoryContextAllocZero(context, sizeof(Buffer) * wanted);

	if (hints->buffers)
		pfree(hints->buffers);
	*hints = (SnnHints){buffers, wanted - 1};
}
