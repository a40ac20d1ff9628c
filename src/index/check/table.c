/* The second pass of the check: merges the row items, sorted by their rows, with the table. */
#include "postgres.h"

#include "access/tableam.h"

#include "index/base/compat.h"
#include "index/check/passes.h"
#include "index/check/values.h"
#include "index/storage/item_read.h"

/* The rows of one table page come in no order, since a HOT chain goes by its root. */
typedef struct Merge
{
	SnnCheck *check;
	BlockNumber table_blocks;
	BlockNumber block;
	uint64 places[MaxOffsetNumber + 1]; /* of the unmatched items of that page's rows, or 0 */
	OffsetNumber last;					/* no place is set beyond */
} Merge;

static __attribute__((noreturn)) void
report_item(const Merge *merge, uint64 place, uint64 row, const char *problem)
{
	ItemPointerData item = snn_id_to_tid(place);
	ItemPointerData tid = snn_id_to_tid(row);

	snn_report_corruption(merge->check->index, ItemPointerGetBlockNumber(&item),
						  psprintf("Item %d, for table row (%u,%d), %s.", item.ip_posid,
								   ItemPointerGetBlockNumber(&tid), tid.ip_posid, problem));
}

static bool
is_visible(const Merge *merge, uint64 row)
{
	ItemPointerData tid = snn_id_to_tid(row);
	const SnnTableRows *rows = merge->check->rows;

	return table_index_fetch_tuple_check(rows->table, &tid, rows->snapshot, NULL);
}

/* An item that no row has claimed is harmless if its row is dead or newer than the snapshot. */
static void
check_unclaimed(const Merge *merge, uint64 place, uint64 row)
{
	if (is_visible(merge, row))
		report_item(merge, place, row, "stands for a row that the index should not have");
}

static void
finish_table_page(Merge *merge)
{
	for (; merge->last > 0; merge->last--)
	{
		ItemPointerData tid;

		ItemPointerSet(&tid, merge->block, merge->last);
		if (merge->places[merge->last])
			check_unclaimed(merge, merge->places[merge->last], snn_tid_to_id(&tid));
		merge->places[merge->last] = 0;
	}
}

/* Takes the items of all table pages up to this one. */
static void
advance_to(Merge *merge, BlockNumber block)
{
	SnnFacts *items = &merge->check->items;

	finish_table_page(merge);
	merge->block = block;
	while (items->more && items->next.key >> 16 <= block)
	{
		SnnFact item = snn_facts_take(items);
		ItemPointerData tid = snn_id_to_tid(item.key);

		if (ItemPointerGetBlockNumber(&tid) >= merge->table_blocks ||
			tid.ip_posid > MaxOffsetNumber)
			report_item(merge, item.value, item.key, "points outside the table");
		if (ItemPointerGetBlockNumber(&tid) < block)
			check_unclaimed(merge, item.value, item.key);
		else if (merge->places[tid.ip_posid] && is_visible(merge, item.key))
			report_item(merge, item.value, item.key,
						psprintf("repeats an item on page %u",
								 (BlockNumber) (merge->places[tid.ip_posid] >> 16)));
		else
		{
			merge->places[tid.ip_posid] = item.value;
			merge->last = tid.ip_posid;
		}
	}
}

/* By its place, since a row without a value may lie in a slot that no locator can name. */
static bool
read_item(SnnIndex *index, ItemPointerData place, SnnItem *item)
{
	BlockNumber block = ItemPointerGetBlockNumber(&place);
	Buffer buffer = snn_page_pin(index, block);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	if (snn_page_has_items(index, buffer) &&
		snn_item_at(index, BufferGetPage(buffer), block, place.ip_posid, item))
		return snn_item_detach(index, buffer, item);
	UnlockReleaseBuffer(buffer);
	return false;
}

/* The padding in what an expression returns need not be the same each time. */
static bool
differs_in_padding(const SnnIndex *index, SnnValue found, SnnValue expected)
{
	const SnnMetric *metric = index->space.metric;

	return metric->kind == SNN_METRIC_CUSTOM &&
		   index->relation->rd_index->indkey.values[index->keys.leading] == 0 &&
		   found.size == expected.size && metric->distance(metric, found, expected) == 0;
}

/* Release 1.0 gave no vector an infinite error, and 1.1 let none skip the shift. */
static bool
is_as_released_earlier(const SnnIndex *index, SnnValue found, SnnValue value)
{
	SnnSpace space = index->space;

	space.operator_error = index->meta.version == 1 ? 0 : space.operator_error;
	space.may_skip_shift = false;
	return snn_metric_is_vector(space.metric) &&
		   snn_stored_values_match(
			   &space, found,
			   snn_space_store(&space, value, palloc(space.stored_size), index->scratch));
}

static bool
item_has_value(SnnIndex *index, const SnnItem *item, NullableDatum datum)
{
	if (datum.isnull || item->header.kind == SNN_ITEM_NULL_ROW)
		return datum.isnull && item->header.kind == SNN_ITEM_NULL_ROW;

	SnnValue value = index->column->decode(index->column, datum.value);

	if (!snn_index_has_values(index) ||
		snn_column_length(index->column, value) != index->meta.length)
		return false;

	SnnValue stored =
		snn_space_store(&index->space, value, palloc(index->space.stored_size), index->scratch);

	if (!stored.data || item->header.kind != SNN_ITEM_ROW)
		return !stored.data && item->header.kind == SNN_ITEM_NAN_ROW;
	return snn_stored_values_match(&index->space, item->body, stored) ||
		   differs_in_padding(index, item->body, stored) ||
		   is_as_released_earlier(index, item->body, value);
}

static __attribute__((noreturn)) void
report_missing_row(const SnnTableRows *rows, ItemPointer tid)
{
	ereport(ERROR,
			(errcode(ERRCODE_INDEX_CORRUPTED),
			 errmsg("index \"%s\" is corrupted: it lacks a row of table page %u",
					RelationGetRelationName(rows->index), ItemPointerGetBlockNumber(tid)),
			 errdetail("Row (%u,%d) of table \"%s\" has no item.", ItemPointerGetBlockNumber(tid),
					   tid->ip_posid, RelationGetRelationName(rows->table)),
			 errhint("Please REINDEX it.")));
	pg_unreachable();
}

static void
check_row(void *context, ItemPointer tid, const Datum *values, const bool *nulls)
{
	Merge *merge = context;
	SnnIndex *index = merge->check->index;
	NullableDatum value = {values[index->keys.leading], nulls[index->keys.leading]};
	SnnItem item;

	if (ItemPointerGetBlockNumber(tid) != merge->block)
		advance_to(merge, ItemPointerGetBlockNumber(tid));

	uint64 place_id = merge->places[tid->ip_posid];
	ItemPointerData place = snn_id_to_tid(place_id);

	if (!place_id)
		report_missing_row(merge->check->rows, tid);
	merge->places[tid->ip_posid] = 0;
	if (!read_item(index, place, &item))
		report_item(merge, place_id, snn_tid_to_id(tid), "has a broken chain of fragments");
	if (!item_has_value(index, &item, value))
		report_item(merge, place_id, snn_tid_to_id(tid), "does not hold that row's value");

	const int64 *codes = snn_key_codes(&index->keys, values, nulls);

	if (item.header.kind != SNN_ITEM_ROW)
	{
		if (snn_codes_hash(merge->check, item.body.data) != snn_codes_hash(merge->check, codes))
			report_item(merge, place_id, snn_tid_to_id(tid), "does not hold that row's keys");
		return;
	}
	if (snn_space_error(&index->space, item.body) > index->meta.max_error)
		snn_report_corruption(index, SNN_META_BLOCK,
							  psprintf("A value on page %u has more than the largest error.",
									   ItemPointerGetBlockNumber(&place)));
	snn_facts_add(&merge->check->locators,
				  snn_entry_fact(
					  merge->check,
					  snn_locator(index, ItemPointerGetBlockNumber(&place), place.ip_posid), codes),
				  SNN_FACT_VISIBLE);
}

void
snn_check_table(SnnCheck *check)
{
	Merge *merge = palloc0(sizeof(Merge));

	merge->check = check;
	merge->table_blocks = snn_table_is_heap(check->rows->table)
							  ? RelationGetNumberOfBlocks(check->rows->table)
							  : InvalidBlockNumber;
	merge->block = InvalidBlockNumber;
	snn_facts_sort(&check->items);
	snn_table_rows_visit(check->rows, check_row, merge);
	advance_to(merge, InvalidBlockNumber);
}
