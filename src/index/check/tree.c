/* The third pass of the check: the nodes, the leaves, and one entry for each visible row. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "index/check/passes.h"
#include "index/check/values.h"
#include "index/storage/item_read.h"
#include "index/storage/leaf.h"
#include "index/storage/open.h"
#include "index/tree/tour.h"

/* The nodes that the tour has just entered are those with the leaf on side 0, from the bottom. */
static void
check_new_nodes(const SnnTour *tour)
{
	const SnnSpace *space = &tour->index->space;

	for (size_t level = tour->depth; level-- > 0 && snn_tour_side(tour, level) == 0;)
	{
		const SnnSplit *split = snn_tour_split(tour, level);

		if (split->kind != SNN_SPLIT_PLANE)
			continue;

		/* With too steep a slope, an exact search would skip rows. */
		double slope =
			space->ops->slope(snn_space_cost(space, split->centroids[0], split->centroids[1]));

		if (!(split->slope >= 0 && split->slope <= slope * (1 + 1e-6)))
			snn_report_corruption(tour->index,
								  snn_locator_block(tour->index, tour->path[level]->link.target),
								  "A node's slope does not suit its centroids.");
	}
}

static const char *
entry_problem(const SnnTour *tour, int entry, SnnLocator locator, SnnRow *row)
{
	SnnIndex *index = tour->index;
	BlockNumber block = snn_locator_block(index, locator);
	SnnItem item;

	if (!snn_item_read(index, locator, &item) || item.header.kind != SNN_ITEM_ROW)
		return psprintf("Entry %d refers to a row on page %u that is missing.", entry, block);
	*row = snn_index_row(index, item.body, snn_tid_to_id(&item.header.tid), index->scratch);
	if (index->leaf.sketches &&
		snn_leaf_sketches(index, (Page) tour->leaf.data)[entry] != row->sketch)
		return psprintf("Entry %d has the wrong narrow sketch for its row on page %u.", entry,
						block);
	for (size_t level = 0; level < tour->depth; level++)
	{
		CHECK_FOR_INTERRUPTS();
		if (snn_split_side(&index->space, snn_tour_split(tour, level), row) !=
			snn_tour_side(tour, level))
			return psprintf("Entry %d has a row on page %u that a node on page %u sends elsewhere.",
							entry, block, snn_locator_block(index, tour->path[level]->link.target));
	}
	return NULL;
}

static const char *
block_problem(const SnnTour *tour, int first, int count)
{
	SnnIndex *index = tour->index;
	Page page = (Page) tour->leaf.data;
	const SnnLocator *locators = snn_leaf_locators(index, page);
	const SnnValue *centroid = snn_tour_slot(tour)->centroid;
	SnnRow rows[SNN_BLOCK_ROWS];
	SnnWideSketch sketches[SNN_BLOCK_ROWS];

	for (int i = 0; i < count; i++)
	{
		const char *problem = entry_problem(tour, first + i, locators[first + i], &rows[i]);

		if (problem)
			return problem;
	}

	/* Nothing reads the wide sketches of a root. */
	if (!centroid)
		return NULL;
	snn_leaf_wide_sketches(&index->space, centroid, rows, count, sketches, index->scratch);

	int entry = snn_wide_sketch_mismatch(index->space.wide, snn_leaf_blocks(index, page), first,
										 sketches, count);

	return entry < 0 ? NULL
					 : psprintf("Entry %d has the wrong wide sketch for its row on page %u and its "
								"centroid on page %u.",
								entry, snn_locator_block(index, locators[entry]),
								snn_owner_block(index, snn_tour_slot(tour)->owner));
}

static void
check_leaf(SnnCheck *check, SnnTour *tour)
{
	SnnIndex *index = check->index;
	BlockNumber block = snn_tour_slot(tour)->link.target;
	int count = (int) snn_leaf_header(tour->leaf.data)->count;

	/* The first split may have come since. */
	if (tour->depth > 0 && !index->space.encoder)
		snn_index_refresh(index);
	check_new_nodes(tour);
	for (int first = 0; first < count; first += SNN_BLOCK_ROWS)
	{
		const char *problem = block_problem(tour, first, Min(SNN_BLOCK_ROWS, count - first));

		/* VACUUM may have freed a slot since the leaf was copied, and another row taken it. */
		if (problem && snn_tour_repeat_if_changed(tour))
			return;
		if (problem)
			snn_report_corruption(index, block, problem);
		MemoryContextReset(CurrentMemoryContext);
	}
	for (int entry = 0; entry < count; entry++)
		snn_facts_add(&check->locators, snn_leaf_locators(index, tour->leaf.data)[entry], block);
	if (block < check->blocks)
		check->unreached_leaves[block / BITS_PER_BYTE] &= ~(1 << block % BITS_PER_BYTE);
}

/* A split is one WAL record, so not even a crash leaves a leaf behind. */
static void
check_all_reached(const SnnCheck *check)
{
	for (BlockNumber block = 0; block < check->blocks; block++)
		if (check->unreached_leaves[block / BITS_PER_BYTE] >> block % BITS_PER_BYTE & 1)
			snn_report_corruption(check->index, block, "No node leads to the leaf.");
}

static __attribute__((noreturn)) void
report_entries(SnnIndex *index, SnnLocator locator, int entries)
{
	BlockNumber block = snn_locator_block(index, locator);
	SnnItem item;

	if (!snn_item_read(index, locator, &item))
		snn_report_corruption(index, block, "A row has vanished.");

	SnnRow row = snn_index_row(index, item.body, snn_tid_to_id(&item.header.tid), index->scratch);

	snn_report_corruption(index, snn_tree_descend(index, &index->cache->root, &row)->link.target,
						  psprintf("The leaf has %d entries for item %d of page %u.", entries,
								   snn_locator_offset(index, locator), block));
}

static void
check_entry_counts(SnnCheck *check)
{
	uint64 locator;

	snn_facts_sort(&check->locators);

	int entries = snn_facts_next_unmatched(&check->locators, NULL, NULL, &locator);

	if (entries >= 0)
		report_entries(check->index, (SnnLocator) locator, entries);
}

void
snn_check_tree(SnnCheck *check)
{
	SnnTour *tour = snn_tour_begin(check->index);
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn leaf check", ALLOCSET_DEFAULT_SIZES);

	if (!tour)
		return;

	MemoryContext caller = MemoryContextSwitchTo(scratch);

	while (snn_tour_next(tour))
		check_leaf(check, tour);
	MemoryContextSwitchTo(caller);
	check_all_reached(check);
	check_entry_counts(check);
}
