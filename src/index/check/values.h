/* Compares what an index holds with what this processor computes. */
#ifndef SNN_INDEX_CHECK_VALUES_H
#define SNN_INDEX_CHECK_VALUES_H

#include "core/spaces/space.h"

/* Equal, but for the rounding of sums, whose order depends on the processor. */
extern bool snn_stored_values_match(const SnnSpace *space, SnnValue found, SnnValue expected);

/* The first of count entries from first on whose wide sketch is not as expected, or -1. */
extern int snn_wide_sketch_mismatch(SnnWideFormat format, const uint8 *blocks, int first,
									const SnnWideSketch *expected, int count);

#endif
