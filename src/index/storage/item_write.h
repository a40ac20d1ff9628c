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

/* Allocates the image.  A row is packed, and a body too long for a page is put in fragments. */
extern SnnItemImage snn_item_prepare(SnnIndex *index, const SnnItem *item);

/*
 * A row's image in memory of that size, with no call of the server.  The size is 0 if the row may
 * need fragments.
 */
extern size_t snn_row_image_size(SnnValue stored);
extern SnnItemImage snn_row_image(const SnnIndex *index, const ItemPointerData *tid,
								  SnnValue stored, char *memory);

/* In a build, adds many images with one lock for each page. */
extern void snn_images_add(SnnIndex *index, const SnnItemImage *images, size_t count,
						   SnnLocator *locators);

/* An exclusively locked page that the image fits on; it may be new.  Hold no lock. */
extern Buffer snn_item_find_room(SnnIndex *index, const SnnItemImage *image);

/* The same for one page, of any kind.  If that has too little room, says how much it has. */
extern Buffer snn_item_try_block(SnnIndex *index, BlockNumber block, const SnnItemImage *image,
								 Size *free_space);
extern bool snn_item_fits(const SnnIndex *index, Page page, const SnnItemImage *image);

/* Adds the image to that page as part of a change. */
extern SnnLocator snn_item_place(const SnnIndex *index, SnnChange change, Buffer buffer,
								 const SnnItemImage *image);

/* An exclusively locked page that is empty, or nearly so. */
extern Buffer snn_item_empty_page(SnnIndex *index, const SnnItemImage *image);

/* Adds the image to such a page as a change of its own, and releases both. */
extern SnnLocator snn_item_add_to(SnnIndex *index, Buffer buffer, SnnItemImage image);

/* Prepares the item, finds room and adds it. */
extern SnnLocator snn_item_add(SnnIndex *index, const SnnItem *item);
extern SnnLocator snn_blob_add(SnnIndex *index, SnnValue bytes);

/* Frees some slots of a locked item page, as a change of its own. */
extern void snn_items_free(SnnIndex *index, Buffer buffer, const OffsetNumber *offsets, int count);

/* Frees a centroid's fragments, from this one on.  0 is none. */
extern void snn_fragments_free(SnnIndex *index, SnnLocator locator);

/* Releases a locked page of any kind, and tells the free space map how much room it has. */
extern void snn_item_page_release(const SnnIndex *index, Buffer buffer);

#endif
