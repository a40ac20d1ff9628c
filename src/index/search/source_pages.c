/*
 * The source that needs no bucket: reads the item pages in order, and measures the rows that meet
 * the predicate.  Where distances are quick, it takes a stretch of pages under their locks, on
 * threads, and reads those again alone that were unfit for it.
 */
#include "postgres.h"

#include "index/search/source.h"
#include "index/storage/item_read.h"
#include "index/storage/page_relay.h"

/* The first stretch is short, since it has no limit yet. */
#define FIRST_STRETCH 8
#define LONGEST_STRETCH 1024

#define MOST_KEPT 32

/* Of a page. */
typedef struct Yield
{
	bool unfit; /* for a thread, or it has more rows within the limit than can be kept */
	int measured;
	int kept;
	SnnHit rows[MOST_KEPT];
} Yield;

typedef struct PageSource
{
	SnnSource base;
	const SnnQueue *skipped;
	BlockNumber next_block;
	BlockNumber blocks;
	SnnBatch *batch;   /* during a call */
	SnnIdSet in_table; /* the rows of one page, if their values are there */

	/* The latest stretch; yields is NULL if there are to be none. */
	BlockNumber first;
	BlockNumber count;
	double limit;
	Yield *yields;
} PageSource;

static bool
is_wanted_row(const SnnRequest *request, const SnnItem *item)
{
	return item->header.kind == SNN_ITEM_ROW &&
		   snn_matches_id(&request->options.predicate, snn_tid_to_id(&item->header.tid));
}

static bool
is_quick(const SnnSpace *space, SnnValue value)
{
	return space->native ||
		   (space->metric->kind == SNN_METRIC_EDIT && snn_metric_thread_safe(space->metric, value));
}

static void
measure_page(void *context, size_t number, Page page, const char *upcoming)
{
	const PageSource *source = context;
	const SnnRequest *request = source->base.request;
	Yield *yield = &source->yields[number];
	OffsetNumber last = PageGetMaxOffsetNumber(page);
	size_t prefetched = 0;
	SnnUnpacked unpacked;

	for (OffsetNumber offset = 1; offset <= last && !yield->unfit; offset++)
	{
		SnnItem item;

		for (; upcoming && prefetched * last < (size_t) offset * BLCKSZ; prefetched += 64)
			__builtin_prefetch(upcoming + prefetched);
		if (!ItemIdIsUsed(snn_line_pointer(page, offset)))
			continue;
		yield->unfit = snn_item_parse(request->index, page, offset, &item) != NULL;
		if (yield->unfit || !is_wanted_row(request, &item))
			continue;
		yield->unfit = item.header.chained || !is_quick(&request->index->space, item.body) ||
					   yield->kept == MOST_KEPT;
		if (yield->unfit)
			continue;
		snn_item_unpack(request->index, &item, &unpacked);
		yield->rows[yield->kept] = snn_measure_item(request, &item);
		yield->kept += !(yield->rows[yield->kept].distance.lower > source->limit);
		yield->measured++;
	}
}

static void
measure_item(void *context, SnnLocator locator, const SnnItem *item)
{
	PageSource *source = context;
	const SnnRequest *request = source->base.request;

	if (!is_wanted_row(request, item) ||
		(source->skipped && snn_queue_has_seen(source->skipped, snn_tid_to_id(&item->header.tid))))
		return;
	if (request->index->values_in_table)
		snn_id_set_add(&source->in_table, snn_tid_to_id(&item->header.tid));
	else
		snn_batch_add_hit(source->batch, &request->host, snn_measure_item(request, item));
	source->base.rows++;
}

static void
add_hit(void *context, SnnHit hit)
{
	const PageSource *source = context;

	snn_batch_add_hit(source->batch, &source->base.request->host, hit);
}

static void
measure_alone(PageSource *source)
{
	source->in_table.count = 0;
	snn_rows_of_page(source->base.request->index, source->next_block, measure_item, source);
	if (source->in_table.count > 0)
		snn_measure_in_table(source->base.request, &source->in_table, add_hit, source);
}

static void
measure_stretch(PageSource *source, double limit)
{
	const SnnRequest *request = source->base.request;
	BlockNumber first = source->first = source->next_block;

	source->count = Min(source->blocks - first, Min(LONGEST_STRETCH, Max(FIRST_STRETCH, first)));
	source->limit = limit;
	for (size_t i = 0; i < source->count; i++)
		memset(&source->yields[i], 0, offsetof(Yield, rows));
	snn_relay_run(&(SnnRelay){request->index, request->settings.search_threads, first,
							  source->count, measure_page, source});
}

static SnnSupply
next(SnnSource *base, SnnDemand demand, SnnBatch *batch)
{
	PageSource *source = (PageSource *) base;
	const SnnRequest *request = base->request;
	int64 rows_before = base->rows;

	source->batch = batch;
	for (; batch->hit_count == 0 && source->next_block < source->blocks; source->next_block++)
	{
		snn_index_pause(request->index);
		if (source->yields && source->next_block >= source->first + source->count)
			measure_stretch(source, demand.limit);

		const Yield *yield =
			source->yields ? &source->yields[source->next_block - source->first] : NULL;

		if (!yield || yield->unfit)
		{
			measure_alone(source);
			continue;
		}
		base->rows += yield->measured;
		for (int row = 0; row < yield->kept; row++)
			snn_batch_add_hit(batch, &request->host, yield->rows[row]);
	}
	request->counts->distances += base->rows - rows_before;
	if (source->next_block < source->blocks)
		return SNN_SUPPLY_MORE;
	if (source->yields)
		pfree(source->yields);
	source->yields = NULL;
	return SNN_SUPPLY_END;
}

SnnSource *
snn_pages_source(const SnnRequest *request, const SnnQueue *skipped)
{
	PageSource *source = palloc(sizeof(PageSource));

	*source = (PageSource){{next, request},
						   skipped,
						   SNN_META_BLOCK + 1,
						   RelationGetNumberOfBlocks(request->index->relation)};
	if (!skipped && !request->index->values_in_table &&
		is_quick(&request->index->space, request->probe->route))
		source->yields = palloc(sizeof(Yield) * Min(source->blocks, LONGEST_STRETCH));
	return &source->base;
}
