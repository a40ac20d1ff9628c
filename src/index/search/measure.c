/* Fetches the stored values of located rows, and measures each in the way that its space has. */
#include "postgres.h"

#include <float.h>

#include "miscadmin.h"

#include "index/search/measure.h"
#include "index/search/table_distance.h"
#include "index/search/table_prefetch.h"
#include "index/storage/item_fetch.h"

typedef struct Measuring
{
	const SnnRequest *request;
	double deviations;
	SnnHitVisitor visit;
	void *context;
} Measuring;

static SnnHit
estimate_item(const SnnRequest *request, const SnnItem *item, double deviations)
{
	const SnnSpace *space = &request->index->space;
	double bound = request->options.bound;
	SnnHit hit = {space->ops->estimate(space, request->probe, item->body, deviations),
				  snn_tid_to_id(&item->header.tid)};

	if (request->options.has_bound || hit.distance.upper == INFINITY)
	{
		SnnInterval sure = snn_measure_item(request, item).distance;

		/* The table decides for a row that may be on either side of the bound. */
		if (sure.upper == INFINITY || (sure.lower <= bound && bound < sure.upper))
			hit.distance = sure;
	}
	return hit;
}

static void
prefetch_from_table(const SnnRequest *request, const uint64 *ids, int count)
{
	SnnAwaitedRow rows[SNN_MOST_PREFETCHED_ROWS] = {0};

	for (int i = 0; i < count; i++)
		rows[i].id = ids[i];
	snn_table_prefetch(request->table, request->index, rows, count);
}

static void
measure_fetched(void *context, SnnLocator locator, const SnnItem *item)
{
	const Measuring *measuring = context;
	const SnnRequest *request = measuring->request;
	const SnnSpace *space = &request->index->space;
	SnnHit hit;

	if (!space->inexact)
		hit = (SnnHit){{item->cost, item->cost}, snn_tid_to_id(&item->header.tid)};
	else if (space->ops->estimate && measuring->deviations < INFINITY)
		hit = estimate_item(request, item, measuring->deviations);
	else
		hit = snn_measure_item(request, item);
	request->counts->distances++;
	measuring->visit(measuring->context, hit);
}

/*
 * A row that the scan does not see has no distance, but a search must meet it to know how many such
 * rows there are, and to prune them.  So it stands where the row before it does.
 */
void
snn_measure_in_table(const SnnRequest *request, const SnnIdSet *rows, SnnHitVisitor visit,
					 void *context)
{
	const SnnSpace *space = &request->index->space;
	double usual = space->ops->lower_bound(space, request->probe, 0, 0);

	for (size_t i = 0; i < rows->count; i++)
	{
		double distance;

		CHECK_FOR_INTERRUPTS();
		if (i % SNN_MOST_PREFETCHED_ROWS == 0)
			prefetch_from_table(request, rows->ids + i,
								(int) Min(rows->count - i, SNN_MOST_PREFETCHED_ROWS));
		if (snn_distance_in_table(request->table, request, rows->ids[i], &distance) !=
			SNN_ROW_MEASURED)
			distance = usual;
		if (isfinite(distance))
		{
			usual = distance;
			visit(context, (SnnHit){{distance, distance}, rows->ids[i]});
		}
		else
			visit(context, snn_hit_within(
							   request, (SnnInterval){distance < 0 ? distance : DBL_MAX, INFINITY},
							   rows->ids[i]));
	}
	snn_table_distance_pause(request->table);
}

static void
list_id(void *ids, SnnLocator locator, const SnnItem *item)
{
	snn_id_set_add(ids, snn_tid_to_id(&item->header.tid));
}

static void
measure_located_in_table(const SnnRequest *request, const SnnLocator *locators, size_t count,
						 SnnHitVisitor visit, void *context)
{
	SnnIdSet rows = {palloc(sizeof(uint64) * count), 0, count};

	snn_items_fetch_short(request->index, SNN_ITEM_ROW, locators, count, list_id, &rows);
	snn_measure_in_table(request, &rows, visit, context);
	request->counts->distances += (int64) rows.count;
	pfree(rows.ids);
}

void
snn_measure_ahead(const SnnRequest *request, const SnnLocator *locators, size_t count)
{
	SnnIdSet rows = {0};

	snn_items_read_ahead(request->index, locators, count, false);
	if (!request->index->values_in_table)
		return;
	snn_id_set_reserve(&rows, count + 1);
	snn_items_fetch_short(request->index, SNN_ITEM_ROW, locators, count, list_id, &rows);
	snn_table_read_ahead(request->table, request->index, rows.ids, rows.count);
	pfree(rows.ids);
}

void
snn_measure_located(const SnnRequest *request, const SnnLocator *locators, size_t count,
					double deviations, SnnHitVisitor visit, void *context)
{
	Measuring measuring = {request, deviations, visit, context};
	SnnIndex *index = request->index;

	if (index->values_in_table)
		measure_located_in_table(request, locators, count, visit, context);
	else if (index->space.inexact)
		snn_items_fetch(index, SNN_ITEM_ROW, locators, count, measure_fetched, &measuring);
	else /* a cost is the distance, and is quicker in a batch */
		snn_items_fetch_costs(index, SNN_ITEM_ROW, request->probe->route, locators, count,
							  measure_fetched, &measuring);
}
