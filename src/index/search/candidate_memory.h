/*
 * The memory of a search's candidates, which is its one large array.  The C library would give it
 * back to the kernel after each query, and faulting it in again can cost more than the search.
 * So a backend keeps one such array between searches.
 */
#ifndef SNN_INDEX_SEARCH_CANDIDATE_MEMORY_H
#define SNN_INDEX_SEARCH_CANDIDATE_MEMORY_H

#include "core/buckets/candidates.h"

/* Empty candidates, which last as long as the current memory context. */
extern SnnCandidates *snn_candidates_borrow(void);

/* Use this on them instead of snn_candidates_reserve. */
extern void snn_borrowed_reserve(SnnCandidates *candidates, size_t more);

#endif
