/* Reads items. */
#ifndef SNN_INDEX_STORAGE_ITEM_READ_H
#define SNN_INDEX_STORAGE_ITEM_READ_H

#include "index/storage/item.h"

/*
 * The item in a slot of an item page or its copy, pointing into it, and so perhaps chained or
 * packed.  False if the slot is free.
 */
extern bool snn_item_at(const SnnIndex *index, const char *page, BlockNumber block,
						OffsetNumber offset, SnnItem *item);

/* The same for a slot in use, on any thread.  Returns what is wrong with the item, or NULL. */
extern const char *snn_item_parse(const SnnIndex *index, const char *page, OffsetNumber offset,
								  SnnItem *item);

/* Checks that the items of such a page fill its used space exactly, as moving them requires. */
extern void snn_items_check_layout(const SnnIndex *index, const char *page, BlockNumber block);

/* Makes an item independent of its page, and releases that.  False if VACUUM freed its body. */
extern bool snn_item_detach(SnnIndex *index, Buffer buffer, SnnItem *item);

/* Copies a whole item into the current context.  False if it is gone. */
extern bool snn_item_read(SnnIndex *index, SnnLocator locator, SnnItem *item);

/* Likewise for an item that is never freed. */
extern SnnValue snn_blob_read(SnnIndex *index, SnnLocator locator);

/* The item is valid during the call only.  In a native space its page may be locked. */
typedef void (*SnnRowVisitor)(void *context, SnnLocator locator, const SnnItem *item);

/* Visits the rows of all three kinds on one page, whatever its kind; or on all pages.  A value
 * that is in the table is left there. */
extern void snn_rows_of_page(SnnIndex *index, BlockNumber block, SnnRowVisitor visit,
							 void *context);
extern void snn_rows_of_index(SnnIndex *index, SnnRowVisitor visit, void *context);

#endif
