/* Levenshtein distance from one word to several at once.  A word is a short ASCII string. */
#ifndef SNN_CORE_KERNELS_LEVENSHTEIN_LANES_H
#define SNN_CORE_KERNELS_LEVENSHTEIN_LANES_H

#include "core/base/metric.h"

#define SNN_ASCII 128
#define SNN_WORD_BYTES 31

/* For each ASCII character, the positions at which a word has it. */
typedef struct SnnWordIndex
{
	uint32_t rows[SNN_ASCII];
	int height;
} SnnWordIndex;

/* Leaves a negative distance for each string that is not a word, and for some that are. */
extern void snn_levenshtein_lanes(SnnSimd simd, const SnnWordIndex *pattern, const SnnValue *texts,
								  int count, double *distances);

#endif
