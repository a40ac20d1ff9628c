/* Items: the rows, nodes and blobs on item pages.  An item never moves. */
#ifndef SNN_INDEX_STORAGE_ITEM_H
#define SNN_INDEX_STORAGE_ITEM_H

#include "index/storage/page.h"

typedef struct SnnItem
{
	SnnItemHeader header;
	union
	{
		SnnNodeHeader node;
		SnnCentreHeader centre;
	};
	SnnValue body; /* an SnnChain while header.chained is set */
	double cost;   /* only from snn_items_fetch_costs */
} SnnItem;

static inline const ItemIdData *
snn_line_pointer(const char *page, OffsetNumber offset)
{
	return &((const PageHeaderData *) page)->pd_linp[offset - 1];
}

/* The size of what lies between an item's header and its body. */
static inline size_t
snn_item_fixed_size(SnnItemKind kind)
{
	return kind == SNN_ITEM_NODE	 ? sizeof(SnnNodeHeader)
		   : kind == SNN_ITEM_CENTRE ? sizeof(SnnCentreHeader)
									 : 0;
}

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
