/*
 * The lock that one backend at a time holds to change the shape of the balls: anything but adding
 * or removing a row's entry.  Searches never take it, and its holder takes no distance.
 */
#ifndef SNN_INDEX_BALLS_SHAPE_LOCK_H
#define SNN_INDEX_BALLS_SHAPE_LOCK_H

#include "index/storage/index.h"

/* Hold no page lock.  Reads the metapage again. */
extern void snn_shape_lock(SnnIndex *index);
extern void snn_shape_unlock(SnnIndex *index);

/* Waits for whoever holds it now. */
extern void snn_shape_wait(SnnIndex *index);

/* No change that was planned before this call is written after it. */
extern void snn_shape_begin_sweep(SnnIndex *index);

#endif
