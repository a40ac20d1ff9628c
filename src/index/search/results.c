/* The rows that a search has found. */
#include "postgres.h"

#include "miscadmin.h"

#include "core/base/random.h"
#include "index/base/server_host.h"
#include "index/search/results.h"
#include "index/storage/item_fetch.h"

#define MIN_MEMORY ((size_t) 16 << 20)
#define USUAL_ROWS 200

/* Rounding errors point anywhere, so along one line they have a share of 1 / sqrt(dimensions). */
#define LIKELY_DEVIATIONS 4

/* Beyond this share of the distance, the errors themselves make up much of it. */
#define SMALL_ERROR 0.1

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
#define SH_SCOPE static inline pg_attribute_unused()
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

bool
snn_results_add(SnnResults *results, SnnResult result)
{
	bool seen;

	snn_ids_insert(results->seen, result.id, &seen);
	if (!seen)
		snn_result_heap_push(&results->host, &results->waiting, result);
	return !seen;
}

static void
measure_fetched(void *context, SnnLocator locator, const SnnItem *item)
{
	const Fetching *fetching = context;

	fetching->visit(fetching->context, snn_results_measure(fetching->results, item));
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
void
snn_results_fetch(SnnResults *results, const SnnLocator *locators, size_t count,
				  SnnResultVisitor visit, void *context)
{
	Fetching fetching = {results, visit, context};

	if (results->index->space.inexact)
		snn_items_fetch(results->index, SNN_ITEM_ROW, locators, count, measure_fetched, &fetching);
	else
		snn_items_fetch_costs(results->index, SNN_ITEM_ROW, results->probe->route, locators, count,
							  pass_cost, &fetching);
}

SnnInterval
snn_likely_interval(const SnnSpace *space, SnnInterval sure)
{
	double middle = sure.lower / 2 + sure.upper / 2;
	double error = sure.upper - middle;

	if (!(space->rounds && error > 0 && error < SMALL_ERROR * fabs(middle)))
		return sure;
	error *= fmin(1, LIKELY_DEVIATIONS / sqrt(space->length));
	return (SnnInterval){middle - error, middle + error};
}
