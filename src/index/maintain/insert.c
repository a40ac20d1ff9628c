/* Inserts a row: its item and its entry go in one WAL record. */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "utils/memutils.h"

#include "index/maintain/ball_insert.h"
#include "index/maintain/insert.h"
#include "index/maintain/tree_insert.h"
#include "index/recall/calibrate.h"
#include "index/storage/cache.h"
#include "index/storage/item_write.h"
#include "index/storage/meta.h"
#include "index/storage/unranked_rows.h"
#include "index/storage/open.h"
#include "index/storage/outdated.h"
#include "core/spaces/vector_form.h"

/* One row in this many is counted, that many times, so that writers rarely lock the metapage. */
#define COUNT_PERIOD 16

/* The largest error is raised with room to spare, for the same reason. */
#define ERROR_HEADROOM 1.25

/*
 * Under inner product, a counted row moves the reach by a power of their ratio.  Short rows are
 * common, and count little unless they are far shorter.  Within the tolerance no row counts.
 */
#define REACH_STEP 0.25
#define SHORT_ROW_STEP (REACH_STEP / 48)
#define FAR_SHORTER 0.02
#define REACH_TOLERANCE 1.1

typedef struct Inserter
{
	SnnIndex *index;
	MemoryContext row_context;
} Inserter;

/* The first value fixes the length and the shift.  If two backends race, the first one's counts. */
static void
set_shift(SnnIndex *index, SnnValue value)
{
	snn_index_add_shift(index, snn_column_length(index->column, value), &value, 1);

	SnnMetaUpdate update = snn_meta_begin_update(index);
	SnnMeta *meta = &update.page->meta;

	if (meta->slot_bits == 0)
	{
		/* Nothing can depend on the shift yet (invariant 2). */
		Assert(!meta->shift && !meta->encoder);
		meta->slot_bits = index->meta.slot_bits;
		meta->length = index->meta.length;
		meta->shift = index->meta.shift;
	}
	snn_meta_end_update(update);
	snn_index_refresh(index);
}

static void
explain_length(void *relation)
{
	errcontext(
		"index \"%s\" keeps the length of its first value, even a deleted one, until REINDEX",
		RelationGetRelationName((Relation) relation));
}

static void
check_length(const SnnIndex *index, SnnValue value)
{
	ErrorContextCallback context = {error_context_stack, explain_length, index->relation};

	error_context_stack = &context;
	snn_column_check_length(index->column, index->meta.length,
							snn_column_length(index->column, value));
	error_context_stack = context.previous;
}

static void
raise_max_error(SnnIndex *index, double error)
{
	SnnMetaUpdate update = snn_meta_begin_update(index);

	update.page->meta.max_error = fmax(update.page->meta.max_error, error * ERROR_HEADROOM);
	snn_meta_end_update(update);
}

static void
follow_reach(const SnnIndex *index, SnnValue stored, SnnMetaPage *page)
{
	const SnnSpace *space = &index->space;

	if (space->metric->kind != SNN_METRIC_INNER_PRODUCT || !space->encoder ||
		!snn_index_has_balls(index))
		return;

	double reach = snn_vector_reach(space);
	double length = sqrt(snn_vector_stored_square(space, stored));
	double ratio = reach > 0 ? length / reach : 0;

	if (reach == 0)
		page->reach = (float) fmin(FLT_MAX, length);
	else if (ratio > REACH_TOLERANCE || (ratio > 0 && ratio < 1 / REACH_TOLERANCE))
		page->reach = (float) fmin(
			FLT_MAX,
			reach * pow(ratio, ratio > 1 || ratio < FAR_SHORTER ? REACH_STEP : SHORT_ROW_STEP));
}

static void
count_row(SnnIndex *index, SnnValue stored)
{
	SnnMetaUpdate update = snn_meta_begin_update(index);

	follow_reach(index, stored, update.page);
	update.page->meta.rows += COUNT_PERIOD;
	update.page->meta.changes += COUNT_PERIOD;

	bool calibrate = snn_calibration_claim(index, update.page, true);

	snn_meta_end_update(update);
	if (calibrate)
		snn_calibrate(index);
}

static void
insert_value(SnnIndex *index, Relation table, SnnValue value, const int64 *codes, ItemPointer tid)
{
	if (!snn_index_has_values(index))
		set_shift(index, value);
	check_length(index, value);

	SnnValue stored =
		snn_space_store(&index->space, value, palloc(index->space.stored_size), index->scratch);

	if (!stored.data)
	{
		snn_unranked_row_add(index, SNN_ITEM_NAN_ROW, tid, codes);
		return;
	}
	if (snn_metric_is_vector(index->space.metric) && snn_vector_skips_shift(&index->space, stored))
		snn_meta_raise_version(index);
	if (snn_space_error(&index->space, stored) > index->meta.max_error)
		raise_max_error(index, snn_space_error(&index->space, stored));

	SnnRow row = snn_index_row(index, stored, snn_tid_to_id(tid), index->scratch);
	SnnItemImage image =
		snn_item_prepare(index, &(SnnItem){.header = {*tid, SNN_ITEM_ROW}, .body = stored});

	row.codes = codes;
	if (snn_index_has_balls(index))
		snn_ball_insert(index, table, &row, &image);
	else
		snn_tree_insert(index, &row, &image);
	if (snn_mix64(row.id) % COUNT_PERIOD == 0)
		count_row(index, stored);
}

static Inserter *
inserter_for(Relation relation, IndexInfo *info)
{
	Inserter *inserter = info->ii_AmCache;

	if (inserter)
	{
		inserter->index->relation = relation;
		snn_index_refresh(inserter->index);
		return inserter;
	}

	MemoryContext caller = MemoryContextSwitchTo(info->ii_Context);

	inserter = palloc(sizeof(Inserter));
	inserter->index = snn_index_open(relation);
	inserter->row_context =
		AllocSetContextCreate(info->ii_Context, "sketchnn insert", ALLOCSET_DEFAULT_SIZES);
	info->ii_AmCache = inserter;
	MemoryContextSwitchTo(caller);
	return inserter;
}

bool
snn_insert(Relation relation, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
		   IndexUniqueCheck unique, bool unchanged, IndexInfo *info)
{
	Inserter *inserter = inserter_for(relation, info);
	SnnIndex *index = inserter->index;
	MemoryContext caller = MemoryContextSwitchTo(inserter->row_context);
	const int64 *codes = snn_key_codes(&index->keys, values, isnull);

	snn_record_signatures(index);
	snn_cache_trim(index);
	if (isnull[index->keys.leading])
		snn_unranked_row_add(index, SNN_ITEM_NULL_ROW, tid, codes);
	else
		insert_value(index, heap, index->column->decode(index->column, values[index->keys.leading]),
					 codes, tid);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(inserter->row_context);
	return false;
}
