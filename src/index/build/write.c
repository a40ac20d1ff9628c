/* Writes a partition to pages: its nodes, then its rows in bucket order, then its leaves. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/build/rows.h"
#include "index/build/write.h"
#include "index/storage/item_write.h"
#include "index/storage/leaf.h"
#include "index/tree/tree.h"

#define LEAVES_A_BATCH 128

typedef struct LeafBatch
{
	const SnnBuild *build;
	const SnnRow *rows;
	const SnnLocator *locators;
	int count;
	const SnnPart *parts[LEAVES_A_BATCH];
	const SnnPlace *places[LEAVES_A_BATCH];
	PGAlignedBlock pages[LEAVES_A_BATCH];
} LeafBatch;

/* The parts' indexes, each before its children and side 0 first, so neighbours share pages. */
static size_t *
depth_first_order(const SnnPartition *partition)
{
	size_t *order = palloc(sizeof(size_t) * partition->count);
	size_t *stack = palloc(sizeof(size_t) * partition->count);
	size_t depth = 0;

	stack[depth++] = 0;
	for (size_t i = 0; depth > 0; i++)
	{
		order[i] = stack[--depth];
		for (int side = 1; partition->parts[order[i]].children && side >= 0; side--)
			stack[depth++] = partition->parts[order[i]].children + side;
	}
	pfree(stack);
	return order;
}

static void
set_link(SnnIndex *index, SnnOwner owner, SnnLink link)
{
	if (!owner.node)
	{
		index->meta.root = link;
		return;
	}

	Buffer buffer =
		snn_page_lock(index, snn_owner_block(index, owner), SNN_PAGE_ITEMS, BUFFER_LOCK_EXCLUSIVE);

	*snn_owner_link(index, snn_change_page(snn_change_begin(index), buffer, false), owner) = link;
	UnlockReleaseBuffer(buffer);
}

SnnPlace *
snn_build_write_nodes(SnnBuild *build, const SnnPartition *partition, SnnPlace root)
{
	SnnPlace *places = palloc(sizeof(SnnPlace) * partition->count);
	size_t *order = depth_first_order(partition);

	places[0] = root;
	for (size_t i = 0; i < partition->count; i++)
	{
		const SnnPart *part = &partition->parts[order[i]];

		if (!part->children)
			continue;
		CHECK_FOR_INTERRUPTS();

		SnnItem item = snn_tree_node_item(&part->split, places[order[i]].owner);
		SnnLocator locator = snn_item_add(build->index, &item);

		pfree((void *) item.body.data);
		set_link(build->index, item.node.owner, (SnnLink){locator, true});
		for (int side = 0; side < 2; side++)
			places[part->children + side] =
				(SnnPlace){{locator, side},
						   &part->split.centroids[side],
						   partition->parts[part->children + side].region};
	}
	pfree(order);
	return places;
}

static int
compare_sketches(const void *a, const void *b)
{
	const SnnRow *left = a;
	const SnnRow *right = b;

	if (left->sketch != right->sketch)
		return left->sketch < right->sketch ? -1 : 1;
	return (left->id > right->id) - (left->id < right->id);
}

/* A piece of work is one block of one leaf. */
static void
fill_blocks(void *context, size_t begin, size_t end, int thread)
{
	LeafBatch *batch = context;
	const SnnIndex *index = batch->build->index;
	size_t blocks = index->leaf.capacity / SNN_BLOCK_ROWS;

	for (size_t piece = begin; piece < end; piece++)
	{
		size_t leaf = piece / blocks;
		int first = (int) (piece % blocks) * SNN_BLOCK_ROWS;
		size_t row = batch->parts[leaf]->begin + first;

		if (row < batch->parts[leaf]->end)
			snn_leaf_fill(index, batch->pages[leaf].data, first, batch->places[leaf]->centroid,
						  batch->rows + row, batch->locators + row,
						  (int) Min(SNN_BLOCK_ROWS, batch->parts[leaf]->end - row),
						  batch->build->scratch[thread]);
	}
}

static void
write_batch(SnnBuild *build, LeafBatch *batch)
{
	SnnIndex *index = build->index;
	size_t blocks = index->leaf.capacity / SNN_BLOCK_ROWS;

	snn_parallel_for(&build->host, batch->count * blocks, index->space.native ? Max(blocks, 1) : 1,
					 fill_blocks, batch);
	for (int i = 0; i < batch->count; i++)
	{
		Buffer buffer = snn_page_extend(index);
		SnnLink link = {BufferGetBlockNumber(buffer), false};

		memcpy(snn_change_page(snn_change_begin(index), buffer, true), batch->pages[i].data,
			   BLCKSZ);
		UnlockReleaseBuffer(buffer);
		set_link(index, batch->places[i]->owner, link);
		snn_build_advance(build, snn_leaf_header(batch->pages[i].data)->count);
	}
	batch->count = 0;
}

void
snn_build_write_leaves(SnnBuild *build, const SnnPartition *partition, const SnnPlace *places,
					   SnnRow *rows)
{
	size_t count = partition->parts[0].end;
	size_t *order = depth_first_order(partition);
	LeafBatch *batch = palloc(sizeof(LeafBatch));

	for (const SnnPart *part = partition->parts; part < partition->parts + partition->count; part++)
		if (!part->children && !part->region.one_sketch && part->end > part->begin)
			qsort(rows + part->begin, part->end - part->begin, sizeof(SnnRow), compare_sketches);
	batch->build = build;
	batch->rows = rows;
	batch->locators = snn_build_write_rows(build, rows, count);
	batch->count = 0;
	for (size_t i = 0; i < partition->count; i++)
	{
		const SnnPart *part = &partition->parts[order[i]];
		Page page = batch->pages[batch->count].data;

		if (part->children)
			continue;
		snn_leaf_init(page, places[order[i]].owner);
		snn_leaf_header(page)->count = part->end - part->begin;
		batch->parts[batch->count] = part;
		batch->places[batch->count] = &places[order[i]];
		if (++batch->count == LEAVES_A_BATCH)
			write_batch(build, batch);
	}
	write_batch(build, batch);
}
