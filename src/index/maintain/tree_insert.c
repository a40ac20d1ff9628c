/* A row goes to the leaf that the splits send it to. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/maintain/tree_insert.h"
#include "index/storage/leaf.h"
#include "index/storage/open.h"
#include "index/tree/split.h"

/* False if the leaf had been split or was full; it has been split now. */
static bool
try_leaf(SnnIndex *index, SnnSlot *slot, const SnnRow *row, const SnnItemImage *image)
{
	SnnWideSketch wide;

	if (slot->centroid && !index->space.encoder)
		snn_index_refresh(index);
	snn_leaf_wide_sketches(&index->space, slot->centroid, row, 1, &wide, index->scratch);

	/* A user's distance function may have searched this index, and so caught up with a split. */
	if (slot->link.is_node)
		return false;

	Buffer home = snn_item_find_room(index, image);

	/* Locking it again would wait for ever. */
	if (BufferGetBlockNumber(home) == slot->link.target)
		snn_report_corruption(index, slot->link.target, "The page is not of the expected kind.");

	Buffer leaf = snn_page_lock(index, slot->link.target, SNN_PAGE_LEAF, BUFFER_LOCK_EXCLUSIVE);

	if (!snn_tree_owns_leaf(index, slot, leaf))
	{
		UnlockReleaseBuffer(leaf);
		UnlockReleaseBuffer(home);
		snn_tree_catch_up(index, slot);
		return false;
	}
	if (snn_leaf_header(BufferGetPage(leaf))->count == (uint32) index->leaf.capacity)
	{
		UnlockReleaseBuffer(home);
		snn_split_leaf(index, slot, leaf);
		return false;
	}

	SnnChange change = snn_change_begin(index);
	SnnLocator locator = snn_item_place(index, change, home, image);
	Page page = snn_change_page(change, leaf, false);

	snn_leaf_put(index, page, (int) snn_leaf_header(page)->count++, locator, row->sketch, &wide);
	snn_change_commit(change);
	UnlockReleaseBuffer(leaf);
	UnlockReleaseBuffer(home);
	return true;
}

void
snn_tree_insert(SnnIndex *index, const SnnRow *row, const SnnItemImage *image)
{
	SnnSlot *slot = snn_tree_descend(index, &index->cache->root, row);

	while (!try_leaf(index, slot, row, image))
	{
		CHECK_FOR_INTERRUPTS();
		slot = snn_tree_descend(index, slot, row);
	}
}
