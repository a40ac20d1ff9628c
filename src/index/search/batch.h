/* What a source hands on.  It belongs to the source's caller, and the source adds to it. */
#ifndef SNN_INDEX_SEARCH_BATCH_H
#define SNN_INDEX_SEARCH_BATCH_H

#include "core/buckets/candidates.h"
#include "index/search/measure.h"

/* Starts as zeros. */
typedef struct SnnBatch
{
	/* Rows whose stored values are still to be read. */
	SnnCandidates *candidates;
	SnnBucketList buckets; /* which visit gave which of them, for the stop rule */

	/* Rows that the source has measured, since it had their values at hand. */
	SnnHit *hits;
	size_t hit_count;
	size_t hit_capacity;
	bool met_null; /* among them was a NULL, which gives no hit */
} SnnBatch;

/* Makes room for so many more candidates, for as long as the current memory context lasts. */
extern SnnCandidates *snn_batch_reserve(SnnBatch *batch, size_t more);

extern void snn_batch_add_hit(SnnBatch *batch, const SnnHost *host, SnnHit hit);

#endif
