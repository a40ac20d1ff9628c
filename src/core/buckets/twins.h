/*
 * A row with two entries may become a candidate twice.  Finding all such twins would take as long
 * as scoring them, so only those that score well enough to matter are looked up.
 */
#ifndef SNN_CORE_BUCKETS_TWINS_H
#define SNN_CORE_BUCKETS_TWINS_H

#include "core/buckets/candidates.h"

typedef struct SnnKnownRow
{
	uint32_t row;
	uint32_t place; /* among the candidates */
} SnnKnownRow;

/* Starts as zeros.  A hash table with open addressing. */
typedef struct SnnTwins
{
	SnnKnownRow *slots;
	int bits;
	size_t known;
	size_t dropped;
} SnnTwins;

/*
 * Of a bucket's candidates that are not above a finite limit, drops those whose rows have come at
 * another place, and mends its best score.  Lists the others' places in the bucket, and counts
 * them.
 */
extern size_t snn_twins_sift(const SnnHost *host, SnnSimd simd, SnnTwins *twins,
							 const SnnCandidates *candidates, SnnBucket *bucket, float limit,
							 uint32_t *places);

#endif
