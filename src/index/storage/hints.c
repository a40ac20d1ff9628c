/* Guesses of where a block is in shared memory. */
#include "postgres.h"

#include "pgstat.h"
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

bool
snn_buffer_seems_to_hold(Buffer buffer, Relation relation, BlockNumber block)
{
	if (buffer <= 0)
		return false;

	const volatile BufferTag *tag = &GetBufferDescriptor(buffer - 1)->tag;

#if PG_VERSION_NUM >= 160000
	return tag->blockNum == block && tag->relNumber == SNN_FILE_NUMBER_OF(relation);
#else
	return tag->blockNum == block && tag->rnode.relNode == SNN_FILE_NUMBER_OF(relation);
#endif
}

/* Only a full look-up raises a buffer's usage count on every version, so a low count takes one. */
static bool
is_safe_from_eviction(Buffer buffer)
{
	return BUF_STATE_GET_USAGECOUNT(pg_atomic_read_u32(&GetBufferDescriptor(buffer - 1)->state)) >
		   1;
}

bool
snn_buffer_pin_recent(Buffer buffer, Relation relation, BlockNumber block)
{
	if (buffer <= 0 || !is_safe_from_eviction(buffer) ||
		!ReadRecentBuffer(SNN_FILE_OF(relation), MAIN_FORKNUM, block, buffer))
		return false;
	pgstat_count_buffer_read(relation);
	pgstat_count_buffer_hit(relation);
	return true;
}
