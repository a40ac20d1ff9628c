/* The two sources of candidates, and what the planner must know of how they work. */
#ifndef SNN_PAIRS_SOURCES_H
#define SNN_PAIRS_SOURCES_H

#include "core/pairs_lanes.h"

/* A class is compared if it has at most so many rows for each sort that this saves. */
#define SNN_CLASS_ROWS_PER_SORT 64

/* The most bits that one radix sort takes. */
#define SNN_DIGIT_BITS 11

/* From this radius on, the folds of too many far sketches are near. */
#define SNN_FOLD_RADIUS 24

/* Rough nanoseconds to compare a word of two whole sketches. */
#define SNN_WORD_COST 0.4

extern const SnnCandidateSource snn_multiple_sorting;
extern const SnnCandidateSource snn_blocked_join;

#endif
