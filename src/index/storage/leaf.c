/* Leaf pages. */
#include "postgres.h"

#include "core/base/vectorize.h"
#include "index/storage/leaf.h"

/* Where scores do not estimate costs, a walk takes the cost to every centroid of a page. */
#define CAPACITY_WITHOUT_ESTIMATES 48

/* Of a page, for a ball's own rows.  Few balls are full, so nearly all guests find room. */
#define OWN_SEVENTHS 4

SNN_INLINE void
find_sketch_loop(const uint32 *sketches, int count, uint32 sketch, SnnEntryRange *range)
{
	int begin = count;
	int end = 0;

#pragma omp simd reduction(min : begin) reduction(max : end)
	for (int i = 0; i < count; i++)
	{
		int first = sketches[i] == sketch ? i : count;
		int last = sketches[i] == sketch ? i + 1 : 0;

		begin = Min(begin, first);
		end = Max(end, last);
	}
	*range = (SnnEntryRange){begin, end};
}
SNN_VECTORIZE(find_sketch, (const uint32 *sketches, int count, uint32 sketch, SnnEntryRange *range),
			  (sketches, count, sketch, range))

SnnEntryRange
snn_leaf_find_sketch(const SnnIndex *index, Page page, uint32 sketch)
{
	int count = (int) snn_leaf_header(page)->count;
	SnnEntryRange range;

	/* Whole blocks spare the loop its tail. */
	find_sketch(index->space.metric->simd, snn_leaf_sketches(index, page),
				TYPEALIGN(SNN_BLOCK_ROWS, count), sketch, &range);
	range.end = Min(range.end, count);
	return range;
}

SnnLeafLayout
snn_leaf_layout(const SnnIndex *index)
{
	const SnnMeta *meta = &index->meta;
	SnnWideFormat format = index->space.wide;
	bool balls = meta->layout == SNN_LAYOUT_BALLS;
	bool estimates = format.has_factors || meta->metric == SNN_METRIC_EDIT;
	size_t block = snn_block_size(format);
	size_t extra = balls			 ? sizeof(ItemPointerData) + meta->keys * sizeof(int64)
				   : meta->width > 0 ? sizeof(uint32)
									 : 0;
	int blocks =
		(int) ((BLCKSZ - SNN_LEAF_DATA) / (block + SNN_BLOCK_ROWS * (sizeof(SnnLocator) + extra)));
	SnnLeafLayout layout = {blocks * SNN_BLOCK_ROWS};
	int locators_size = layout.capacity * (int) sizeof(SnnLocator);

	/* What a search reads of a ball lies in one piece, and so in few pages of memory. */
	layout.blocks = SNN_LEAF_DATA + (balls ? locators_size : 0);
	layout.locators = SNN_LEAF_DATA + (balls ? 0 : (int) (blocks * block));
	if (extra > 0)
		*(balls ? &layout.targets : &layout.sketches) =
			SNN_LEAF_DATA + (int) (blocks * block) + locators_size;
	if (meta->keys)
		layout.codes = layout.targets + layout.capacity * (int) sizeof(ItemPointerData);
	layout.own_capacity = index->spills ? layout.capacity * OWN_SEVENTHS / 7 : layout.capacity;
	layout.inner_capacity = Min(layout.capacity * 2 / 3,
								estimates ? SNN_MOST_INNER_ENTRIES : CAPACITY_WITHOUT_ESTIMATES);
	return layout;
}

void
snn_leaf_init(Page page, SnnOwner owner)
{
	snn_page_init(page, SNN_PAGE_LEAF);
	snn_leaf_header(page)->owner = owner;
}

void
snn_leaf_put(const SnnIndex *index, Page page, int entry, SnnLocator locator, uint32 sketch,
			 const SnnWideSketch *wide)
{
	snn_block_put(index->space.wide, snn_leaf_blocks(index, page), entry, wide);
	snn_leaf_locators(index, page)[entry] = locator;
	if (index->leaf.sketches)
		snn_leaf_sketches(index, page)[entry] = sketch;
}

void
snn_leaf_move(const SnnIndex *index, Page page, int from, int to)
{
	SnnWideSketch wide;

	snn_block_get(index->space.wide, snn_leaf_blocks(index, page), from, &wide);
	snn_leaf_put(index, page, to, snn_leaf_locators(index, page)[from],
				 index->leaf.sketches ? snn_leaf_sketches(index, page)[from] : 0, &wide);
}

void
snn_leaf_wide_sketches(const SnnSpace *space, const SnnValue *centroid, const SnnRow *rows,
					   int count, SnnWideSketch *sketches, void *scratch)
{
	SnnValue values[SNN_BLOCK_ROWS];

	for (int i = 0; i < count; i++)
		values[i] = rows[i].stored;
	if (centroid)
		space->ops->sketch(space, *centroid, values, count, sketches, scratch);
	else
		memset(sketches, 0, sizeof(SnnWideSketch) * count);
}

void
snn_leaf_fill(const SnnIndex *index, Page page, int first, const SnnValue *centroid,
			  const SnnRow *rows, const SnnLocator *locators, int count, void *scratch)
{
	SnnWideSketch sketches[SNN_BLOCK_ROWS];

	snn_leaf_wide_sketches(&index->space, centroid, rows, count, sketches, scratch);
	for (int i = 0; i < count; i++)
		snn_leaf_put(index, page, first + i, locators[i], rows[i].sketch, &sketches[i]);
}
