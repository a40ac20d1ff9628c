/* The rows that a search has found. */
#include "postgres.h"

#include "miscadmin.h"

#include "core/base/random.h"
#include "index/base/server_host.h"
#include "index/search/results.h"
#include "index/storage/item_fetch.h"

#define MIN_MEMORY ((size_t) 16 << 20)
#define USUAL_ROWS 200

typedef struct Fetching
{
	SnnResults *results;
	SnnResultVisitor visit;
	void *context;
} Fetching;

typedef struct SeenRow
{
	uint64 id;
	char status;
} SeenRow;

#define SH_PREFIX snn_ids
#define SH_ELEMENT_TYPE SeenRow
#define SH_KEY_TYPE uint64
#define SH_KEY id
#define SH_HASH_KEY(table, key) ((uint32) snn_mix64(key))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline __attribute__((unused))
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

void
snn_results_begin(SnnResults *results, SnnIndex *index, const SnnDirections *directions)
{
	*results = (SnnResults){.index = index,
							.directions = *directions,
							.host = snn_server_host(1),
							.memory = Max((size_t) work_mem * 1024, MIN_MEMORY),
							.seen = snn_ids_create(CurrentMemoryContext, USUAL_ROWS, NULL)};
	if (!directions->has_bound)
		results->directions.bound = INFINITY;
	snn_result_heap_reserve(&results->host, &results->waiting, USUAL_ROWS);
}

bool
snn_results_have_seen(const SnnResults *results, uint64 id)
{
	return snn_ids_lookup(results->seen, id) != NULL;
}

size_t
snn_results_count_seen(const SnnResults *results)
{
	return results->seen->members;
}

void
snn_results_add(SnnResults *results, SnnResult result)
{
	bool seen;

	snn_ids_insert(results->seen, result.id, &seen);
	if (!seen)
		snn_result_heap_push(&results->host, &results->waiting, result);
}

static void
measure_fetched(void *context, SnnLocator locator, const SnnItem *item)
{
	const Fetching *fetching = context;

	fetching->visit(fetching->context, snn_results_measure(fetching->results, item));
}

static void
estimate_fetched(void *context, SnnLocator locator, const SnnItem *item)
{
	const Fetching *fetching = context;
	SnnResults *results = fetching->results;
	const SnnSpace *space = &results->index->space;
	SnnResult result = {
		space->ops->estimate(space, results->probe, item->body, results->deviations),
		snn_tid_to_id(&item->header.tid)};

	if (results->directions.has_bound || result.distance.upper == INFINITY)
	{
		SnnInterval sure = snn_result_of(results, item).distance;

		/* The table decides for a row that may be on either side of the bound. */
		if (sure.upper == INFINITY ||
			(sure.lower <= results->directions.bound && results->directions.bound < sure.upper))
			result.distance = sure;
	}
	results->counts.distances++;
	fetching->visit(fetching->context, result);
}

static void
pass_cost(void *context, SnnLocator locator, const SnnItem *item)
{
	const Fetching *fetching = context;

	fetching->results->counts.distances++;
	fetching->visit(fetching->context,
					(SnnResult){{item->cost, item->cost}, snn_tid_to_id(&item->header.tid)});
}

/* In an exact space, a cost is the distance, and is quicker in a batch. */
static void
fetch(Fetching fetching, const SnnLocator *locators, size_t count, SnnRowVisitor measure)
{
	SnnIndex *index = fetching.results->index;

	if (index->space.inexact)
		snn_items_fetch(index, SNN_ITEM_ROW, locators, count, measure, &fetching);
	else
		snn_items_fetch_costs(index, SNN_ITEM_ROW, fetching.results->probe->route, locators, count,
							  pass_cost, &fetching);
}

void
snn_results_fetch(SnnResults *results, const SnnLocator *locators, size_t count,
				  SnnResultVisitor visit, void *context)
{
	fetch((Fetching){results, visit, context}, locators, count, measure_fetched);
}

void
snn_results_estimate(SnnResults *results, const SnnLocator *locators, size_t count,
					 SnnResultVisitor visit, void *context)
{
	fetch((Fetching){results, visit, context}, locators, count,
		  results->index->space.ops->estimate ? estimate_fetched : measure_fetched);
}
