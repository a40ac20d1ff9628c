/* The items lie anywhere, so their pages and values are prefetched well ahead. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/storage/hints.h"
#include "index/storage/item_fetch.h"
#include "index/storage/read_ahead.h"
#include "index/storage/table_values.h"

/* How far ahead of a fetch its line pointer and its value are prefetched. */
#define POINTER_LEAD 12
#define VALUE_LEAD 6
#define PREFETCH_BYTES 1024

#define BATCH_ITEMS 64
#define BATCH_BYTES 4096

/* A space that may not be called under a lock gets copies of items, a batch at a time. */
typedef struct Fetch
{
	SnnIndex *index;
	SnnValue from; /* may be unset */
	bool leaves_chains;
	SnnRowVisitor visit;
	void *context;

	int count;
	size_t used;
	SnnLocator locators[BATCH_ITEMS];
	SnnItem items[BATCH_ITEMS];
	uint64 bytes[BATCH_BYTES / sizeof(uint64)];
	SnnUnpacked unpacked;
} Fetch;

void
snn_items_read_ahead(const SnnIndex *index, const SnnLocator *locators, size_t count,
					 bool are_needed)
{
	BlockNumber blocks[SNN_MOST_READ_AHEAD];

	for (size_t done = 0, step; done < count && snn_reads_ahead(index); done += step)
	{
		step = Min(count - done, SNN_MOST_READ_AHEAD);
		for (size_t i = 0; i < step; i++)
			blocks[i] = snn_locator_block(index, locators[done + i]);
		snn_pages_read_ahead(index, blocks, (int) step, are_needed && count == step);
	}
}

/* 0 where it varies. */
static size_t
usual_item_size(const SnnIndex *index, SnnItemKind kind)
{
	const SnnSpace *space = &index->space;
	size_t body = kind == SNN_ITEM_CENTROID ? space->stored_size
				  : index->values_in_table	? 0
				  : space->packed_size		? space->packed_size
											: space->stored_size;

	return space->stored_size ? MAXALIGN(sizeof(SnnItemHeader) + snn_item_fixed_size(kind) + body)
							  : 0;
}

/* A build leaves items of one size in the order of their slots, from the end of the page. */
static void
prefetch_pointer(const SnnIndex *index, SnnLocator locator, size_t usual_size)
{
	const char *page = snn_page_prefetch(index, snn_locator_block(index, locator));
	OffsetNumber offset = snn_locator_offset(index, locator);

	if (!page)
		return;
	__builtin_prefetch(snn_line_pointer(page, offset));
	if (usual_size > 0 && usual_size * offset < BLCKSZ)
		__builtin_prefetch(page + BLCKSZ - usual_size * offset);
}

/* Reads a line pointer without a pin: at worst the wrong bytes are prefetched. */
static void
prefetch_value(const SnnIndex *index, SnnLocator locator)
{
	const char *page = snn_page_guess(index, snn_locator_block(index, locator));

	if (!page)
		return;

	ItemIdData pointer =
		*(const volatile ItemIdData *) snn_line_pointer(page, snn_locator_offset(index, locator));
	int end = pointer.lp_off + Min((int) pointer.lp_len, PREFETCH_BYTES);

	for (int at = pointer.lp_off / 64 * 64; at < end; at += 64)
		__builtin_prefetch(page + at);
}

static void
hand_over(const Fetch *fetch, SnnLocator locator, SnnItem *item)
{
	if (fetch->from.data)
		item->cost = snn_space_cost(&fetch->index->space, fetch->from, item->body);
	fetch->visit(fetch->context, locator, item);
}

static void
hand_over_batch(Fetch *fetch)
{
	const SnnSpace *space = &fetch->index->space;
	SnnValue values[BATCH_ITEMS];
	double costs[BATCH_ITEMS];
	bool has_costs = fetch->from.data && fetch->count > 0;

	for (int i = 0; i < fetch->count; i++)
		values[i] = fetch->items[i].body;
	if (has_costs)
		space->ops->costs(space, fetch->from, values, fetch->count, costs);
	for (int i = 0; i < fetch->count; i++)
	{
		fetch->items[i].cost = has_costs ? costs[i] : 0;
		fetch->visit(fetch->context, fetch->locators[i], &fetch->items[i]);
	}
	fetch->count = 0;
	fetch->used = 0;
}

static bool
add_to_batch(Fetch *fetch, SnnLocator locator, const SnnItem *item)
{
	if (fetch->used + item->body.size > BATCH_BYTES)
		return false;
	fetch->locators[fetch->count] = locator;
	fetch->items[fetch->count] = *item;
	fetch->items[fetch->count++].body.data =
		memcpy((char *) fetch->bytes + fetch->used, item->body.data, item->body.size);
	fetch->used += TYPEALIGN(8, item->body.size);
	return true;
}

/* Returns the buffer, unless it had to be released. */
static Buffer
take_item(Fetch *fetch, Buffer buffer, SnnLocator locator, SnnItem *item)
{
	bool is_elsewhere =
		item->header.chained || (snn_item_is_in_table(fetch->index, item) && !fetch->leaves_chains);

	if (fetch->index->space.native && !is_elsewhere)
	{
		snn_item_unpack(fetch->index, item, &fetch->unpacked);
		hand_over(fetch, locator, item);
		return buffer;
	}
	if (!is_elsewhere && add_to_batch(fetch, locator, item))
	{
		if (fetch->count < BATCH_ITEMS)
			return buffer;
		UnlockReleaseBuffer(buffer);
		hand_over_batch(fetch);
		return InvalidBuffer;
	}

	if (item->header.chained && fetch->leaves_chains)
	{
		UnlockReleaseBuffer(buffer);
		hand_over_batch(fetch);
		item->body = (SnnValue){"", 0};
		hand_over(fetch, locator, item);
		return InvalidBuffer;
	}

	bool whole = snn_item_detach(fetch->index, buffer, item);

	hand_over_batch(fetch);
	if (whole)
	{
		hand_over(fetch, locator, item);
		pfree((void *) item->body.data);
	}
	return InvalidBuffer;
}

static void
fetch_items(SnnIndex *index, SnnItemKind kind, SnnValue from, bool leaves_chains,
			const SnnLocator *locators, size_t count, SnnRowVisitor visit, void *context)
{
	Buffer buffer = InvalidBuffer;
	size_t usual_size = usual_item_size(index, kind);
	Fetch fetch;

	fetch.index = index;
	fetch.from = from;
	fetch.leaves_chains = leaves_chains;
	fetch.visit = visit;
	fetch.context = context;
	fetch.count = 0;
	fetch.used = 0;
	for (size_t i = 0; i < Min(count, BATCH_ITEMS); i++)
		snn_hint_prefetch(index->relation, snn_locator_block(index, locators[i]));
	snn_items_read_ahead(index, locators, count, true);
	for (size_t i = 0; i < Min(count, POINTER_LEAD); i++)
		prefetch_pointer(index, locators[i], usual_size);
	for (size_t i = 0; i < Min(count, VALUE_LEAD); i++)
		prefetch_value(index, locators[i]);
	for (size_t i = 0; i < count; i++)
	{
		SnnItem item;

		if (i + POINTER_LEAD < count)
			prefetch_pointer(index, locators[i + POINTER_LEAD], usual_size);
		if (i + VALUE_LEAD < count)
			prefetch_value(index, locators[i + VALUE_LEAD]);
		if (buffer &&
			snn_locator_block(index, locators[i]) != snn_locator_block(index, locators[i - 1]))
		{
			UnlockReleaseBuffer(buffer);
			buffer = InvalidBuffer;
		}
		if (!buffer)
		{
			CHECK_FOR_INTERRUPTS();
			buffer = snn_page_lock(index, snn_locator_block(index, locators[i]), SNN_PAGE_ITEMS,
								   BUFFER_LOCK_SHARE);
		}
		if (snn_item_at(index, BufferGetPage(buffer), snn_locator_block(index, locators[i]),
						snn_locator_offset(index, locators[i]), &item) &&
			item.header.kind == kind)
			buffer = take_item(&fetch, buffer, locators[i], &item);
	}
	if (buffer)
		UnlockReleaseBuffer(buffer);
	hand_over_batch(&fetch);
}

void
snn_items_fetch_costs(SnnIndex *index, SnnItemKind kind, SnnValue from, const SnnLocator *locators,
					  size_t count, SnnRowVisitor visit, void *context)
{
	fetch_items(index, kind, from, false, locators, count, visit, context);
}

void
snn_items_fetch(SnnIndex *index, SnnItemKind kind, const SnnLocator *locators, size_t count,
				SnnRowVisitor visit, void *context)
{
	fetch_items(index, kind, (SnnValue){0}, false, locators, count, visit, context);
}

void
snn_items_fetch_short(SnnIndex *index, SnnItemKind kind, const SnnLocator *locators, size_t count,
					  SnnRowVisitor visit, void *context)
{
	fetch_items(index, kind, (SnnValue){0}, true, locators, count, visit, context);
}
