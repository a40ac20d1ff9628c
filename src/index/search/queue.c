/* A heap of hits by their lower bounds, and a hash table of the rows that it has had. */
#include "postgres.h"

#include "core/base/random.h"
#include "core/base/select.h"
#include "index/base/server_host.h"
#include "index/search/queue.h"

#define USUAL_ROWS 200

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

SnnQueue
snn_queue_make(void)
{
	SnnQueue queue = {snn_server_host(1),
					  .seen = snn_ids_create(CurrentMemoryContext, USUAL_ROWS, NULL)};

	snn_hit_heap_reserve(&queue.host, &queue.hits, USUAL_ROWS);
	return queue;
}

void
snn_queue_add(SnnQueue *queue, SnnHit hit)
{
	bool seen;

	snn_ids_insert(queue->seen, hit.id, &seen);
	if (!seen)
		snn_hit_heap_push(&queue->host, &queue->hits, hit);
}

bool
snn_queue_has_seen(const SnnQueue *queue, uint64 id)
{
	return snn_ids_lookup(queue->seen, id) != NULL;
}

size_t
snn_queue_count_seen(const SnnQueue *queue)
{
	return queue->seen->members;
}

void
snn_queue_narrow(SnnQueue *queue, const SnnPredicate *predicate)
{
	SnnHitHeap *hits = &queue->hits;
	size_t count = hits->count;

	hits->count = 0;
	for (size_t i = 0; i < count; i++)
		if (snn_matches_id(predicate, hits->items[i].id))
			snn_hit_heap_push_reserved(hits, hits->items[i]);
}

double
snn_queue_distance_at(const SnnQueue *queue, size_t rank, double along)
{
	double *distances = palloc(sizeof(double) * queue->hits.count);

	Assert(rank >= 1 && rank <= queue->hits.count);
	for (size_t i = 0; i < queue->hits.count; i++)
	{
		SnnInterval distance = queue->hits.items[i].distance;
		double likely = distance.upper - (distance.upper - distance.lower) * (1 - along);

		distances[i] = isnan(likely) ? INFINITY : likely;
	}

	double distance = snn_select(distances, queue->hits.count, rank - 1);

	pfree(distances);
	return distance;
}
