/* Fetches the stored values of located rows, and measures each in the way that its space has. */
#include "postgres.h"

#include "index/search/measure.h"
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

void
snn_measure_located(const SnnRequest *request, const SnnLocator *locators, size_t count,
					double deviations, SnnHitVisitor visit, void *context)
{
	Measuring measuring = {request, deviations, visit, context};
	SnnIndex *index = request->index;

	/* In an exact space, a cost is the distance, and is quicker in a batch. */
	if (index->space.inexact)
		snn_items_fetch(index, SNN_ITEM_ROW, locators, count, measure_fetched, &measuring);
	else
		snn_items_fetch_costs(index, SNN_ITEM_ROW, request->probe->route, locators, count,
							  measure_fetched, &measuring);
}
