/* Reads items, trusting nothing on the page. */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#include "index/storage/item.h"
#include "index/storage/item_read.h"
#include "index/storage/table_values.h"

static bool
body_is_sound(const SnnIndex *index, const SnnItem *item)
{
	if (snn_item_is_unranked(item->header.kind))
		return !item->header.chained && item->body.size == snn_key_codes_size(&index->keys);
	if (snn_item_is_in_table(index, item))
		return !item->header.chained && item->body.size == 0;
	if (item->header.chained)
		return item->body.size == sizeof(SnnChain);
	if (item->header.kind == SNN_ITEM_ROW || item->header.kind == SNN_ITEM_CENTROID)
		return index->space.stored_size == 0 || item->body.size == index->space.stored_size ||
			   snn_item_is_packed(index, item);
	if (item->header.kind == SNN_ITEM_FRAGMENT)
		return item->body.size > sizeof(SnnChain);
	return item->header.kind >= SNN_ITEM_ROW && item->header.kind <= SNN_ITEM_FRAGMENT;
}

const char *
snn_item_parse(const SnnIndex *index, const char *page, OffsetNumber offset, SnnItem *item)
{
	ItemIdData pointer = *snn_line_pointer(page, offset);
	const char *bytes = page + pointer.lp_off;
	size_t fixed = sizeof(SnnItemHeader);

	if (pointer.lp_off < ((const PageHeaderData *) page)->pd_upper ||
		pointer.lp_off % MAXIMUM_ALIGNOF != 0 || pointer.lp_len < fixed ||
		pointer.lp_off + pointer.lp_len > BLCKSZ)
		return "A line pointer is out of bounds.";
	memcpy(&item->header, bytes, fixed);
	if (pointer.lp_len < fixed + snn_item_fixed_size(item->header.kind))
		return "A node or a centroid is cut short.";
	if (item->header.kind == SNN_ITEM_NODE)
		memcpy(&item->node, bytes + fixed, sizeof(SnnNodeHeader));
	else if (item->header.kind == SNN_ITEM_CENTROID)
		memcpy(&item->centroid, bytes + fixed, sizeof(SnnCentroidHeader));
	fixed += snn_item_fixed_size(item->header.kind);
	item->body = (SnnValue){bytes + fixed, pointer.lp_len - fixed};
	if (!body_is_sound(index, item) ||
		(snn_item_is_row(item->header.kind) && !ItemPointerIsValid(&item->header.tid)))
		return "An item is malformed.";
	return NULL;
}

bool
snn_item_at(const SnnIndex *index, const char *page, BlockNumber block, OffsetNumber offset,
			SnnItem *item)
{
	if (offset > PageGetMaxOffsetNumber((Page) page) ||
		!ItemIdIsUsed(snn_line_pointer(page, offset)))
		return false;

	const char *fault = snn_item_parse(index, page, offset, item);

	if (fault)
		snn_report_corruption(index, block, fault);
	return true;
}

void
snn_items_check_layout(const SnnIndex *index, const char *page, BlockNumber block)
{
	uint16 sizes[BLCKSZ / MAXIMUM_ALIGNOF] = {0}; /* of the item that starts at each place */
	size_t at = ((const PageHeaderData *) page)->pd_upper;
	OffsetNumber last = PageGetMaxOffsetNumber((Page) page);
	int items = 0;

	for (OffsetNumber offset = 1; offset <= last; offset++)
	{
		const ItemIdData *pointer = snn_line_pointer(page, offset);

		if (!ItemIdIsUsed(pointer) && !ItemIdHasStorage(pointer))
			continue;
		if (!ItemIdIsNormal(pointer) || pointer->lp_off >= BLCKSZ ||
			pointer->lp_off % MAXIMUM_ALIGNOF != 0)
			snn_report_corruption(index, block, "A line pointer is malformed.");
		sizes[pointer->lp_off / MAXIMUM_ALIGNOF] = MAXALIGN(pointer->lp_len);
		items++;
	}
	for (; at < BLCKSZ && sizes[at / MAXIMUM_ALIGNOF] > 0; items--)
		at += sizes[at / MAXIMUM_ALIGNOF];
	if (at != BLCKSZ || items != 0)
		snn_report_corruption(index, block, "The items overlap or leave gaps.");
}

static Buffer
lock_page_of(SnnIndex *index, SnnLocator locator)
{
	return snn_page_lock(index, snn_locator_block(index, locator), SNN_PAGE_ITEMS,
						 BUFFER_LOCK_SHARE);
}

static bool
item_in_buffer(const SnnIndex *index, Buffer buffer, SnnLocator locator, SnnItem *item)
{
	return snn_item_at(index, BufferGetPage(buffer), snn_locator_block(index, locator),
					   snn_locator_offset(index, locator), item);
}

/* Appends the next piece, if the fragment is still one of this body's. */
static bool
read_fragment(SnnIndex *index, const ItemPointerData *tid, SnnChain *chain, StringInfo body)
{
	Buffer buffer = lock_page_of(index, chain->next);
	SnnItem fragment;
	bool found = item_in_buffer(index, buffer, chain->next, &fragment) &&
				 fragment.header.kind == SNN_ITEM_FRAGMENT && !fragment.header.chained &&
				 snn_tid_to_id(&fragment.header.tid) == snn_tid_to_id(tid);

	if (found)
	{
		const SnnChain *link = fragment.body.data;

		found = link->size == chain->size && link->checksum == chain->checksum;
		chain->next = link->next;
		appendBinaryStringInfo(body, (const char *) (link + 1),
							   (int) (fragment.body.size - sizeof(SnnChain)));
	}
	UnlockReleaseBuffer(buffer);
	return found;
}

/* Into the current context. */
static void
copy_body(const SnnIndex *index, SnnItem *item)
{
	if (snn_item_is_packed(index, item))
		snn_item_unpack(index, item, palloc(index->space.stored_size));
	else
		item->body.data = memcpy(palloc(item->body.size), item->body.data, item->body.size);
}

/* Gathers a chained body into the current context; hold no lock.  False if VACUUM freed it. */
static bool
unchain(SnnIndex *index, SnnItem *item)
{
	SnnChain chain = *(const SnnChain *) item->body.data;
	StringInfoData body;

	initStringInfo(&body);
	while (chain.next && (uint32) body.len < chain.size &&
		   read_fragment(index, &item->header.tid, &chain, &body))
		CHECK_FOR_INTERRUPTS();
	item->header.chained = false;
	item->body = (SnnValue){body.data, body.len};

	bool whole = item->body.size == chain.size &&
				 hash_bytes(item->body.data, body.len) == chain.checksum &&
				 body_is_sound(index, item);

	if (whole && !snn_item_is_packed(index, item))
		return true;
	if (whole)
		copy_body(index, item);
	pfree(body.data);
	return whole;
}

bool
snn_item_detach(SnnIndex *index, Buffer buffer, SnnItem *item)
{
	if (snn_item_is_in_table(index, item))
	{
		UnlockReleaseBuffer(buffer);
		return snn_item_read_from_table(index, item);
	}
	copy_body(index, item);
	UnlockReleaseBuffer(buffer);
	if (!item->header.chained)
		return true;

	void *chain = (void *) item->body.data;
	bool whole = unchain(index, item);

	pfree(chain);
	return whole;
}

bool
snn_item_read(SnnIndex *index, SnnLocator locator, SnnItem *item)
{
	Buffer buffer = lock_page_of(index, locator);

	if (item_in_buffer(index, buffer, locator, item))
		return snn_item_detach(index, buffer, item);
	UnlockReleaseBuffer(buffer);
	return false;
}

SnnValue
snn_blob_read(SnnIndex *index, SnnLocator locator)
{
	SnnItem item;

	if (!snn_item_read(index, locator, &item) || item.header.kind != SNN_ITEM_BLOB)
		snn_report_corruption(index, snn_locator_block(index, locator),
							  "An item that the metapage or a ball refers to is missing.");
	return item.body;
}

void
snn_rows_of_page(SnnIndex *index, BlockNumber block, SnnRowVisitor visit, void *context)
{
	Buffer buffer = snn_page_pin(index, block);
	PGAlignedBlock copy;
	SnnUnpacked unpacked;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	bool has_items = snn_page_has_items(index, buffer);

	if (has_items)
		memcpy(copy.data, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
	for (OffsetNumber offset = 1; has_items && offset <= PageGetMaxOffsetNumber(copy.data);
		 offset++)
	{
		SnnItem item;

		if (!snn_item_at(index, copy.data, block, offset, &item) ||
			!snn_item_is_row(item.header.kind))
			continue;

		/* A value that came after the caller read an index without values is not its concern. */
		if (item.header.kind == SNN_ITEM_ROW && !snn_index_has_values(index))
			continue;
		snn_item_unpack(index, &item, &unpacked);
		if (!item.header.chained)
			visit(context, snn_locator(index, block, offset), &item);
		else if (unchain(index, &item))
		{
			visit(context, snn_locator(index, block, offset), &item);
			pfree((void *) item.body.data);
		}
	}
}

void
snn_rows_of_index(SnnIndex *index, SnnRowVisitor visit, void *context)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(index->relation);

	for (BlockNumber block = SNN_META_BLOCK + 1; block < blocks; block++)
	{
		snn_index_pause(index);
		snn_rows_of_page(index, block, visit, context);
	}
}
