/* A page joins its list at the front, in the record that makes it, and never leaves. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/base/compat.h"
#include "index/storage/item_write.h"
#include "index/storage/meta.h"
#include "index/storage/unranked_rows.h"

/* How many full pages are passed over while the metapage is locked. */
#define MOST_PASSED 16

static int
list_of(SnnItemKind kind)
{
	return kind == SNN_ITEM_NULL_ROW;
}

static bool
has_room(const SnnIndex *index, Buffer buffer)
{
	return PageGetFreeSpace(BufferGetPage(buffer)) >=
		   MAXALIGN(sizeof(SnnItemHeader) + snn_key_codes_size(&index->keys));
}

static void
put(const SnnIndex *index, Buffer buffer, Page page, const void *item, size_t size)
{
	if (!snn_page_add_item(page, item, size, InvalidOffsetNumber, false))
		snn_report_corruption(index, BufferGetBlockNumber(buffer),
							  "An item does not fit in the free space.");
}

/* Pages are added at the end of the file, so a list runs backwards and has no cycle. */
static BlockNumber
next_page(const SnnIndex *index, Buffer buffer)
{
	BlockNumber block = BufferGetBlockNumber(buffer);
	BlockNumber next = block;
	SnnItem link;

	if (snn_item_at(index, BufferGetPage(buffer), block, FirstOffsetNumber, &link) &&
		link.header.kind == SNN_ITEM_BLOB && link.body.size == sizeof(next))
		memcpy(&next, link.body.data, sizeof(next));
	if (next >= block)
		snn_report_corruption(index, block, "A list of NULL or NaN rows is broken.");
	return next;
}

static bool
try_page(SnnIndex *index, BlockNumber block, SnnItemImage row)
{
	if (!block)
		return false;

	Buffer buffer = snn_page_lock(index, block, SNN_PAGE_UNRANKED_ROWS, BUFFER_LOCK_EXCLUSIVE);
	bool fits = has_room(index, buffer);

	if (fits)
	{
		SnnChange change = snn_change_begin(index);

		put(index, buffer, snn_change_page(change, buffer, false), row.bytes, row.size);
		snn_change_commit(change);
	}
	UnlockReleaseBuffer(buffer);
	return fits;
}

/* Moves a block down its list to a page with room, and says whether it has found one. */
static bool
seek_room(SnnIndex *index, BlockNumber *block, int tries)
{
	bool found = false;

	while (*block && !found && tries-- > 0)
	{
		Buffer buffer = snn_page_lock(index, *block, SNN_PAGE_UNRANKED_ROWS, BUFFER_LOCK_SHARE);

		found = has_room(index, buffer);
		if (!found)
			*block = next_page(index, buffer);
		UnlockReleaseBuffer(buffer);
	}
	return found;
}

static void
make_room(SnnIndex *index, int list)
{
	SnnMetaUpdate update = snn_meta_begin_update(index);
	SnnUnrankedPages *pages = &update.page->unranked[list];
	BlockNumber first = pages->first;
	Buffer buffer = InvalidBuffer;

	if (!seek_room(index, &first, 1) && !seek_room(index, &pages->reusable, MOST_PASSED))
	{
		struct
		{
			SnnItemHeader header;
			BlockNumber next;
		} link = {{.kind = SNN_ITEM_BLOB}, pages->first};

		buffer = snn_page_extend(index);

		Page page = snn_change_page(update.change, buffer, true);

		snn_page_init(page, SNN_PAGE_UNRANKED_ROWS);
		put(index, buffer, page, &link, sizeof(link));

		/* Block numbers fall along a list (invariant 14). */
		Assert(BufferGetBlockNumber(buffer) > pages->first);
		pages->first = BufferGetBlockNumber(buffer);
	}
	index->unranked[list] = *pages;
	snn_meta_end_update(update);
	if (buffer)
		UnlockReleaseBuffer(buffer);
}

void
snn_unranked_row_add(SnnIndex *index, SnnItemKind kind, ItemPointer tid, const int64 *codes)
{
	SnnItem row = {.header = {*tid, kind}, .body = {codes, snn_key_codes_size(&index->keys)}};
	const SnnUnrankedPages *pages = &index->unranked[list_of(kind)];

	if (!snn_unranked_rows_are_listed(index))
	{
		snn_item_add(index, &row);
		return;
	}

	SnnItemImage image = snn_item_prepare(index, &row);

	while (!try_page(index, pages->first, image) && !try_page(index, pages->reusable, image))
	{
		CHECK_FOR_INTERRUPTS();
		make_room(index, list_of(kind));
	}
}

BlockNumber
snn_unranked_rows_first_page(const SnnIndex *index, SnnItemKind kind)
{
	return index->unranked[list_of(kind)].first;
}

BlockNumber
snn_unranked_rows_of_page(SnnIndex *index, SnnItemKind kind, BlockNumber block, SnnRowVisitor visit,
						  void *context)
{
	Buffer buffer = snn_page_lock(index, block, SNN_PAGE_UNRANKED_ROWS, BUFFER_LOCK_SHARE);
	Page page = BufferGetPage(buffer);
	BlockNumber next = next_page(index, buffer);
	OffsetNumber last = PageGetMaxOffsetNumber(page);
	SnnItem item;

	for (OffsetNumber offset = FirstOffsetNumber + 1; offset <= last; offset++)
	{
		if (!snn_item_at(index, page, block, offset, &item))
			continue;
		if (item.header.kind != kind)
			snn_report_corruption(index, block, "An item is in the list of another kind.");
		visit(context, 0, &item);
	}
	UnlockReleaseBuffer(buffer);
	return next;
}

void
snn_unranked_rows_reuse(SnnMetaPage *page)
{
	for (size_t list = 0; page->meta.version > 1 && list < lengthof(page->unranked); list++)
		page->unranked[list].reusable = page->unranked[list].first;
}
