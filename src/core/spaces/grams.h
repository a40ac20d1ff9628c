/*
 * The margins of a long string, in time that is linear and bounded: sums of its hashed q-grams,
 * which an edit changes little, and a code of its length, which no edit distance is below the gap
 * in.
 */
#ifndef SNN_CORE_SPACES_GRAMS_H
#define SNN_CORE_SPACES_GRAMS_H

#include "core/base/metric.h"

#define SNN_GRAM_BITS 256

/* Each from -1 to 1.  A stored format. */
extern void snn_gram_margins(SnnValue string, float *margins);

#endif
