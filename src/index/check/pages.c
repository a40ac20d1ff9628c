/* The first pass of the check: each page by itself, in order. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/check/passes.h"
#include "index/storage/item_read.h"
#include "index/storage/meta.h"
#include "index/storage/unranked_rows.h"
#include "index/storage/open.h"

static void
check_metapage(SnnIndex *index)
{
	SnnCurve curve;

	/* Reading is checking. */
	for (int priority = 0; priority < SNN_CURVES; priority++)
		snn_meta_read_curve(index, priority, &curve);
}

static const char *
item_problem(const SnnIndex *index, SnnPageKind page, OffsetNumber offset, const SnnItem *item)
{
	const SnnItemHeader *header = &item->header;

	if (header->chained > 1 || (header->chained && header->kind == SNN_ITEM_FRAGMENT))
		return "is malformed";

	if (snn_item_is_unranked(header->kind) && page != SNN_PAGE_UNRANKED_ROWS &&
		snn_unranked_rows_are_listed(index))
		return "has no value, and is not in the list of such rows";

	/* VACUUM would take it for a part of that row. */
	if ((header->kind == SNN_ITEM_NODE || header->kind == SNN_ITEM_BLOB ||
		 header->kind == SNN_ITEM_CENTROID) &&
		ItemPointerIsValid(&header->tid))
		return "is not a row, but names one";
	if (header->kind != SNN_ITEM_ROW)
		return NULL;
	if (!snn_index_has_values(index))
		return "has a value, though the metapage says that none has";
	if (offset > 1 << index->meta.slot_bits)
		return "is in a slot that no entry can name";
	return NULL;
}

static void
check_items(SnnCheck *check, const char *page, BlockNumber block)
{
	SnnIndex *index = check->index;
	OffsetNumber last = PageGetMaxOffsetNumber((Page) page);

	snn_items_check_layout(index, page, block);

	/* The first value may have come since. */
	if (!snn_index_has_values(index))
		snn_index_refresh(index);
	for (OffsetNumber offset = 1; offset <= last; offset++)
	{
		ItemPointerData place;
		SnnItem item;

		if (!snn_item_at(index, page, block, offset, &item))
			continue;

		const char *problem = item_problem(index, snn_page_kind(page), offset, &item);

		if (problem)
			snn_report_corruption(index, block, psprintf("Item %d %s.", offset, problem));
		ItemPointerSet(&place, block, offset);
		if (snn_item_is_row(item.header.kind))
			snn_facts_add(&check->items, snn_tid_to_id(&item.header.tid), snn_tid_to_id(&place));
	}
}

/* Copies the page, if it is an item page. */
static bool
read_page(SnnCheck *check, BlockNumber block, BufferAccessStrategy strategy, char *copy)
{
	SnnIndex *index = check->index;
	Buffer buffer = ReadBufferExtended(index->relation, MAIN_FORKNUM, block, RBM_NORMAL, strategy);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	bool has_items = snn_page_has_items(index, buffer);

	if (has_items)
		memcpy(copy, BufferGetPage(buffer), BLCKSZ);
	else if (!PageIsNew(BufferGetPage(buffer)))
	{
		snn_page_check(index, buffer, snn_bucket_page_kind(index));
		check->unreached_leaves[block / BITS_PER_BYTE] |= 1 << block % BITS_PER_BYTE;
	}
	UnlockReleaseBuffer(buffer);
	return has_items;
}

static void
overlook_row(void *context, SnnLocator locator, const SnnItem *item)
{
}

/* The lists are read after the pages, so they have at least those that were met. */
static void
check_unranked_lists(SnnIndex *index, int64 pages)
{
	snn_meta_read(index);
	for (SnnItemKind kind = SNN_ITEM_NAN_ROW; kind <= SNN_ITEM_NULL_ROW; kind++)
		for (BlockNumber block = snn_unranked_rows_first_page(index, kind); block; pages--)
		{
			CHECK_FOR_INTERRUPTS();
			block = snn_unranked_rows_of_page(index, kind, block, overlook_row, NULL);
		}
	if (pages > 0)
		snn_report_corruption(index, SNN_META_BLOCK, "A page of NULL or NaN rows is in no list.");
}

void
snn_check_pages(SnnCheck *check)
{
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);
	PGAlignedBlock copy;
	int64 unranked_pages = 0;

	check_metapage(check->index);
	for (BlockNumber block = SNN_META_BLOCK + 1; block < check->blocks; block++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!read_page(check, block, strategy, copy.data))
			continue;
		check_items(check, copy.data, block);
		unranked_pages += snn_page_kind(copy.data) == SNN_PAGE_UNRANKED_ROWS;
	}
	check_unranked_lists(check->index, unranked_pages);
	FreeAccessStrategy(strategy);
}
