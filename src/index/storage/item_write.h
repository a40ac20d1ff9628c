/* Adds items. */
#ifndef SNN_INDEX_STORAGE_ITEM_WRITE_H
#define SNN_INDEX_STORAGE_ITEM_WRITE_H

#include "index/storage/item.h"

/* An item's bytes, ready for a page. */
typedef struct SnnItemImage
{
	char *bytes;
	size_t size;
	bool located; /* needs a slot that a locator can name */
} SnnItemImage;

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
