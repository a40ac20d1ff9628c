/* The rows that a scan has scored by their wide sketches, and the choice of the best. */
#ifndef SNN_CORE_BUCKETS_CANDIDATES_H
#define SNN_CORE_BUCKETS_CANDIDATES_H

#include <stdbool.h>
#include <stdint.h>

#include "core/base/host.h"
#include "core/base/simd.h"

typedef struct SnnCandidates
{
	float *scores;	/* a row whose score is NaN is never chosen */
	uint32_t *rows; /* 0 once taken */
	size_t count;
	size_t capacity;
} SnnCandidates;

/* For the largest page that a server can have. */
#define SNN_MAX_BUCKET_ROWS 4096

/* The candidates that one visit has added. */
typedef struct SnnBucket
{
	uint32_t first;
	uint32_t count;
	uint32_t blanks; /* of the list, when it was added */
	float best_score;
	float lowering; /* about how far its scores are below the estimates */
	bool repeats;	/* seen from the query, its rows are copies of those of the one before */
	bool is_tight;	/* seen from the query, its rows lie together */
	bool is_one_value;
} SnnBucket;

typedef struct SnnBucketList
{
	SnnBucket *items;
	size_t count;
	size_t capacity;
	uint32_t blanks; /* visits in which every row failed the predicate */
} SnnBucketList;

/* Makes room for so many more, and for the rest of their last block. */
extern void snn_candidates_reserve(const SnnHost *host, SnnCandidates *candidates, size_t more);

/*
 * Takes those of the best rows that no earlier call took, and returns how many it put in taken,
 * which has room for best.  Of equal scores the earlier row wins.
 */
extern size_t snn_candidates_take(const SnnHost *host, SnnSimd simd, SnnCandidates *candidates,
								  size_t best, uint32_t *taken);

/* Forgets all but the best. */
extern void snn_candidates_trim(const SnnHost *host, SnnSimd simd, SnnCandidates *candidates,
								size_t best);

#endif
