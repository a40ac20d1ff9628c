/*
 * Wide sketches packed for SIMD, and their scores against a query.  A stored format.
 *
 * A block holds 16 rows: byte 0 of each, then byte 1 of each, and so on; then, where the space
 * has factors, 16 offsets and 16 factors as floats.
 */
#ifndef SNN_CORE_KERNELS_WIDE_BLOCK_H
#define SNN_CORE_KERNELS_WIDE_BLOCK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/simd.h"

#define SNN_BLOCK_ROWS 16

/* Two blocks fit a page, and a row's sum of table entries fits 16 bits. */
#define SNN_MAX_WIDE_BYTES 236

typedef struct SnnWideFormat
{
	int bytes; /* a multiple of 4 */
	bool has_factors;
} SnnWideFormat;

typedef struct SnnWideSketch
{
	float offset;
	float factor;
	uint8_t bits[SNN_MAX_WIDE_BYTES];
} SnnWideSketch;

/* A row's score is base + offset + factor * (bias + the weights of its set bits). */
typedef struct SnnScorer
{
	SnnWideFormat format;
	float step;
	float bias;
	uint8_t *tables; /* snn_scorer_size() bytes */
} SnnScorer;

static inline size_t
snn_block_size(SnnWideFormat format)
{
	return SNN_BLOCK_ROWS * (format.bytes + (format.has_factors ? 2 * sizeof(float) : 0));
}

static inline size_t
snn_scorer_size(SnnWideFormat format)
{
	return (size_t) 32 * format.bytes;
}

extern void snn_block_put(SnnWideFormat format, uint8_t *blocks, int row,
						  const SnnWideSketch *sketch);
extern void snn_block_get(SnnWideFormat format, const uint8_t *blocks, int row,
						  SnnWideSketch *sketch);

/* Fills the tables from one weight a bit. */
extern void snn_scorer_fill(SnnSimd simd, SnnScorer *scorer, const float *weights, float bias);

/* Some rows to score, and some to prefetch meanwhile. */
typedef struct SnnScoring
{
	const uint8_t *blocks;
	int rows;
	const uint8_t *upcoming;
	int upcoming_rows;
	float base;
	bool settles; /* as snn_scores_settle does */
} SnnScoring;

/* Writes 16 scores a block.  If it settles them, it returns the least. */
extern float snn_score_blocks(SnnSimd simd, const SnnScorer *scorer, const SnnScoring *scoring,
							  float *scores);

#endif
