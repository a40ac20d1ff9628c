/* Enumerates narrow sketches and looks them up in the top of the tree, the bucket table. */
#include "postgres.h"

#include <math.h>

#include "index/base/server_host.h"
#include "index/tree/buckets.h"

/* Finding the first bucket of a run costs several times as much as going on to the next. */
#define RUN_RANKS 64

/* Batches double, so that a short search enumerates little. */
#define FIRST_BATCH 16
#define LAST_BATCH 2048

/* Threads take this many ranks in turn. */
#define RANKS_A_TURN 128

struct SnnBuckets
{
	SnnIndex *index;
	const SnnOrder *order;
	SnnHost host;
	SnnEnumerator *enumerator;
	bool by_rank;
	uint32 first_rank; /* of the batch */
	uint32 count;
	uint32 next;
	SnnVisit *batch;
};

SnnBuckets *
snn_buckets_begin(SnnIndex *index, const SnnOrder *order, int threads)
{
	SnnBuckets *buckets = palloc(sizeof(SnnBuckets));

	*buckets = (SnnBuckets){.index = index, .order = order, .host = snn_server_host(threads)};
	buckets->enumerator = snn_enumerator_create(&buckets->host, order);
	buckets->by_rank = threads > 1 && snn_enumerator_has_random_access(buckets->enumerator);
	buckets->batch = palloc(sizeof(SnnVisit) * LAST_BATCH);
	return buckets;
}

/* Goes only as far as nodes are cached, since a thread cannot read a page. */
static void
look_up(void *context, size_t begin, size_t end, int thread)
{
	const SnnBuckets *buckets = context;
	const SnnOrder *order = buckets->order;
	uint32 run[RUN_RANKS];

	for (size_t i = begin; i < end; i++)
	{
		size_t place = (i - begin) % RUN_RANKS;

		if (buckets->by_rank && place == 0)
			snn_enumerator_run(buckets->enumerator, buckets->first_rank + i,
							   Min(RUN_RANKS, end - i), run);

		SnnVisit *visit = &buckets->batch[i];
		uint32 sketch = buckets->by_rank ? run[place] : visit->sketch;
		SnnSlot *slot = &buckets->index->cache->root;
		double score = 0;

		while (slot->child && !slot->region.one_sketch)
			slot = &slot->child->slots[snn_split_sketch_side(&slot->child->split, sketch)];
		for (uint32 crossed = sketch ^ order->sketch; crossed; crossed &= crossed - 1)
			score = snn_score_add(order->priority, score, order->bounds[__builtin_ctz(crossed)]);
		*visit = (SnnVisit){score, slot, NAN, sketch};
	}
}

const SnnVisit *
snn_buckets_peek(SnnBuckets *buckets)
{
	if (buckets->next == buckets->count)
	{
		uint32 size = Min(LAST_BATCH, Max(FIRST_BATCH, 2 * buckets->count));

		buckets->first_rank += buckets->count;
		buckets->count = Min(size, (1U << buckets->order->width) - buckets->first_rank);
		buckets->next = 0;
		for (uint32 i = 0; !buckets->by_rank && i < buckets->count; i++)
			snn_enumerator_next(buckets->enumerator, &buckets->batch[i].sketch);
		snn_scan_parallel_for(buckets->host.threads, buckets->count, RANKS_A_TURN, look_up, NULL,
							  buckets);
	}
	return buckets->count ? &buckets->batch[buckets->next] : NULL;
}

void
snn_buckets_skip(SnnBuckets *buckets)
{
	buckets->next++;
}
