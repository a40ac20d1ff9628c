/* Brute force, blocked so that a group of queries stays in the cache while the rows stream by. */
#include "core/neighbours.h"

#define GROUP 16

typedef struct Offer
{
	const SnnSpace *space;
	SnnNeighbourQuery *queries;
	const SnnRow *rows;
	size_t row_count;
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
		snn_neighbour_heap_push(NULL, &query->nearest, neighbour);
	else
		snn_neighbour_heap_replace_top(&query->nearest, neighbour);
}

static void
offer_to_group(void *context, size_t begin, size_t end, int thread)
{
	const Offer *offer = context;
	const SnnSpace *space = offer->space;
	SnnNeighbourQuery *queries = offer->queries + begin;
	int count = (int) (end - begin);
	SnnValue routes[GROUP];
	double limits[GROUP];
	double keys[GROUP];

	for (int i = 0; i < count; i++)
	{
		routes[i] = queries[i].probe->route;
		limits[i] = key_to_beat(&queries[i]);
	}
	for (const SnnRow *row = offer->rows; row < offer->rows + offer->row_count; row++)
	{
		if (space->costs_rank)
			space->ops->costs(space, row->stored, routes, count, keys);
		else
			for (int i = 0; i < count; i++)
			{
				SnnInterval interval = space->ops->measure(space, queries[i].probe, row->stored);

				keys[i] = interval.lower / 2 + interval.upper / 2;
			}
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
	Offer offer = {space, queries, rows, row_count};

	snn_parallel_for(host, query_count, GROUP, offer_to_group, &offer);
}
