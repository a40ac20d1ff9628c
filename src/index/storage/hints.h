/*
 * The shared buffer that last held each block of a relation.  Looking a block up waits for memory
 * three times in a row, and a guess allows prefetching.  All backends share the hints, with no
 * lock, and blocks may share one.  So a hint may name any buffer.
 */
#ifndef SNN_INDEX_STORAGE_HINTS_H
#define SNN_INDEX_STORAGE_HINTS_H

#include "index/base/compat.h"

typedef struct SnnHints
{
	volatile Buffer *buffers;
	uint32 mask;
} SnnHints;

extern SnnHints snn_hints;

/* Until this has succeeded, a backend has a few hints of its own. */
extern void snn_hints_attach(void);

/* A relation's hints lie side by side. */
static inline volatile Buffer *
snn_hint_place(Relation relation, BlockNumber block)
{
	return &snn_hints
				.buffers[(SNN_FILE_NUMBER_OF(relation) * 0x9E3779B1U + block) & snn_hints.mask];
}

static inline void
snn_hint_prefetch(Relation relation, BlockNumber block)
{
	__builtin_prefetch((const void *) snn_hint_place(relation, block));
}

/* A shared buffer, or InvalidBuffer. */
static inline Buffer
snn_hint(Relation relation, BlockNumber block)
{
	Buffer buffer = *snn_hint_place(relation, block);

	return (uint32) buffer <= (uint32) NBuffers && !RelationUsesLocalBuffers(relation)
			   ? buffer
			   : InvalidBuffer;
}

static inline void
snn_hint_set(Relation relation, BlockNumber block, Buffer buffer)
{
	if (buffer > 0 && *snn_hint_place(relation, block) != buffer)
		*snn_hint_place(relation, block) = buffer;
}

/* Pins a page of the main fork, where the hint says if it can. */
extern Buffer snn_hint_pin(Relation relation, BlockNumber block);

#endif
