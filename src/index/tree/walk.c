/*
 * Descends the tree best first.  At each split the walk stays on the query's side, and queues
 * the other side with the score of crossing.  Above a width of 0, the enumeration of narrow
 * sketches supplies the subtrees, and is merged with that queue.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "index/base/server_host.h"
#include "index/tree/buckets.h"
#include "index/tree/walk.h"

static void
begin(SnnWalk *walk, SnnIndex *index, const SnnProbe *probe, SnnPriority priority)
{
	SnnOrder *order = &walk->order;

	*walk = (SnnWalk){.index = index, .probe = probe, .host = snn_server_host(1)};
	order->priority = priority;
	order->width = index->meta.width;
	if (order->width == 0)
		return;
	order->sketch = snn_narrow_sketch(
		index->space.metric, &index->pivots,
		snn_space_restore(&index->space, probe->route, index->scratch), order->bounds);
	for (int bit = 0; bit < order->width; bit++)
		order->bounds[bit] = isfinite(order->bounds[bit]) ? order->bounds[bit] : 0;
	walk->index->counts.pivot_distances += order->width;
}

static void
queue(SnnWalk *walk, SnnVisit visit)
{
	snn_visit_heap_push(&walk->host, &walk->pending, visit);
}

void
snn_walk_begin(SnnWalk *walk, SnnIndex *index, const SnnProbe *probe, const SnnSettings *settings)
{
	bool by_leaves = index->by_leaves && settings->priority == SNN_PRIORITY_SCORE_1 &&
					 settings->double_filter && !settings->candidates && !settings->buckets;

	begin(walk, index, probe, settings->priority);
	walk->order.low_bits = settings->low_bits;
	walk->order.add_bits = settings->add_bits;
	if (walk->order.width > 0 && !by_leaves)
		walk->buckets = snn_buckets_begin(index, &walk->order, settings->search_threads);
	else
		queue(walk, (SnnVisit){0, &index->cache->root, NAN});
}

void
snn_walk_begin_exact(SnnWalk *walk, SnnIndex *index, const SnnProbe *probe)
{
	begin(walk, index, probe, SNN_PRIORITY_SCORE_INF);
	walk->exact = true;
	queue(walk, (SnnVisit){0, &index->cache->root, NAN});
}

void
snn_walk_retry(SnnWalk *walk, SnnVisit visit)
{
	queue(walk, visit);
}

static void
prefetch_node(const SnnIndex *index, const SnnSlot *slot)
{
	size_t bytes = sizeof(SnnNode) + 2 * Min(Max(index->space.stored_size, 16), 1024);

	for (size_t at = 0; slot->child && at < bytes; at += 64)
		__builtin_prefetch((const char *) slot->child + at);
}

static void
pass_plane(SnnWalk *walk, SnnNode *node, SnnVisit *visit)
{
	const SnnSpace *space = &walk->index->space;
	const SnnSplit *split = &node->split;
	double costs[2];

	space->ops->costs(space, walk->probe->route, split->centroids, 2, costs);
	walk->index->counts.pivot_distances += 2;

	double margin = costs[0] - costs[1] - split->threshold;
	int side = costs[0] - costs[1] > split->threshold;
	double noise =
		walk->exact ? SNN_COST_ERROR * (costs[0] + costs[1]) + 8 * walk->probe->cost_noise : 0;
	double bound = (fabs(margin) - noise) * split->slope;
	double score = snn_score_add(walk->order.priority, visit->score, bound > 0 ? bound : 0);

	prefetch_node(walk->index, &node->slots[side]);

	/* Among sides with equally many crossings, nearer boundaries come first. */
	if (walk->order.priority == SNN_PRIORITY_HAMMING_RANKED && bound > 0)
		score += fmin(1, fabs(margin) / (costs[0] + costs[1])) / 64;
	queue(walk, (SnnVisit){score, &node->slots[!side],
						   (float) (costs[!side] * walk->probe->base_scale), visit->sketch});
	visit->slot = &node->slots[side];
	visit->base = (float) (costs[side] * walk->probe->base_scale);
}

/* The score of the boundaries that a split by narrow sketch puts before all rows of one side. */
static double
crossing_score(const SnnOrder *order, const SnnSplit *split, int side)
{
	uint32 crossed = 0;
	double score = 0;

	if (split->kind == SNN_SPLIT_BIT && snn_split_sketch_side(split, order->sketch) != side)
		crossed = 1U << split->key;
	else if (split->kind == SNN_SPLIT_SKETCH && side == 0)
		crossed = (split->key ^ order->sketch) & ((1U << order->width) - 1);
	for (; crossed; crossed &= crossed - 1)
		score = snn_score_add(order->priority, score, order->bounds[__builtin_ctz(crossed)]);
	return score * (1 - 100 * SNN_COST_ERROR);
}

/* Moves one step down.  False if it has queued both sides instead. */
static bool
pass_node(SnnWalk *walk, SnnNode *node, SnnVisit *visit)
{
	if (node->split.kind == SNN_SPLIT_PLANE)
	{
		pass_plane(walk, node, visit);
		return true;
	}
	visit->base = NAN;
	if (snn_visit_is_partial(walk, visit))
	{
		visit->slot = &node->slots[snn_split_sketch_side(&node->split, visit->sketch)];
		return true;
	}
	for (int side = 0; side < 2; side++)
	{
		double crossing = crossing_score(&walk->order, &node->split, side);
		double score = node->split.kind == SNN_SPLIT_BIT
						   ? snn_score_add(walk->order.priority, visit->score, crossing)
						   : fmax(visit->score, crossing);

		queue(walk, (SnnVisit){score, &node->slots[side], NAN, visit->sketch});
	}
	return false;
}

/* Orders that are not by a sum or a maximum of bounds finish one bucket before the next. */
static bool
take_best(SnnWalk *walk, SnnVisit *visit)
{
	const SnnVisit *bucket = walk->buckets ? snn_buckets_peek(walk->buckets) : NULL;
	bool merged = walk->order.priority <= SNN_PRIORITY_SCORE_INF;

	if (walk->pending.count > 0 &&
		!(bucket && merged && bucket->score < walk->pending.items[0].score))
	{
		*visit = snn_visit_heap_pop(&walk->pending);
		if (walk->pending.count > 0)
			prefetch_node(walk->index, walk->pending.items[0].slot);
		return true;
	}
	if (!bucket)
		return false;
	*visit = *bucket;
	snn_buckets_skip(walk->buckets);
	return true;
}

bool
snn_walk_next(SnnWalk *walk, SnnVisit *visit)
{
	while (take_best(walk, visit))
	{
		SnnNode *node;

		CHECK_FOR_INTERRUPTS();
		while ((node = snn_tree_node(walk->index, visit->slot)) && pass_node(walk, node, visit))
			;
		if (!node)
			return true;
	}
	return false;
}
