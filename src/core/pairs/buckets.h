/*
 * A graph by buckets.  Each row lies in the bucket of its nearest centroid, and meets the rows of
 * the buckets of the next few.  So a pair is found if either row visits the other's bucket.
 */
#ifndef SNN_CORE_PAIRS_BUCKETS_H
#define SNN_CORE_PAIRS_BUCKETS_H

#include "core/pairs/table.h"

#define SNN_MAX_BUCKETS 65535

/* Rows meet their own bucket first, then the nearest few, so that their limits fall early. */
#define SNN_VISIT_ROUNDS 3

/* Rows that meet a panel of centroids while it is in the cache. */
#define SNN_RANKED_AT_ONCE (4 * SNN_SCREEN_ROWS)

/* Each bucket has a list of its rows and one of visitors a round, for either side of a pass. */
static inline size_t
snn_count_lists(int buckets)
{
	return (size_t) 2 * (SNN_VISIT_ROUNDS + 1) * buckets;
}

static inline uint16_t *
snn_table_buckets(const SnnPairTable *table, size_t row)
{
	return snn_table_at(table, SNN_PART_BUCKETS, row);
}

extern size_t snn_ranking_scratch(const SnnPairBuckets *buckets);

/* Fills in the buckets of up to SNN_RANKED_AT_ONCE rows with codes.  A tie goes to the first. */
extern void snn_rank_buckets(const SnnPairTable *table, size_t begin, size_t end, void *scratch);

#endif
