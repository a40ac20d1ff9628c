/* The sources of candidates, and what the planner must know of how they work. */
#ifndef SNN_CORE_PAIRS_SOURCES_H
#define SNN_CORE_PAIRS_SOURCES_H

#include "core/pairs/lanes.h"

/* A class is compared if it has at most so many rows for each sort that this saves. */
#define SNN_CLASS_ROWS_PER_SORT 64

/* The most bits that one radix sort takes. */
#define SNN_DIGIT_BITS 11

/* Where there are too few chunks to keep the threads busy, each first block is a task. */
static inline int
snn_tasks_of_chunk(SnnSortScheme scheme)
{
	return scheme.chunks < 8 ? scheme.radius + 1 : 1;
}

/* Rough nanoseconds to screen a pair. */
extern double snn_blocked_pair_cost(const SnnPairTable *table);

extern const SnnCandidateSource snn_multiple_sorting;
extern const SnnCandidateSource snn_blocked_join;
extern const SnnCandidateSource snn_bucket_visits;

#endif
