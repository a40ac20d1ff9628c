/* The inner loops of the joins, for each instruction set. */
#ifndef SNN_CORE_PAIRS_KERNELS_H
#define SNN_CORE_PAIRS_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/simd.h"

#define SNN_PANEL_COLUMNS 64
#define SNN_SCREEN_ROWS 6
#define SNN_PROJECT_ROWS 4
#define SNN_PREFETCH_AHEAD 12

/* A point in 8 bits a dimension, zero-padded to a multiple of 4. */
typedef struct SnnCode
{
	float scale;	   /* of a step */
	float error;	   /* at least its distance from the true point, over sqrt(2) */
	float half_square; /* of its length, less a margin for the rounding of the screen's floats */
	int32_t sum;	   /* of the steps */
	int8_t steps[];
} SnnCode;

/*
 * Codes side by side.  Call the distance between two points, over sqrt(2), their root: for two
 * directions it is the root of the cosine distance.  A pair can be near only if the root for its
 * codes is at most that of the limit plus both errors.  A row's reach is its own part of that sum.
 */
typedef struct SnnPanel
{
	float scale[SNN_PANEL_COLUMNS];
	float error[SNN_PANEL_COLUMNS];
	float half_square[SNN_PANEL_COLUMNS];
	float reach[SNN_PANEL_COLUMNS];
	uint8_t steps[]; /* plus step_offset; 4 dimensions of each column, then the next 4 */
} SnnPanel;

typedef struct SnnScreenRows
{
	const SnnCode *code[SNN_SCREEN_ROWS];
	float reach[SNN_SCREEN_ROWS];
	int quads; /* dimensions / 4 */
} SnnScreenRows;

/* Words after a tile's columns that a kernel may read. */
#define SNN_KEY_PADDING 32

/* Two lists of words, of which row i meets the columns from i + diagonal on. */
typedef struct SnnKeyTile
{
	const uint64_t *rows;
	const uint64_t *columns;
	int row_count;
	int column_count;
	int diagonal;
	int min_distance;
	int max_distance;
} SnnKeyTile;

/* Two rows of a table. */
typedef struct SnnCandidate
{
	uint32_t a;
	uint32_t b;
} SnnCandidate;

typedef struct SnnChunkCheck
{
	const uint64_t *sketches;
	size_t row_words;
	int chunk_words;
	int chunk;
	int radius;
} SnnChunkCheck;

typedef struct SnnPairKernels
{
	int max_step;
	int step_offset;

	/* Rough nanoseconds, for the planner: a dimension of a pair or of a bit, and a pair of keys. */
	double screen_cost;
	double project_cost;
	double key_cost;

	/* Sets bit c of near[r] unless row r and column c are sure to be too far apart. */
	void (*screen)(const SnnPanel *panel, const SnnScreenRows *rows, uint64_t *near);

	/* The products of the steps of each row with those of each column. */
	void (*multiply)(const SnnPanel *panel, const SnnScreenRows *rows, int32_t *dots);

	/*
	 * The signs of SNN_PROJECT_ROWS vectors times a matrix of 64 columns.  With 64 shifts, the
	 * signs of the shifted products less the nearest even numbers.
	 */
	void (*project)(const float *vectors, const float *matrix, const float *shifts, int dimensions,
					uint64_t *signs);

	/* Lists the pairs within the tile's distances as row << 16 | column, and counts them. */
	int (*near_keys)(const SnnKeyTile *tile, uint32_t *hits);

	/* Keeps and counts the candidates whose first chunk within the radius is the check's. */
	int (*keep_first_chunks)(SnnChunkCheck check, SnnCandidate *candidates, int count);

	/* Sets bit c if column c is within the radius.  A panel has a word of each, then the next. */
	uint64_t (*near_sketches)(const uint64_t *panel, const uint64_t *sketch, int words, int radius);

	uint32_t (*dot_bytes)(const uint8_t *a, const uint8_t *b, int dimensions);
} SnnPairKernels;

extern SnnPairKernels snn_pair_kernels(SnnSimd simd);

#endif
