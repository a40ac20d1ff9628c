/*
 * Exact search.  Leaves are visited by their true lower bounds until none can hold a better row.
 * Where the bounds prune little, as in many dimensions, it reads the item pages in order instead.
 */
#include "postgres.h"

#include <math.h>

#include "index/base/server_host.h"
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
	SnnIndex *index;
	const SnnProbe *probe;
	const SnnReturned *returned;
	SnnScanCounts *counts;
	SnnHost host;
	size_t wanted;
	BestRows best;
	double limit; /* the wanted rows are known to be no farther */
} Exact;

static void
offer(void *context, SnnLocator locator, const SnnItem *item)
{
	Exact *exact = context;
	const SnnSpace *space = &exact->index->space;

	if (item->header.kind != SNN_ITEM_ROW)
		return;

	SnnResult result = {space->ops->measure(space, exact->probe, item->body),
						snn_tid_to_id(&item->header.tid)};

	exact->counts->rows++;
	exact->counts->distances++;
	if (result.distance.lower > exact->limit || result.distance.lower < exact->returned->floor ||
		snn_id_set_has(&exact->returned->rows, result.id))
		return;
	if (exact->best.count < exact->wanted)
		best_rows_push(&exact->host, &exact->best, result);
	else if (farther(&exact->best.items[0], &result))
		best_rows_replace_top(&exact->best, result);
	if (exact->best.count == exact->wanted)
		exact->limit = exact->best.items[0].distance.lower;
}

/* False if it gave up. */
static bool
search_tree(Exact *exact)
{
	SnnIndex *index = exact->index;
	const SnnSpace *space = &index->space;
	SnnLocator *locators = palloc(sizeof(SnnLocator) * index->leaf.capacity);
	double budget = index->meta.rows / FETCH_PRICE;
	bool pruned = true;
	SnnVisit visit;
	SnnWalk walk;

	snn_walk_begin_exact(&walk, index, exact->probe);
	while (snn_walk_next(&walk, &visit))
	{
		if (exact->best.count == exact->wanted &&
			space->ops->lower_bound(space, exact->probe, visit.score, index->meta.max_error) >=
				exact->limit)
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
		exact->counts->buckets++;
		budget -= count;
	}
	exact->counts->pivot_distances += walk.pivot_distances;
	return pruned;
}

SnnResult *
snn_exact_nearest(SnnIndex *index, const SnnProbe *probe, const SnnReturned *returned,
				  size_t wanted, size_t *found, SnnScanCounts *counts)
{
	Exact exact = {index, probe, returned, counts, snn_server_host(1), wanted, .limit = INFINITY};
	int64 rows_before = counts->rows;

	if (!search_tree(&exact))
	{
		exact.best.count = 0;
		counts->rows = rows_before;
		snn_rows_of_index(index, offer, &exact);
	}
	*found = exact.best.count;
	return exact.best.items;
}
