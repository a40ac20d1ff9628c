/*
 * The shared buffer that last held each block of a relation.  Looking a block up waits for memory
 * three times in a row, and a guess allows prefetching.
 */
#ifndef SNN_INDEX_STORAGE_HINTS_H
#define SNN_INDEX_STORAGE_HINTS_H

#include "storage/buf_internals.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "core/base/simd.h"

#if PG_VERSION_NUM >= 160000
#define SNN_FILE_OF(relation) ((relation)->rd_locator)
#define SNN_FILE_NUMBER_OF(relation) ((relation)->rd_locator.relNumber)
#else
#define SNN_FILE_OF(relation) ((relation)->rd_node)
#define SNN_FILE_NUMBER_OF(relation) ((relation)->rd_node.relNode)
#endif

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

/* What pinning a shared buffer and reading its page's header will touch. */
static inline void
snn_buffer_prefetch(Buffer buffer)
{
	/* Pinning writes to a descriptor that other backends share.  On x86 the builtin only reads. */
#ifdef SNN_X86
	__asm__("prefetchw %0" : : "m"(*(const char *) GetBufferDescriptor(buffer - 1)));
#else
	__builtin_prefetch(GetBufferDescriptor(buffer - 1), 1);
#endif
	__builtin_prefetch(BufferGetBlock(buffer));
}

/* Takes no lock, so the answer is good for prefetching alone. */
extern bool snn_buffer_seems_to_hold(Buffer buffer, Relation relation, BlockNumber block);

/* Pins the buffer if it holds that block of the main fork.  Never waits. */
extern bool snn_buffer_pin_recent(Buffer buffer, Relation relation, BlockNumber block);

#endif
