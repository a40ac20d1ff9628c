/*
 * The shared buffer that last held each block of a relation.  Looking a block up waits for memory
 * three times in a row, and a guess allows prefetching.
 */
#ifndef SNN_INDEX_STORAGE_HINTS_H
#define SNN_INDEX_STORAGE_HINTS_H

#include "index/base/compat.h"

/* Starts as zeros.  In a large relation, blocks share a hint. */
typedef struct SnnHints
{
	Buffer *buffers;
	uint32 mask;
} SnnHints;

/* Forgets all if it has to grow. */
extern void snn_hints_reserve(SnnHints *hints, MemoryContext context, BlockNumber blocks);

static inline Buffer *
snn_hint(const SnnHints *hints, BlockNumber block)
{
	return hints->buffers ? &hints->buffers[block & hints->mask] : NULL;
}

#endif
