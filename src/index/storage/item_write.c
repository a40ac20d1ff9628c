/* Adds items to item pages.  Each backend fills a page of its own, so writers do not queue. */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "storage/freespace.h"
#include "storage/smgr.h"

#include "index/base/compat.h"
#include "index/storage/cache.h"
#include "index/storage/item.h"
#include "index/storage/item_read.h"
#include "index/storage/item_write.h"
#include "index/storage/table_values.h"

/* As much as the free space map can be asked for. */
#define MAX_ITEM_SIZE MAXALIGN_DOWN(BLCKSZ - MAXALIGN(SizeOfPageHeaderData + sizeof(ItemIdData)))
#define FRAGMENT_SIZE (MAX_ITEM_SIZE - sizeof(SnnItemHeader) - sizeof(SnnChain))

static OffsetNumber
free_slot(Page page)
{
	OffsetNumber last = PageGetMaxOffsetNumber(page);

	if (PageHasFreeLinePointers(page))
		for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
			if (!ItemIdIsUsed(PageGetItemId(page, offset)))
				return offset;
	return last + 1;
}

static Size
room(const SnnIndex *index, Page page, bool located)
{
	if (PageIsNew(page))
		return MAX_ITEM_SIZE;
	if (snn_page_kind(page) != SNN_PAGE_ITEMS)
		return 0;

	OffsetNumber slot = free_slot(page);

	if (located && slot > 1 << index->meta.slot_bits)
		return 0;
	return slot > PageGetMaxOffsetNumber(page) ? PageGetFreeSpace(page)
											   : PageGetExactFreeSpace(page);
}

static Size
usual_room(const SnnIndex *index, Page page)
{
	return room(index, page, snn_index_has_values(index));
}

void
snn_item_page_release(const SnnIndex *index, Buffer buffer)
{
	BlockNumber block = BufferGetBlockNumber(buffer);
	Size free_space = usual_room(index, BufferGetPage(buffer));

	UnlockReleaseBuffer(buffer);
	RecordPageWithFreeSpace(index->relation, block, free_space);
}

bool
snn_item_fits(const SnnIndex *index, Page page, const SnnItemImage *image)
{
	return room(index, page, image->located) >= MAXALIGN(image->size);
}

Buffer
snn_item_try_block(SnnIndex *index, BlockNumber block, const SnnItemImage *image, Size *free_space)
{
	Buffer buffer = snn_page_pin(index, block);

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	if ((PageIsNew(BufferGetPage(buffer)) || snn_page_has_items(index, buffer)) &&
		snn_item_fits(index, BufferGetPage(buffer), image))
		return buffer;
	*free_space = usual_room(index, BufferGetPage(buffer));
	UnlockReleaseBuffer(buffer);
	return InvalidBuffer;
}

static Buffer
find_room_in_build(SnnIndex *index, const SnnItemImage *image)
{
	Buffer buffer = InvalidBuffer;
	Size free_space;

	if (index->item_target != InvalidBlockNumber)
		buffer = snn_item_try_block(index, index->item_target, image, &free_space);
	if (!buffer)
		buffer = snn_page_extend(index);
	index->item_target = BufferGetBlockNumber(buffer);
	return buffer;
}

/*
 * A new page is not put in the free space map, or all writers would share it.  Short sessions
 * would then leave a page each nearly empty, so a backend without a page tries the last few.
 */
static Buffer
try_last_blocks(SnnIndex *index, const SnnItemImage *image)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(index->relation);
	Buffer buffer = InvalidBuffer;
	Size free_space;

	for (BlockNumber back = 1; !buffer && back < blocks && back <= 16; back++)
		buffer = snn_item_try_block(index, blocks - back, image, &free_space);
	return buffer;
}

Buffer
snn_item_find_room(SnnIndex *index, const SnnItemImage *image)
{
	if (index->building)
		return find_room_in_build(index, image);

	Relation relation = index->relation;
	BlockNumber block = RelationGetTargetBlock(relation);
	bool had_page = block != InvalidBlockNumber;
	Buffer buffer = InvalidBuffer;

	if (!had_page)
		block = GetPageWithFreeSpace(relation, MAXALIGN(image->size));

	/* After a crash the map may name a page that was never written. */
	while (block != InvalidBlockNumber && !buffer)
	{
		Size free_space = 0;

		CHECK_FOR_INTERRUPTS();
		if (block < index->cache->blocks || block < RelationGetNumberOfBlocks(relation))
			buffer = snn_item_try_block(index, block, image, &free_space);
		if (!buffer)
			block =
				RecordAndGetPageWithFreeSpace(relation, block, free_space, MAXALIGN(image->size));
	}
	if (!buffer && !had_page)
		buffer = try_last_blocks(index, image);
	if (!buffer)
		buffer = snn_page_extend(index);
	RelationSetTargetBlock(relation, BufferGetBlockNumber(buffer));
	return buffer;
}

/* The map is told that the page is full, so that rows go elsewhere. */
Buffer
snn_item_empty_page(SnnIndex *index, const SnnItemImage *image)
{
	BlockNumber block = GetPageWithFreeSpace(index->relation, MAX_ITEM_SIZE / 8 * 7);
	Buffer buffer = InvalidBuffer;
	Size free_space;

	if (block != InvalidBlockNumber)
		RecordPageWithFreeSpace(index->relation, block, 0);
	if (block < RelationGetNumberOfBlocks(index->relation))
		buffer = snn_item_try_block(index, block, image, &free_space);
	if (buffer)
		return buffer;

	/* VACUUM may be what is to free a full disk. */
	return index->vacuum_memory ? snn_item_find_room(index, image) : snn_page_extend(index);
}

/* Checked at each use of a page, since one that was refused stays in the file, empty. */
static void
check_locator_reaches(const SnnIndex *index, BlockNumber block)
{
	uint64 limit = UINT64CONST(1) << (32 - index->meta.slot_bits);

	if (block >= limit)
		ereport(ERROR,
				(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				 errmsg("index \"%s\" cannot grow past %d GB",
						RelationGetRelationName(index->relation), (int) (limit * BLCKSZ >> 30)),
				 errhint("Partition the table.")));
}

SnnLocator
snn_item_place(const SnnIndex *index, SnnChange change, Buffer buffer, const SnnItemImage *image)
{
	bool is_new = PageIsNew(BufferGetPage(buffer));
	Page page = snn_change_page(change, buffer, is_new);

	check_locator_reaches(index, BufferGetBlockNumber(buffer));
	if (is_new)
		snn_page_init(page, SNN_PAGE_ITEMS);

	OffsetNumber offset = free_slot(page);

	if (offset > PageGetMaxOffsetNumber(page))
		PageClearHasFreeLinePointers(page);
	if (snn_page_add_item(page, image->bytes, image->size, offset, true) != offset)
		snn_report_corruption(index, BufferGetBlockNumber(buffer),
							  "An item does not fit in the free space.");
	return image->located ? snn_locator(index, BufferGetBlockNumber(buffer), offset) : 0;
}

static SnnItemImage
assemble(SnnItemHeader header, SnnValue fixed, SnnValue body)
{
	SnnItemImage image = {.size = sizeof(header) + fixed.size + body.size,
						  .located = !snn_item_is_unranked(header.kind)};

	image.bytes = palloc(image.size);
	memcpy(image.bytes, &header, sizeof(header));
	if (fixed.size)
		memcpy(image.bytes + sizeof(header), fixed.data, fixed.size);
	if (body.size)
		memcpy(image.bytes + sizeof(header) + fixed.size, body.data, body.size);
	return image;
}

SnnLocator
snn_item_add_to(SnnIndex *index, Buffer buffer, SnnItemImage image)
{
	SnnChange change = snn_change_begin(index);
	SnnLocator locator = snn_item_place(index, change, buffer, &image);

	snn_change_commit(change);
	UnlockReleaseBuffer(buffer);
	pfree(image.bytes);
	return locator;
}

static SnnLocator
add_image(SnnIndex *index, SnnItemImage image)
{
	return snn_item_add_to(index, snn_item_find_room(index, &image), image);
}

/* Last piece first, so that each can name the next. */
static SnnChain
write_fragments(SnnIndex *index, const SnnItem *item)
{
	SnnItemHeader header = {item->header.tid, SNN_ITEM_FRAGMENT};
	SnnChain chain = {.size = item->body.size,
					  .checksum = hash_bytes(item->body.data, (int) item->body.size)};

	for (size_t end = item->body.size; end > 0;)
	{
		size_t begin = (end - 1) / FRAGMENT_SIZE * FRAGMENT_SIZE;
		SnnValue piece = {(const char *) item->body.data + begin, end - begin};

		CHECK_FOR_INTERRUPTS();
		chain.next = add_image(index, assemble(header, (SnnValue){&chain, sizeof(chain)}, piece));
		end = begin;
	}
	return chain;
}

static SnnItemImage
prepare_as_it_is(SnnIndex *index, const SnnItem *item)
{
	SnnItemHeader header = item->header;
	SnnValue fixed = {&item->node, snn_item_fixed_size(header.kind)};

	header.chained = sizeof(header) + fixed.size + item->body.size > MAX_ITEM_SIZE;
	if (!header.chained)
		return assemble(header, fixed, item->body);

	SnnChain chain = write_fragments(index, item);

	return assemble(header, fixed, (SnnValue){&chain, sizeof(chain)});
}

size_t
snn_row_image_size(SnnValue stored)
{
	return sizeof(SnnItemHeader) + stored.size <= MAX_ITEM_SIZE
			   ? sizeof(SnnItemHeader) + stored.size
			   : 0;
}

SnnItemImage
snn_row_image(const SnnIndex *index, const ItemPointerData *tid, SnnValue stored, char *memory)
{
	const SnnSpace *space = &index->space;
	char *body = memory + sizeof(SnnItemHeader);
	bool is_packed = space->packed_size && space->ops->pack(space, stored, body);

	*(SnnItemHeader *) memory = (SnnItemHeader){*tid, SNN_ITEM_ROW};
	if (!is_packed)
		memcpy(body, stored.data, stored.size);
	return (SnnItemImage){
		memory, sizeof(SnnItemHeader) + (is_packed ? space->packed_size : stored.size), true};
}

SnnItemImage
snn_item_prepare(SnnIndex *index, const SnnItem *item)
{
	const SnnSpace *space = &index->space;
	SnnItem packed = *item;

	if (snn_item_is_in_table(index, item))
		packed.body = (SnnValue){0};
	else if (item->header.kind == SNN_ITEM_ROW && space->packed_size &&
			 space->ops->pack(space, item->body, index->scratch))
		packed.body = (SnnValue){index->scratch, space->packed_size};
	return prepare_as_it_is(index, &packed);
}

SnnLocator
snn_item_add(SnnIndex *index, const SnnItem *item)
{
	return add_image(index, snn_item_prepare(index, item));
}

void
snn_images_add(SnnIndex *index, const SnnItemImage *images, size_t count, SnnLocator *locators)
{
	Assert(index->building);
	for (size_t i = 0; i < count;)
	{
		CHECK_FOR_INTERRUPTS();

		Buffer buffer = find_room_in_build(index, &images[i]);

		do
			locators[i] = snn_item_place(index, snn_change_begin(index), buffer, &images[i]);
		while (++i < count && snn_item_fits(index, BufferGetPage(buffer), &images[i]));
		UnlockReleaseBuffer(buffer);
	}
}

SnnLocator
snn_blob_add(SnnIndex *index, SnnValue bytes)
{
	return snn_item_add(index, &(SnnItem){.header.kind = SNN_ITEM_BLOB, .body = bytes});
}

void
snn_items_free(SnnIndex *index, Buffer buffer, const OffsetNumber *offsets, int count)
{
	/* Only VACUUM frees items (invariant 1). */
	Assert(index->vacuum_memory > 0);
	snn_items_check_layout(index, BufferGetPage(buffer), BufferGetBlockNumber(buffer));

	SnnChange change = snn_change_begin(index);
	Page page = snn_change_page(change, buffer, false);

	for (int i = 0; i < count; i++)
		PageIndexTupleDeleteNoCompact(page, offsets[i]);
	PageSetHasFreeLinePointers(page);
	snn_change_commit(change);
}

void
snn_fragments_free(SnnIndex *index, SnnLocator locator)
{
	while (locator)
	{
		BlockNumber block = snn_locator_block(index, locator);
		OffsetNumber offset = snn_locator_offset(index, locator);
		Buffer buffer = snn_page_lock(index, block, SNN_PAGE_ITEMS, BUFFER_LOCK_EXCLUSIVE);
		SnnItem item;

		if (!snn_item_at(index, BufferGetPage(buffer), block, offset, &item) ||
			item.header.kind != SNN_ITEM_FRAGMENT || ItemPointerIsValid(&item.header.tid))
			snn_report_corruption(index, block, "A fragment of a centroid is missing.");
		locator = ((const SnnChain *) item.body.data)->next;
		snn_items_free(index, buffer, &offset, 1);
		snn_item_page_release(index, buffer);
	}
}
