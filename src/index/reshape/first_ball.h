/*
 * Until the root is first split, its rows may lack wide sketches.  Where those are slow to make,
 * inserts make them a few at a time, so that the split finds them done.
 */
#ifndef SNN_INDEX_RESHAPE_FIRST_BALL_H
#define SNN_INDEX_RESHAPE_FIRST_BALL_H

#include "index/reshape/draft.h"

/* Whether a root with so many rows, of so many bytes, should have an encoder already. */
extern bool snn_encoder_is_due(const SnnIndex *index, size_t rows, size_t bytes);

/* Does an insert's share of that work, before its row goes into a root without a centroid.  Returns
 * whether it has changed the root. */
extern bool snn_first_ball_prepare(SnnIndex *index, const SnnRow *row);

/* Does all that is left, in a draft of such a root. */
extern bool snn_first_ball_complete(SnnIndex *index, SnnDraft *root);

#endif
