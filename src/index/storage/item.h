/* Items: the rows, nodes and blobs on item pages.  An item never moves. */
#ifndef SNN_INDEX_STORAGE_ITEM_H
#define SNN_INDEX_STORAGE_ITEM_H

#include "index/storage/page.h"

typedef struct SnnItem
{
	SnnItemHeader header;
	SnnNodeHeader node; /* of a node */
	SnnValue body;		/* an SnnChain while header.chained is set */
} SnnItem;

static inline BlockNumber
snn_locator_block(const SnnIndex *index, SnnLocator locator)
{
	return locator >> index->meta.slot_bits;
}

static inline OffsetNumber
snn_locator_offset(const SnnIndex *index, SnnLocator locator)
{
	return (locator & ((1U << index->meta.slot_bits) - 1)) + 1;
}

static inline SnnLocator
snn_locator(const SnnIndex *index, BlockNumber block, OffsetNumber offset)
{
	return block << index->meta.slot_bits | (offset - 1);
}

#endif
