/* The metapage. */
#include "postgres.h"

#include "core/kernels/packed.h"
#include "index/storage/meta.h"

/* Far more than locators can name. */
#define MOST_ROWS 1e15f

static bool
is_count(double count)
{
	return count >= 0 && count <= MOST_ROWS;
}

static bool
is_sound(const SnnIndex *index, const SnnMeta *meta)
{
	const SnnMetric *metric = &index->column->metric;
	int longest = snn_column_longest(index->column);
	int shortest = longest > 0 && meta->slot_bits > 0;

	if (meta->slot_bits == 0 &&
		(meta->shift || meta->encoder || meta->pivots || meta->root.is_node))
		return false;
	if (meta->layout != SNN_LAYOUT_TREE && (meta->layout != SNN_LAYOUT_BALLS || meta->version < 2 ||
											meta->width || meta->root.is_node))
		return false;
	if (index->spared_bits > BITS_PER_BYTE - SNN_FEWEST_PACKED_BITS)
		return false;
	if ((index->values_in_table || index->spills) &&
		(meta->version < 3 || meta->layout != SNN_LAYOUT_BALLS || !snn_metric_is_vector(metric)))
		return false;
	if (index->spills && (index->values_in_table || index->keys.leading))
		return false;
	if (meta->keys != index->keys.count || (meta->keys && meta->layout != SNN_LAYOUT_BALLS))
		return false;
	return meta->metric == metric->kind && meta->length >= shortest && meta->length <= longest &&
		   meta->width <= SNN_MAX_NARROW_BITS && (meta->width > 0) == (meta->pivots != 0) &&
		   (!meta->root.is_node || meta->encoder) && meta->max_error >= 0 && is_count(meta->rows) &&
		   is_count(meta->changes);
}

SnnMeta
snn_meta_read(SnnIndex *index)
{
	Buffer buffer = snn_page_lock(index, SNN_META_BLOCK, SNN_PAGE_META, BUFFER_LOCK_SHARE);
	const SnnMetaPage *page = snn_meta_contents(BufferGetPage(buffer));
	SnnMeta meta = page->meta;

	if (meta.layout == SNN_LAYOUT_BALLS)
		index->balls = page->balls;
	if (meta.version > 1)
	{
		memcpy(index->unranked, page->unranked, sizeof(index->unranked));
		index->spared_bits = page->spared_bits;
		index->sweeps = page->sweeps;
		index->reach = page->reach;
		index->values_in_table = page->values_in_table != 0;
		index->spills = page->spills != 0;
		index->by_leaves = page->by_leaves != 0;
		memcpy(index->signatures, page->signatures, sizeof(index->signatures));
	}
	UnlockReleaseBuffer(buffer);
	if (meta.magic == SNN_MAGIC && (meta.version < 1 || meta.version > SNN_FORMAT_VERSION))
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("index \"%s\" has unknown format version %u",
						RelationGetRelationName(index->relation), meta.version),
				 errdetail("This release of sketchnn reads versions 1 to %d.", SNN_FORMAT_VERSION),
				 errhint("Install the release that built the index, or REINDEX it.")));
	if (meta.magic != SNN_MAGIC || !is_sound(index, &meta))
		snn_report_corruption(index, SNN_META_BLOCK, "The metapage is malformed.");
	return meta;
}

static bool
curve_is_sound(const SnnCurve *curve)
{
	bool sound = curve->rows >= 1 && curve->rows <= MOST_ROWS;

	for (int stage = 0; stage < SNN_CURVE_STAGES; stage++)
		for (int level = 0; level < SNN_CURVE_LEVELS; level++)
		{
			SnnEffort effort = curve->efforts[stage][level];

			sound &= effort.candidates >= 1 && effort.candidates <= MOST_ROWS &&
					 effort.rerank >= 1 && effort.rerank <= MOST_ROWS;
		}
	return sound;
}

bool
snn_meta_read_curve(SnnIndex *index, SnnPriority priority, SnnCurve *curve)
{
	Buffer buffer = snn_page_lock(index, SNN_META_BLOCK, SNN_PAGE_META, BUFFER_LOCK_SHARE);

	*curve = snn_meta_contents(BufferGetPage(buffer))->curves[priority];
	UnlockReleaseBuffer(buffer);
	if (curve->rows != 0 && !curve_is_sound(curve))
		snn_report_corruption(index, SNN_META_BLOCK, "A recall curve is malformed.");
	return curve->rows > 0;
}

SnnMetaUpdate
snn_meta_begin_update(SnnIndex *index)
{
	SnnMetaUpdate update;

	update.buffer = snn_page_lock(index, SNN_META_BLOCK, SNN_PAGE_META, BUFFER_LOCK_EXCLUSIVE);
	update.change = snn_change_begin(index);

	Page page = snn_change_page(update.change, update.buffer, false);

	/* Earlier releases wrote a shorter structure.  WAL keeps zeros beyond pd_lower. */
	update.page = snn_meta_contents(page);
	((PageHeader) page)->pd_lower = (char *) (update.page + 1) - (char *) page;
	return update;
}

void
snn_meta_end_update(SnnMetaUpdate update)
{
	snn_change_commit(update.change);
	UnlockReleaseBuffer(update.buffer);
}

void
snn_meta_raise_version(SnnIndex *index)
{
	Assert(snn_index_has_balls(index));
	if (index->meta.version == SNN_FORMAT_VERSION)
		return;

	SnnMetaUpdate update = snn_meta_begin_update(index);

	index->meta.version = update.page->meta.version = SNN_FORMAT_VERSION;
	snn_meta_end_update(update);
}
