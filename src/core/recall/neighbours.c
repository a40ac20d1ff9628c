/* Brute force, blocked so that a group of queries stays in the cache while the rows stream by. */
#include "core/recall/neighbours.h"

#define GROUP SNN_PANEL_VALUES

typedef struct Offer
{
	const SnnSpace *space;
	SnnNeighbourQuery *queries;
	const SnnRow *rows;
	size_t row_count;
	char *panels; /* one a group; NULL where they do not apply */
} Offer;

static double
key_to_beat(const SnnNeighbourQuery *query)
{
	return query->nearest.count < query->depth ? INFINITY : query->nearest.items[0].key;
}

static void
admit(SnnNeighbourQuery *query, const SnnRow *row, double key)
{
	SnnNeighbour neighbour = {key, (uint32_t) row->id};

	if (query->own.data && snn_value_equal(query->own, row->stored))
		query->copies++;
	else if (query->nearest.count < query->depth)
		snn_neighbour_heap_push_reserved(&query->nearest, neighbour);
	else
		snn_neighbour_heap_replace_top(&query->nearest, neighbour);
}

/* Nearly always false, and quicker without a branch for each. */
static inline bool
any_below(const double *keys, const double *limits)
{
	double below = 0;

#pragma omp simd reduction(+ : below)
	for (int i = 0; i < GROUP; i++)
		below += keys[i] < limits[i] ? 1 : 0;
	return below > 0;
}

static void
offer_to_group(void *context, size_t begin, size_t end, int thread)
{
	const Offer *offer = context;
	const SnnSpace *space = offer->space;
	SnnNeighbourQuery *queries = offer->queries + begin;
	int count = (int) (end - begin);
	SnnValue routes[GROUP];
	double limits[GROUP] = {0};
	double keys[GROUP] = {0};
	char *panel = offer->panels ? offer->panels + begin / GROUP * space->panel_size : NULL;

	for (int i = 0; i < count; i++)
	{
		routes[i] = queries[i].probe->route;
		limits[i] = key_to_beat(&queries[i]);
	}
	if (panel)
		space->ops->fill_panel(space, routes, count, panel);
	for (const SnnRow *row = offer->rows; row < offer->rows + offer->row_count; row++)
	{
		if (panel)
			space->ops->panel_costs(space, panel, row->stored, keys);
		else if (space->costs_rank)
			space->ops->costs(space, row->stored, routes, count, keys);
		else
			for (int i = 0; i < count; i++)
			{
				SnnInterval interval = space->ops->measure(space, queries[i].probe, row->stored);

				keys[i] = interval.lower / 2 + interval.upper / 2;
			}
		if (!any_below(keys, limits))
			continue;
		for (int i = 0; i < count; i++)
			if (keys[i] < limits[i])
			{
				admit(&queries[i], row, keys[i]);
				limits[i] = key_to_beat(&queries[i]);
			}
	}
}

void
snn_neighbours_offer(const SnnHost *host, const SnnSpace *space, SnnNeighbourQuery *queries,
					 size_t query_count, const SnnRow *rows, size_t row_count)
{
	Offer offer = {space, queries, rows, row_count, NULL};

	if (space->costs_rank && space->panel_size > 0)
		offer.panels = host->alloc((query_count + GROUP - 1) / GROUP * space->panel_size);
	snn_parallel_for(host, query_count, GROUP, offer_to_group, &offer);
	if (offer.panels)
		host->release(offer.panels);
}
