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
#define MAX_TID_SLOT_BITS 10

/* For an index that is asked to be small: 5% fewer pages, and searches as much slower. */
#define SMALL_INDEX_LEAST_FILL 0.5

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

	/* For an index without values. */
	index->leaf.capacity = index->leaf.own_capacity = SNN_BLOCK_ROWS;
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
slot_bits_for(const SnnIndex *index)
{
	const SnnSpace *space = &index->space;
	size_t body = space->packed_size ? space->packed_size : space->stored_size;
	size_t item = sizeof(ItemIdData) + MAXALIGN(sizeof(SnnItemHeader) + body);

	/* Bare TIDs leave their pages partly empty where that is little beside their sketches. */
	if (index->values_in_table)
		return Max(MIN_SLOT_BITS,
				   Min(MAX_TID_SLOT_BITS, (int) pg_ceil_log2_32(4 * BLCKSZ / space->wide.bytes)));
	return Max(MIN_SLOT_BITS, Min(MAX_SLOT_BITS, (int) pg_ceil_log2_32(BLCKSZ / item)));
}

void
snn_index_set_length(SnnIndex *index, int length)
{
	const SnnColumn *column = index->column;

	index->space = snn_space_create(&column->metric, length,
									column->operator_error ? column->operator_error(length) : 0,
									(int) index->spared_bits);
	index->space.may_skip_shift = snn_index_has_balls(index);
	if (index->values_in_table)
		index->space.least_fill = SMALL_INDEX_LEAST_FILL;
	index->meta.length = length;
	index->meta.slot_bits = slot_bits_for(index);
	index->leaf = snn_leaf_layout(index);
	index->scratch = MemoryContextAlloc(index->context, index->space.scratch_size);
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

	if (index->meta.shift && !cache->shift)
	{
		SnnValue shift = snn_blob_read(index, index->meta.shift);

		sound = shift.size == index->space.shift_size;
		cache->shift = sound ? shift.data : NULL;
	}
	if (sound && index->meta.pivots && !cache->pivots.width)
	{
		SnnPivotSet set;

		sound = snn_pivots_unpack(&host, snn_blob_read(index, index->meta.pivots), &set) &&
				pivots_fit(index, &set);
		if (sound)
			cache->pivots = set;
	}
	if (sound && index->meta.encoder && !cache->encoder)
	{
		cache->encoder = index->space.ops->open_encoder(&index->space, &host,
														snn_blob_read(index, index->meta.encoder));
		sound = cache->encoder != NULL;
	}
	MemoryContextSwitchTo(caller);
	if (!sound)
		snn_report_corruption(index, SNN_META_BLOCK, "The stored pivots are malformed.");
	index->space.shift = cache->shift;
	index->space.encoder = index->meta.encoder ? cache->encoder : NULL;
	index->space.reach = index->reach;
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
		snn_index_set_length(index, meta.length);
	if (index->meta.slot_bits != meta.slot_bits ||
		(meta.shift != 0) != (index->space.shift_size != 0))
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
snn_index_add_shift(SnnIndex *index, int length, const SnnValue *values, int count)
{
	SnnHost host = snn_server_host(1);

	snn_index_set_length(index, length);
	if (index->space.shift_size)
		index->meta.shift =
			snn_blob_add(index, index->space.ops->train_shift(&index->space, &host, values, count));
}

SnnLocator
snn_index_add_encoder(SnnIndex *index, const SnnHost *host, const SnnRow *rows, size_t count,
					  bool is_hasty)
{
	SnnValue *values = palloc(sizeof(SnnValue) * count);
	SnnSpace space = index->space;

	space.has_format_3 = index->meta.version > 2;
	space.is_hasty = is_hasty;
	for (size_t i = 0; i < count; i++)
		values[i] = rows[i].stored;
	return snn_blob_add(
		index, space.ops->train_encoder(&space, host, values, (int) count, index->meta.seed));
}

void
snn_index_train_first_encoder(SnnIndex *index, const SnnRow *rows, size_t count, bool is_hasty)
{
	SnnHost host = snn_server_host(1);
	SnnRandom random = snn_random_stream(index->meta.seed, 0);
	SnnRow *sample = memcpy(palloc(sizeof(SnnRow) * count), rows, sizeof(SnnRow) * count);

	snn_rows_shuffle(sample, count, &random);

	SnnLocator encoder = snn_index_add_encoder(index, &host, sample, count, is_hasty);
	SnnMetaUpdate update = snn_meta_begin_update(index);

	if (!update.page->meta.encoder)
		update.page->meta.encoder = encoder;
	snn_meta_end_update(update);
	snn_index_refresh(index);
}
