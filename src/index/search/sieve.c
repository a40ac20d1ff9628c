/* A sieve for a greater distance is still right, so it is filled again only now and then. */
#include "postgres.h"

#include "core/buckets/scores.h"
#include "index/search/sieve.h"
#include "index/storage/leaf.h"

#define WORTH_FILLING 0.9

void
snn_sieve_aim(SnnSieve *sieve, const SnnResults *results, double distance)
{
	const SnnSpace *space = &results->index->space;

	distance = fmax(distance, 0);
	if (!space->ops->sieve || !space->filter || distance == INFINITY ||
		(sieve->scorer.tables && distance >= WORTH_FILLING * sieve->distance))
		return;
	if (!sieve->scorer.tables)
		sieve->scorer = snn_space_scorer(space, &results->host);
	sieve->distance = distance;
	sieve->most =
		space->ops->sieve(space, results->probe, distance, &sieve->scorer, results->index->scratch);
}

int
snn_sieve_entries(const SnnSieve *sieve, const SnnIndex *index, Page page, int count,
				  uint32 *places)
{
	SnnSimd simd = index->space.metric->simd;
	float scores[SNN_MAX_LEAF_ROWS];

	snn_score_blocks(simd, &sieve->scorer, &(SnnScoring){snn_leaf_blocks(index, page), count},
					 scores);
	return (int) snn_scores_list(simd, scores, count, sieve->most, places);
}
