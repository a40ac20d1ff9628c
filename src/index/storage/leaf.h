/* Leaf pages: an entry for each row of a region, with its wide sketch and its locator. */
#ifndef SNN_INDEX_STORAGE_LEAF_H
#define SNN_INDEX_STORAGE_LEAF_H

#include "index/storage/page.h"

/* An entry takes at least 4 bytes of wide sketch and a locator. */
#define SNN_MAX_LEAF_ROWS (BLCKSZ / 8)

typedef struct SnnEntryRange
{
	int begin;
	int end;
} SnnEntryRange;

static inline SnnLeafHeader *
snn_leaf_header(Page page)
{
	return (SnnLeafHeader *) PageGetContents(page);
}

static inline uint8 *
snn_leaf_blocks(const SnnIndex *index, Page page)
{
	return (uint8 *) page + index->leaf.blocks;
}

static inline SnnLocator *
snn_leaf_locators(const SnnIndex *index, Page page)
{
	return (SnnLocator *) (page + index->leaf.locators);
}

/* The narrow sketches; only at a width above 0. */
static inline uint32 *
snn_leaf_sketches(const SnnIndex *index, Page page)
{
	return (uint32 *) (page + index->leaf.sketches);
}

/* From the first entry with this narrow sketch to the last.  Calls nothing of the server. */
extern SnnEntryRange snn_leaf_find_sketch(const SnnIndex *index, Page page, uint32 sketch);

extern SnnLeafLayout snn_leaf_layout(const SnnIndex *index);
extern void snn_leaf_init(Page page, SnnOwner owner);

/* These three leave the count to the caller, and call nothing of the server. */
extern void snn_leaf_put(const SnnIndex *index, Page page, int entry, SnnLocator locator,
						 uint32 sketch, const SnnWideSketch *wide);
extern void snn_leaf_move(const SnnIndex *index, Page page, int from, int to);

/* Fills count <= SNN_BLOCK_ROWS entries from first on.  centroid is NULL for the root. */
extern void snn_leaf_fill(const SnnIndex *index, Page page, int first, const SnnValue *centroid,
						  const SnnRow *rows, const SnnLocator *locators, int count, void *scratch);

/* Blank in the root, which has no encoder yet. */
extern void snn_leaf_wide_sketches(const SnnSpace *space, const SnnValue *centroid,
								   const SnnRow *rows, int count, SnnWideSketch *sketches,
								   void *scratch);

#endif
