/* Pages are measured under their locks, on threads.  One that is not plain is read again alone. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/base/settings.h"
#include "index/search/sweep.h"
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
	SnnResult rows[MOST_KEPT];
} Yield;

typedef struct Sweep
{
	SnnResults *results;
	double limit;
	SnnResultVisitor visit;
	void *context;
	Yield *yields;
} Sweep;

static bool
is_wanted_row(const SnnResults *results, const SnnItem *item)
{
	return item->header.kind == SNN_ITEM_ROW &&
		   snn_admits_id(&results->directions.admission, snn_tid_to_id(&item->header.tid));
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
	const Sweep *sweep = context;
	const SnnResults *results = sweep->results;
	Yield *yield = &sweep->yields[number];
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
		yield->unfit = snn_item_parse(results->index, page, offset, &item) != NULL;
		if (yield->unfit || !is_wanted_row(results, &item))
			continue;
		yield->unfit = item.header.chained || !is_quick(&results->index->space, item.body) ||
					   yield->kept == MOST_KEPT;
		if (yield->unfit)
			continue;
		snn_item_unpack(results->index, &item, &unpacked);
		yield->rows[yield->kept] = snn_result_of(results, &item);
		yield->kept += !(yield->rows[yield->kept].distance.lower > sweep->limit);
		yield->measured++;
	}
}

static void
visit_item(void *context, SnnLocator locator, const SnnItem *item)
{
	const Sweep *sweep = context;

	if (is_wanted_row(sweep->results, item))
		sweep->visit(sweep->context, snn_results_measure(sweep->results, item));
}

static void
sweep_stretch(Sweep *sweep, BlockNumber first, size_t count)
{
	SnnResults *results = sweep->results;

	for (size_t i = 0; i < count; i++)
	{
		sweep->yields[i].unfit = false;
		sweep->yields[i].measured = sweep->yields[i].kept = 0;
	}
	snn_relay_run(&(SnnRelay){results->index, snn_settings.search_threads, first, count,
							  measure_page, sweep});
	for (size_t i = 0; i < count; i++)
	{
		const Yield *yield = &sweep->yields[i];

		CHECK_FOR_INTERRUPTS();
		if (yield->unfit)
		{
			snn_rows_of_page(results->index, first + i, visit_item, sweep);
			continue;
		}
		results->counts.distances += yield->measured;
		for (int row = 0; row < yield->kept; row++)
			sweep->visit(sweep->context, yield->rows[row]);
	}
}

void
snn_sweep_rows(SnnResults *results, const double *limit, SnnResultVisitor visit, void *context)
{
	SnnIndex *index = results->index;
	BlockNumber blocks = RelationGetNumberOfBlocks(index->relation);
	Sweep sweep = {results, .visit = visit, .context = context};

	if (!is_quick(&index->space, results->probe->route))
	{
		snn_rows_of_index(index, visit_item, &sweep);
		return;
	}
	sweep.yields = palloc(sizeof(Yield) * Min(blocks, LONGEST_STRETCH));
	for (BlockNumber first = SNN_META_BLOCK + 1, count; first < blocks; first += count)
	{
		count = Min(blocks - first, Min(LONGEST_STRETCH, Max(FIRST_STRETCH, first)));
		sweep.limit = *limit;
		sweep_stretch(&sweep, first, count);
	}
	pfree(sweep.yields);
}
