/* Makes the buckets of a graph. */
#ifndef SNN_CORE_PAIRS_CENTROIDS_H
#define SNN_CORE_PAIRS_CENTROIDS_H

#include "core/pairs/passes.h"

/* Trains the join's buckets, and takes what they need from its memory.  False if that is too low.
 */
extern bool snn_buckets_open(SnnPairJoin *join, SnnPairBuckets *buckets);
extern void snn_buckets_close(SnnPairJoin *join);

/* Gives the rows of an input to a function, some at a time, each with its visited buckets. */
extern void snn_buckets_rank_rows(const SnnPairJoin *join, const SnnPairInput *input,
								  SnnBlockDone take, void *context);

/* A copy of the join's input, on its tape after it, in which each bucket's rows lie together. */
extern SnnPairInput snn_buckets_gather(const SnnPairJoin *join);

#endif
