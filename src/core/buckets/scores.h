/*
 * Passes over an array of scores.  Infinity marks a score as used up.  Each array has room for
 * 15 more.
 */
#ifndef SNN_CORE_BUCKETS_SCORES_H
#define SNN_CORE_BUCKETS_SCORES_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/simd.h"

/* Turns NaN and infinity, which say nothing, into minus infinity.  Returns the least score. */
extern float snn_scores_settle(SnnSimd simd, float *scores, size_t count);

/* A limit that the wanted number of unused scores is not above, and seldom half as many more. */
extern float snn_scores_limit(SnnSimd simd, const float *scores, size_t count, size_t wanted);

/* Lists the places of the scores that are not above a finite limit, and counts them. */
extern size_t snn_scores_list(SnnSimd simd, const float *scores, size_t count, float limit,
							  uint32_t *places);

#endif
