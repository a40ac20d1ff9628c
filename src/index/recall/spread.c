/* A backend samples an index once, and again when that has doubled. */
#include "postgres.h"

#include "utils/memutils.h"

#include "index/base/server_host.h"
#include "index/recall/spread.h"
#include "index/recall/truth.h"
#include "index/storage/cache.h"
#include "index/storage/open.h"

static void
sample_distances(SnnIndex *index)
{
	SnnCache *cache = index->cache;
	SnnHost host = snn_server_host(1);
	SnnSpace space = index->space;
	SnnRow rows[SNN_SPREAD_ROWS];
	int count = snn_sample_rows(index, SNN_SPREAD_ROWS, rows);

	cache->pairs = 0;

	/* A probe then gets no scorer. */
	space.encoder = NULL;
	for (int i = 1; i < count; i++)
	{
		SnnValue query = snn_space_restore(&space, rows[i].stored, index->scratch);

		query.data = memcpy(palloc(query.size), query.data, query.size);

		const SnnProbe *probe = space.ops->prepare(&space, &host, query, index->scratch);

		for (int j = 0; probe && j < i; j++)
			cache->pair_distances[cache->pairs++] =
				space.ops->measure(&space, probe, rows[j].stored).lower;
	}
	cache->sampled_rows = index->meta.rows;
}

static double
share_within(SnnIndex *index, double distance)
{
	const SnnCache *cache = index->cache;
	int within = 0;

	if (!snn_index_has_values(index) || index->meta.metric == SNN_METRIC_CUSTOM)
		return NAN;
	if (cache->pairs == 0 || index->meta.rows > 2 * cache->sampled_rows)
		sample_distances(index);
	for (int i = 0; i < cache->pairs; i++)
		within += cache->pair_distances[i] <= distance;
	return cache->pairs > 0 ? (double) within / cache->pairs : NAN;
}

double
snn_share_within(Relation relation, double distance)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn spread", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	double share = share_within(snn_index_open(relation), distance);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return share;
}
