/* Items: the rows, nodes and blobs on item pages.  An item never moves. */
#ifndef SNN_ITEM_H
#define SNN_ITEM_H

#include "index/page.h"

typedef struct SnnItem
{
	SnnItemHeader header;
	SnnNodeHeader node; /* of a node */
	SnnValue body;		/* an SnnChain while header.chained is set */
} SnnItem;

/* An item's bytes, ready for a page. */
typedef struct SnnItemImage
{
	char *bytes;
	size_t size;
	bool located; /* needs a slot that a locator can name */
} SnnItemImage;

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

/* Reading: item_read.c */

/* The item in a slot of an item page or its copy, pointing into it.  False if the slot is free. */
extern bool snn_item_at(const SnnIndex *index, const char *page, BlockNumber block,
						OffsetNumber offset, SnnItem *item);

/* Checks that the items of such a page fill its used space exactly, as moving them requires. */
extern void snn_items_check_layout(const SnnIndex *index, const char *page, BlockNumber block);

/* Gathers a chained body into the current context; hold no lock.  False if VACUUM freed it. */
extern bool snn_item_unchain(SnnIndex *index, SnnItem *item);

/* Copies a whole item into the current context.  False if it is gone. */
extern bool snn_item_read(SnnIndex *index, SnnLocator locator, SnnItem *item);

/* The item is valid during the call only.  In a native space its page may be locked. */
typedef void (*SnnRowVisitor)(void *context, SnnLocator locator, const SnnItem *item);

/* Visits those of the located rows that still exist. */
extern void snn_rows_fetch(SnnIndex *index, const SnnLocator *locators, size_t count,
						   SnnRowVisitor visit, void *context);

/* Visits the rows of all three kinds on one page, whatever its kind; or on all pages. */
extern void snn_rows_of_page(SnnIndex *index, BlockNumber block, SnnRowVisitor visit,
							 void *context);
extern void snn_rows_of_index(SnnIndex *index, SnnRowVisitor visit, void *context);

/* Writing: item_write.c */

/* Allocates the image.  A body too long for a page is written to fragments first. */
extern SnnItemImage snn_item_prepare(SnnIndex *index, const SnnItem *item);

/* An exclusively locked page that the image fits on; it may be new.  Hold no lock. */
extern Buffer snn_item_find_room(SnnIndex *index, const SnnItemImage *image);
extern bool snn_item_fits(const SnnIndex *index, Page page, const SnnItemImage *image);

/* Adds the image to that page as part of a change. */
extern SnnLocator snn_item_place(const SnnIndex *index, SnnChange change, Buffer buffer,
								 const SnnItemImage *image);

/* All of the above, as a change of its own. */
extern SnnLocator snn_item_add(SnnIndex *index, const SnnItem *item);
extern SnnLocator snn_blob_add(SnnIndex *index, SnnValue bytes);

/* What the free space map should say of a page of any kind. */
extern Size snn_item_free_space(const SnnIndex *index, Page page);

#endif
