/* Items: the rows, centroids, nodes and blobs on item pages.  An item never moves. */
#ifndef SNN_INDEX_STORAGE_ITEM_H
#define SNN_INDEX_STORAGE_ITEM_H

#include "index/storage/page.h"

typedef struct SnnItem
{
	SnnItemHeader header;
	union
	{
		SnnNodeHeader node;
		SnnCentroidHeader centroid;
	};
	SnnValue body; /* an SnnChain while header.chained is set */
	double cost;   /* only from snn_items_fetch_costs */
} SnnItem;

/* Room for a row's stored value, on the stack. */
typedef union SnnUnpacked
{
	double alignment;
	char bytes[sizeof(SnnQuantized) + SNN_MAX_DIMENSIONS];
} SnnUnpacked;

static inline bool
snn_item_is_packed(const SnnIndex *index, const SnnItem *item)
{
	return index->space.packed_size && item->body.size == index->space.packed_size &&
		   item->header.kind == SNN_ITEM_ROW && !item->header.chained;
}

/* Makes a packed body a stored value, in the memory given.  Calls nothing of the server. */
static inline void
snn_item_unpack(const SnnIndex *index, SnnItem *item, void *memory)
{
	if (!snn_item_is_packed(index, item))
		return;
	index->space.ops->unpack(&index->space, item->body.data, memory);
	item->body = (SnnValue){memory, index->space.stored_size};
}

static inline const ItemIdData *
snn_line_pointer(const char *page, OffsetNumber offset)
{
	return &((const PageHeaderData *) page)->pd_linp[offset - 1];
}

/* The size of what lies between an item's header and its body. */
static inline size_t
snn_item_fixed_size(SnnItemKind kind)
{
	return kind == SNN_ITEM_NODE	   ? sizeof(SnnNodeHeader)
		   : kind == SNN_ITEM_CENTROID ? sizeof(SnnCentroidHeader)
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
