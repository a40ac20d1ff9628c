/*
 * Every node and leaf names its owner.  That is how a reader with a stale link notices a split,
 * and why no damage can make the tree a cycle.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "core/base/heap.h"
#include "index/base/server_host.h"
#include "index/storage/item_read.h"
#include "index/storage/leaf.h"
#include "index/storage/meta.h"
#include "index/tree/tree.h"

static size_t
second_centroid_start(const SnnNodeHeader *header)
{
	return TYPEALIGN(8, (size_t) header->centroid_sizes[0]);
}

SnnItem
snn_tree_node_item(const SnnSplit *split, SnnOwner owner)
{
	SnnItem item = {
		.header.kind = SNN_ITEM_NODE,
		.node = {.owner = owner,
				 .kind = split->kind,
				 .key = split->key,
				 .threshold = split->threshold,
				 .slope = split->slope,
				 .centroid_sizes = {split->centroids[0].size, split->centroids[1].size}}};
	size_t second = second_centroid_start(&item.node);
	char *body = palloc0(second + split->centroids[1].size);

	for (int side = 0; side < 2; side++)
		if (split->centroids[side].size)
			memcpy(body + side * second, split->centroids[side].data, split->centroids[side].size);
	item.body = (SnnValue){body, second + split->centroids[1].size};
	return item;
}

static bool
node_is_sound(const SnnIndex *index, const SnnSlot *slot, const SnnItem *item)
{
	const SnnNodeHeader *header = &item->node;
	uint32 size = index->space.stored_size;

	if (item->header.kind != SNN_ITEM_NODE || !snn_owner_equal(header->owner, slot->owner) ||
		item->body.size != second_centroid_start(header) + header->centroid_sizes[1])
		return false;
	if (size && (header->centroid_sizes[0] != size || header->centroid_sizes[1] != size))
		return false;
	if (header->kind == SNN_SPLIT_BIT || header->kind == SNN_SPLIT_SKETCH)
		return !slot->region.one_sketch &&
			   (header->kind != SNN_SPLIT_BIT || header->key < index->meta.width);
	return header->kind >= SNN_SPLIT_PLANE && header->kind <= SNN_SPLIT_TIE &&
		   slot->region.one_sketch;
}

SnnNode *
snn_tree_load(SnnIndex *index, SnnSlot *slot)
{
	SnnLocator locator = slot->link.target;
	SnnItem item;

	if (!snn_item_read(index, locator, &item) || !node_is_sound(index, slot, &item))
		snn_report_corruption(index, snn_locator_block(index, locator),
							  "A node is missing or malformed.");

	/* The centroids follow the node, so that one run of prefetches gets both. */
	SnnNode *node = snn_cache_add_node(index, slot, item.body.size);
	const char *centroids = memcpy(node + 1, item.body.data, item.body.size);

	node->split = (SnnSplit){item.node.kind, item.node.key, item.node.threshold, item.node.slope};
	for (int side = 0; side < 2; side++)
	{
		node->split.centroids[side] = (SnnValue){
			centroids + side * second_centroid_start(&item.node), item.node.centroid_sizes[side]};
		node->slots[side] = (SnnSlot){.link = item.node.links[side],
									  .owner = {locator, side},
									  .region = snn_split_region(&node->split, slot->region, side),
									  .centroid = &node->split.centroids[side]};
	}
	pfree((void *) item.body.data);
	slot->child = node;
	return node;
}

void
snn_tree_unload(SnnSlot *slot)
{
	pfree(slot->child);
	slot->child = NULL;
}

BlockNumber
snn_owner_block(const SnnIndex *index, SnnOwner owner)
{
	return owner.node ? snn_locator_block(index, owner.node) : SNN_META_BLOCK;
}

SnnLink *
snn_owner_link(const SnnIndex *index, Page page, SnnOwner owner)
{
	BlockNumber block = snn_owner_block(index, owner);
	SnnItem item;

	if (!owner.node)
		return &snn_meta_contents(page)->meta.root;
	if (!snn_item_at(index, page, block, snn_locator_offset(index, owner.node), &item) ||
		item.header.kind != SNN_ITEM_NODE)
		snn_report_corruption(index, block, "A node is missing.");
	return &((SnnNodeHeader *) item.body.data - 1)->links[owner.side];
}

bool
snn_tree_owns_leaf(const SnnIndex *index, const SnnSlot *slot, Buffer buffer)
{
	const SnnLeafHeader *header = snn_leaf_header(BufferGetPage(buffer));

	if (header->count > (uint32) index->leaf.capacity)
		snn_report_corruption(index, BufferGetBlockNumber(buffer),
							  "A leaf has more entries than fit.");
	return snn_owner_equal(header->owner, slot->owner);
}

void
snn_tree_catch_up(SnnIndex *index, SnnSlot *slot)
{
	Buffer buffer = snn_page_lock(index, snn_owner_block(index, slot->owner),
								  snn_owner_page_kind(slot->owner), BUFFER_LOCK_SHARE);
	SnnLink link = *snn_owner_link(index, BufferGetPage(buffer), slot->owner);

	UnlockReleaseBuffer(buffer);
	if (!link.is_node)
		snn_report_corruption(index, link.target,
							  "A leaf does not belong to the node that leads to it.");
	slot->link = link;
}

Buffer
snn_tree_lock_leaf(SnnIndex *index, SnnSlot *slot, int mode)
{
	/* Another scan of this backend may have caught up already. */
	if (slot->link.is_node)
		return InvalidBuffer;

	Buffer buffer = snn_page_lock(index, slot->link.target, SNN_PAGE_LEAF, mode);

	if (snn_tree_owns_leaf(index, slot, buffer))
		return buffer;
	UnlockReleaseBuffer(buffer);
	snn_tree_catch_up(index, slot);
	return InvalidBuffer;
}

SnnSlot *
snn_tree_descend(SnnIndex *index, SnnSlot *slot, const SnnRow *row)
{
	for (SnnNode *node; (node = snn_tree_node(index, slot));)
	{
		CHECK_FOR_INTERRUPTS();
		slot = &node->slots[snn_split_side(&index->space, &node->split, row)];
	}
	return slot;
}

void
snn_tree_visit_leaves(SnnIndex *index, SnnLeafVisitor visit, void *context)
{
	SnnHost host = snn_server_host(1);
	size_t capacity = 0;
	size_t count = 0;
	SnnSlot **stack = snn_array_reserve(&host, NULL, sizeof(SnnSlot *), count, &capacity, 1);

	stack[count++] = &index->cache->root;
	while (count > 0)
	{
		SnnSlot *slot = stack[--count];
		SnnNode *node = snn_tree_node(index, slot);

		CHECK_FOR_INTERRUPTS();
		if (node)
		{
			stack = snn_array_reserve(&host, stack, sizeof(SnnSlot *), count, &capacity, count + 2);
			stack[count++] = &node->slots[1];
			stack[count++] = &node->slots[0];
			continue;
		}

		Buffer buffer = snn_tree_lock_leaf(index, slot, BUFFER_LOCK_EXCLUSIVE);

		if (buffer)
			visit(context, buffer);
		else
			stack[count++] = slot;
	}
	pfree(stack);
}
