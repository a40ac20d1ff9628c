/*
 * Exact search.  Leaves are visited by their true lower bounds until none can hold a better row.
 * Where the bounds prune little, as in many dimensions, it reads the item pages in order instead.
 */
#include "postgres.h"

#include <math.h>

#include "index/search/exact.h"
#include "index/storage/item_read.h"
#include "index/storage/leaf.h"
#include "index/tree/walk.h"

/* Fetching a row through the tree costs about as much as reading this many in order. */
#define FETCH_PRICE 8

static inline bool
farther(const SnnResult *a, const SnnResult *b)
{
	return a->distance.lower > b->distance.lower;
}

SNN_DEFINE_HEAP(BestRows, best_rows, SnnResult, farther)

typedef struct Exact
{
	SnnResults *results;
	size_t wanted;
	BestRows best;
	double limit; /* the wanted rows are known to be no farther */
} Exact;

static void
offer(void *context, SnnLocator locator, const SnnItem *item)
{
	Exact *exact = context;

	if (item->header.kind != SNN_ITEM_ROW)
		return;

	SnnResult result = snn_results_measure(exact->results, item);

	exact->results->counts.rows++;
	if (result.distance.lower > exact->limit || snn_results_have_seen(exact->results, result.id))
		return;
	if (exact->best.count < exact->wanted)
		best_rows_push(&exact->results->host, &exact->best, result);
	else if (farther(&exact->best.items[0], &result))
		best_rows_replace_top(&exact->best, result);
	if (exact->best.count == exact->wanted)
		exact->limit = exact->best.items[0].distance.lower;
}

/* False if it gave up. */
static bool
search_tree(Exact *exact)
{
	SnnIndex *index = exact->results->index;
	const SnnSpace *space = &index->space;
	SnnLocator *locators = palloc(sizeof(SnnLocator) * index->leaf.capacity);
	double budget = index->meta.rows / FETCH_PRICE;
	bool pruned = true;
	SnnVisit visit;
	SnnWalk walk;

	snn_walk_begin_exact(&walk, index, exact->results->probe);
	while (snn_walk_next(&walk, &visit))
	{
		if (exact->best.count == exact->wanted &&
			space->ops->lower_bound(space, exact->results->probe, visit.score,
									index->meta.max_error) >= exact->limit)
			break;
		pruned = budget >= 0;
		if (!pruned)
			break;

		Buffer buffer = snn_tree_lock_leaf(index, visit.slot, BUFFER_LOCK_SHARE);

		if (!buffer)
		{
			snn_walk_retry(&walk, visit);
			continue;
		}

		uint32 count = snn_leaf_header(BufferGetPage(buffer))->count;

		memcpy(locators, snn_leaf_locators(index, BufferGetPage(buffer)),
			   sizeof(SnnLocator) * count);
		UnlockReleaseBuffer(buffer);
		snn_rows_fetch(index, locators, count, offer, exact);
		exact->results->counts.buckets++;
		budget -= count;
	}
	exact->results->counts.pivot_distances += walk.pivot_distances;
	return pruned;
}

double
snn_exact_pass(SnnResults *results, size_t wanted)
{
	Exact exact = {results, wanted, .limit = INFINITY};
	int64 rows_before = results->counts.rows;

	if (!search_tree(&exact))
	{
		exact.best.count = 0;
		results->counts.rows = rows_before;
		snn_rows_of_index(results->index, offer, &exact);
	}
	for (size_t i = 0; i < exact.best.count; i++)
		snn_results_add(results, exact.best.items[i]);
	if (exact.best.items)
		pfree(exact.best.items);
	return exact.limit;
}
