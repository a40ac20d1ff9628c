/* A tour of the whole tree, depth first. */
#include "postgres.h"

#include "miscadmin.h"

#include "core/base/heap.h"
#include "index/base/server_host.h"
#include "index/storage/leaf.h"
#include "index/storage/open.h"
#include "index/tree/tour.h"

/* Without values the layout of a leaf is unknown, but the root must be an empty one. */
static bool
has_tree(SnnIndex *index)
{
	BlockNumber block = index->meta.root.target;

	if (snn_index_has_values(index))
		return true;

	Buffer buffer = snn_page_lock(index, block, SNN_PAGE_LEAF, BUFFER_LOCK_SHARE);
	SnnLeafHeader root = *snn_leaf_header(BufferGetPage(buffer));

	UnlockReleaseBuffer(buffer);
	snn_index_refresh(index);
	if (!snn_index_has_values(index) && (root.count > 0 || root.owner.node || root.owner.side))
		snn_report_corruption(index, block, "The leaf of an index without values is not blank.");
	return snn_index_has_values(index);
}

static void
put_slot(SnnTour *tour, size_t depth, SnnSlot *slot)
{
	SnnHost host = snn_server_host(1);
	MemoryContext caller = MemoryContextSwitchTo(tour->index->context);

	tour->path =
		snn_array_reserve(&host, tour->path, sizeof(SnnSlot *), depth, &tour->capacity, depth + 1);
	tour->path[depth] = slot;
	tour->depth = depth;
	MemoryContextSwitchTo(caller);
}

SnnTour *
snn_tour_begin(SnnIndex *index)
{
	Assert(index->uncached);
	if (!has_tree(index))
		return NULL;

	SnnTour *tour = palloc0(sizeof(SnnTour));

	tour->index = index;
	put_slot(tour, 0, &index->cache->root);
	return tour;
}

static void
descend(SnnTour *tour)
{
	Buffer buffer = InvalidBuffer;

	while (!buffer)
	{
		SnnSlot *slot = tour->path[tour->depth];
		SnnNode *node = snn_tree_node(tour->index, slot);

		CHECK_FOR_INTERRUPTS();
		if (node)
			put_slot(tour, tour->depth + 1, &node->slots[0]);
		else
			buffer = snn_tree_lock_leaf(tour->index, slot, BUFFER_LOCK_SHARE);
	}
	memcpy(tour->leaf.data, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
}

bool
snn_tour_next(SnnTour *tour)
{
	if (tour->started)
	{
		while (tour->depth > 0 && snn_tour_slot(tour)->owner.side == 1)
			snn_tree_unload(tour->path[--tour->depth]);
		if (tour->depth == 0)
			return false;
		put_slot(tour, tour->depth, &tour->path[tour->depth - 1]->child->slots[1]);
	}
	tour->started = true;
	descend(tour);
	return true;
}

bool
snn_tour_repeat_if_changed(SnnTour *tour)
{
	Buffer buffer = snn_page_lock(tour->index, snn_tour_slot(tour)->link.target, SNN_PAGE_LEAF,
								  BUFFER_LOCK_SHARE);
	SnnLeafHeader now = *snn_leaf_header(BufferGetPage(buffer));
	const SnnLeafHeader *then = snn_leaf_header(tour->leaf.data);

	UnlockReleaseBuffer(buffer);
	tour->started = snn_owner_equal(now.owner, then->owner) && now.generation == then->generation;
	return !tour->started;
}
