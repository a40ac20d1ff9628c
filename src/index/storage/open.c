/* Opens an index, and keeps its space in step with the metapage. */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "index/base/server_host.h"
#include "index/columns/opclass.h"
#include "index/storage/cache.h"
#include "index/storage/item.h"
#include "index/storage/item_read.h"
#include "index/storage/item_write.h"
#include "index/storage/leaf.h"
#include "index/storage/meta.h"
#include "index/storage/open.h"

#define MIN_SLOT_BITS 5
#define MAX_SLOT_BITS 8

static SnnIndex *
allocate_index(Relation relation, ForkNumber fork)
{
	SnnIndex *index = palloc0(sizeof(SnnIndex));

	index->relation = relation;
	index->fork = fork;
	index->context = CurrentMemoryContext;
	index->column = snn_column_of_index(relation);
	index->keys = snn_keys_of_index(relation);
	index->item_target = InvalidBlockNumber;
	index->leaf.capacity = SNN_BLOCK_ROWS; /* for an index without values */
	return index;
}

SnnIndex *
snn_index_open(Relation relation)
{
	SnnIndex *index = allocate_index(relation, MAIN_FORKNUM);

	snn_index_refresh(index);
	return index;
}

SnnIndex *
snn_index_open_uncached(Relation relation)
{
	SnnIndex *index = allocate_index(relation, MAIN_FORKNUM);

	index->uncached = true;
	snn_index_refresh(index);
	return index;
}

SnnIndex *
snn_index_begin_build(Relation relation, ForkNumber fork)
{
	SnnIndex *index = allocate_index(relation, fork);

	index->building = true;
	return index;
}

/* Enough for a page full of rows, and no more: the other bits of a locator number the blocks. */
static int
slot_bits_for(const SnnSpace *space)
{
	size_t body = space->packed_size ? space->packed_size : space->stored_size;
	size_t item = sizeof(ItemIdData) + MAXALIGN(sizeof(SnnItemHeader) + body);
	int bits = (int) pg_ceil_log2_32(BLCKSZ / item);

	return Max(MIN_SLOT_BITS, Min(MAX_SLOT_BITS, bits));
}

static void
set_length(SnnIndex *index, int length)
{
	const SnnColumn *column = index->column;

	index->space = snn_space_create(&column->metric, length,
									column->operator_error ? column->operator_error(length) : 0,
									(int) index->spared_bits);
	index->meta.length = length;
	index->meta.slot_bits = slot_bits_for(&index->space);
	index->leaf = snn_leaf_layout(index->space.wide, &index->meta);
	index->scratch = MemoryContextAlloc(index->context, index->space.scratch_size);
}

static SnnValue
load_blob(SnnIndex *index, SnnLocator locator)
{
	SnnItem item;

	if (!snn_item_read(index, locator, &item) || item.header.kind != SNN_ITEM_BLOB)
		snn_report_corruption(index, snn_locator_block(index, locator),
							  "An item that the metapage refers to is missing.");
	return item.body;
}

static bool
pivots_fit(const SnnIndex *index, const SnnPivotSet *set)
{
	uint32 size = snn_metric_is_vector(&index->column->metric) ? sizeof(float) * index->meta.length
															   : index->space.stored_size;

	for (int i = 0; size && i < set->width; i++)
		if (set->pivots[i].center.size != size ||
			(set->pivots[i].other.data && set->pivots[i].other.size != size))
			return false;
	return set->width == index->meta.width;
}

/* Each part is set once in an index's life, so whatever the cache has is right. */
void
snn_index_load_space(SnnIndex *index)
{
	SnnCache *cache = index->cache;
	MemoryContext caller = MemoryContextSwitchTo(cache->context);
	SnnHost host = snn_server_host(1);
	bool sound = true;

	if (index->meta.shape && !cache->shape)
	{
		SnnValue shape = load_blob(index, index->meta.shape);

		sound = shape.size == index->space.shape_size;
		cache->shape = sound ? shape.data : NULL;
	}
	if (sound && index->meta.pivots && !cache->pivots.width)
	{
		SnnPivotSet set;

		sound = snn_pivots_unpack(&host, load_blob(index, index->meta.pivots), &set) &&
				pivots_fit(index, &set);
		if (sound)
			cache->pivots = set;
	}
	if (sound && index->meta.filter && !cache->filter)
	{
		cache->filter = index->space.ops->open_filter(&index->space, &host,
													  load_blob(index, index->meta.filter));
		sound = cache->filter != NULL;
	}
	MemoryContextSwitchTo(caller);
	if (!sound)
		snn_report_corruption(index, SNN_META_BLOCK, "The stored pivots are malformed.");
	index->space.shape = cache->shape;
	index->space.filter = index->meta.filter ? cache->filter : NULL;
	index->pivots = cache->pivots;
}

void
snn_index_refresh(SnnIndex *index)
{
	SnnMeta meta = snn_meta_read(index);
	bool resized = meta.slot_bits != index->meta.slot_bits || meta.length != index->meta.length;

	index->meta = meta;
	if (!index->cache || index->cache->build_id != meta.build_id)
		snn_cache_attach(index);
	if (!snn_index_has_values(index))
		return;
	if (resized)
		set_length(index, meta.length);
	if (index->meta.slot_bits != meta.slot_bits ||
		(meta.shape != 0) != (index->space.shape_size != 0))
		snn_report_corruption(index, SNN_META_BLOCK,
							  "The metapage does not suit the length of the values.");
	snn_index_load_space(index);
}

SnnRow
snn_index_row(const SnnIndex *index, SnnValue stored, uint64 id, void *scratch)
{
	SnnRow row = {stored, id};

	if (index->meta.width > 0)
		row.sketch = snn_narrow_sketch(index->space.metric, &index->pivots,
									   snn_space_restore(&index->space, stored, scratch), NULL);
	return row;
}

void
snn_index_add_shape(SnnIndex *index, int length, const SnnValue *values, int count)
{
	SnnHost host = snn_server_host(1);

	set_length(index, length);
	if (index->space.shape_size)
		index->meta.shape =
			snn_blob_add(index, index->space.ops->train_shape(&index->space, &host, values, count));
}

SnnLocator
snn_index_add_filter(SnnIndex *index, const SnnHost *host, const SnnRow *rows, size_t count)
{
	SnnValue *values = palloc(sizeof(SnnValue) * count);

	for (size_t i = 0; i < count; i++)
		values[i] = rows[i].stored;
	return snn_blob_add(index, index->space.ops->train_filter(&index->space, host, values,
															  (int) count, index->meta.seed));
}

void
snn_index_train_first_filter(SnnIndex *index, const SnnRow *rows, size_t count)
{
	SnnHost host = snn_server_host(1);
	SnnRandom random = snn_random_stream(index->meta.seed, 0);
	SnnRow *sample = memcpy(palloc(sizeof(SnnRow) * count), rows, sizeof(SnnRow) * count);

	snn_rows_shuffle(sample, count, &random);

	SnnLocator filter = snn_index_add_filter(index, &host, sample, count);
	SnnMetaUpdate update = snn_meta_begin_update(index);

	if (!update.page->meta.filter)
		update.page->meta.filter = filter;
	snn_meta_end_update(update);
	snn_index_refresh(index);
}
