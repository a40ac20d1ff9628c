/*
 * A split is worked out on a copy of the leaf, with no lock held, since it may call a user's
 * function.  Then one WAL record adds the node, points the owner's link at it, rewrites the leaf
 * as side 0 and adds a leaf for side 1.  No item moves.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/storage/item_fetch.h"
#include "index/storage/item_write.h"
#include "index/storage/leaf.h"
#include "index/storage/open.h"
#include "index/tree/split.h"

typedef struct Split
{
	SnnIndex *index;
	SnnSlot *slot;
	BlockNumber block;
	PGAlignedBlock old;
	PGAlignedBlock sides[2];
	SnnRow *rows;
	uint32 count;
} Split;

/* Rows arrive in the order of the entries; a gap means that the leaf has changed. */
static void
collect_row(void *context, SnnLocator locator, const SnnItem *item)
{
	Split *split = context;
	const SnnIndex *index = split->index;
	void *copy = memcpy(palloc(item->body.size), item->body.data, item->body.size);
	uint32 sketch =
		index->leaf.sketches ? snn_leaf_sketches(index, split->old.data)[split->count] : 0;

	split->rows[split->count++] =
		(SnnRow){{copy, item->body.size}, snn_tid_to_id(&item->header.tid), {sketch}};
}

/* A full leaf changes only by VACUUM or a split, and both show in its header. */
static bool
leaf_is_unchanged(Split *split, Buffer buffer)
{
	return memcmp(snn_leaf_header(BufferGetPage(buffer)), snn_leaf_header(split->old.data),
				  sizeof(SnnLeafHeader)) == 0;
}

static bool
read_rows(Split *split)
{
	SnnIndex *index = split->index;
	uint32 count = snn_leaf_header(split->old.data)->count;

	split->rows = palloc(sizeof(SnnRow) * count);
	snn_items_fetch(index, SNN_ITEM_ROW, snn_leaf_locators(index, split->old.data), count,
					collect_row, split);
	if (split->count == count)
		return true;

	Buffer buffer = snn_page_lock(index, split->block, SNN_PAGE_LEAF, BUFFER_LOCK_SHARE);

	if (leaf_is_unchanged(split, buffer))
		snn_report_corruption(index, split->block, "An entry refers to a row that is missing.");
	UnlockReleaseBuffer(buffer);
	return false;
}

static void
fill_sides(Split *split, const SnnSplit *rule)
{
	const SnnIndex *index = split->index;
	SnnRow *rows = palloc(sizeof(SnnRow) * split->count);
	SnnLocator *locators = palloc(sizeof(SnnLocator) * split->count);
	int counts[2] = {0};

	/* Side 0 fills the arrays from the front, and side 1 from the back. */
	for (uint32 i = 0; i < split->count; i++)
	{
		int side = snn_split_side(&index->space, rule, &split->rows[i]);
		int place = side ? (int) split->count - ++counts[1] : counts[0]++;

		rows[place] = split->rows[i];
		locators[place] = snn_leaf_locators(index, split->old.data)[i];
	}
	for (int side = 0; side < 2; side++)
	{
		Page page = split->sides[side].data;
		int start = side * counts[0];

		snn_leaf_init(page, (SnnOwner){0, side});
		snn_leaf_header(page)->count = counts[side];
		for (int first = 0; first < counts[side]; first += SNN_BLOCK_ROWS)
		{
			CHECK_FOR_INTERRUPTS();
			snn_leaf_fill(index, page, first, &rule->centroids[side], rows + start + first,
						  locators + start + first, Min(SNN_BLOCK_ROWS, counts[side] - first),
						  index->scratch);
		}
	}
}

/* Locks the owner's page and a page with room for the node, in block order; they may be one. */
static void
lock_item_pages(Split *split, const SnnItemImage *node, Buffer *owner, Buffer *home)
{
	SnnIndex *index = split->index;
	BlockNumber owner_block = snn_owner_block(index, split->slot->owner);

	for (;;)
	{
		*owner = *home = snn_item_find_room(index, node);
		if (BufferGetBlockNumber(*home) == owner_block)
			return;
		LockBuffer(*home, BUFFER_LOCK_UNLOCK);
		*owner = snn_page_pin(index, owner_block);

		bool owner_first = owner_block < BufferGetBlockNumber(*home);

		LockBuffer(owner_first ? *owner : *home, BUFFER_LOCK_EXCLUSIVE);
		LockBuffer(owner_first ? *home : *owner, BUFFER_LOCK_EXCLUSIVE);
		snn_page_check(index, *owner, snn_owner_page_kind(split->slot->owner));
		if (snn_item_fits(index, BufferGetPage(*home), node))
			return;
		UnlockReleaseBuffer(*owner);
		UnlockReleaseBuffer(*home);
	}
}

static void
write_split(Split *split, const SnnItemImage *node, Buffer owner, Buffer home, Buffer old_leaf)
{
	SnnIndex *index = split->index;
	Buffer leaves[2] = {old_leaf, snn_page_extend(index)};
	SnnNodeHeader *header = (SnnNodeHeader *) (node->bytes + sizeof(SnnItemHeader));
	SnnChange change = snn_change_begin(index);

	for (int side = 0; side < 2; side++)
		header->links[side] = (SnnLink){BufferGetBlockNumber(leaves[side]), false};

	SnnLink link = {snn_item_place(index, change, home, node), true};

	SnnLink *old = snn_owner_link(index, snn_change_page(change, owner, false), split->slot->owner);

	/* A link turns once, from its own leaf to a node (invariants 9 and 10). */
	Assert(!old->is_node && old->target == split->block);
	*old = link;
	for (int side = 0; side < 2; side++)
	{
		snn_leaf_header(split->sides[side].data)->owner.node = link.target;
		memcpy(snn_change_page(change, leaves[side], true), split->sides[side].data, BLCKSZ);
	}
	snn_change_commit(change);
	UnlockReleaseBuffer(leaves[1]);
	split->slot->link = link;
}

void
snn_split_leaf(SnnIndex *index, SnnSlot *slot, Buffer buffer)
{
	Split *split = palloc0(sizeof(Split));
	const SnnSpace *space = &index->space;

	split->index = index;
	split->slot = slot;
	split->block = BufferGetBlockNumber(buffer);
	memcpy(split->old.data, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
	if (!read_rows(split))
		return;
	if (!space->encoder)
		snn_index_train_first_encoder(index, split->rows, split->count, false);

	SnnSplitRequest request = {slot->region, index->meta.planes, 0,
							   snn_mix64(index->meta.seed + slot->owner.node) + slot->owner.side};
	SnnSplit rule = snn_split_choose(space, split->rows, split->count, &request,
									 palloc(snn_split_centroids_size(space)),
									 palloc(snn_split_scratch_size(space)));
	SnnItem item = snn_tree_node_item(&rule, slot->owner);
	Buffer owner;
	Buffer home;

	fill_sides(split, &rule);

	SnnItemImage node = snn_item_prepare(index, &item);

	lock_item_pages(split, &node, &owner, &home);
	buffer = snn_page_lock(index, split->block, SNN_PAGE_LEAF, BUFFER_LOCK_EXCLUSIVE);
	if (leaf_is_unchanged(split, buffer))
		write_split(split, &node, owner, home, buffer);
	UnlockReleaseBuffer(buffer);
	if (owner != home)
		UnlockReleaseBuffer(owner);
	UnlockReleaseBuffer(home);
}
