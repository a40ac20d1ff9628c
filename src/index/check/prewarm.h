/* Reads the pages that searches read most: the buckets, and all that leads to them. */
#ifndef SNN_INDEX_CHECK_PREWARM_H
#define SNN_INDEX_CHECK_PREWARM_H

#include "index/storage/index.h"

/* Returns how many pages those are.  The index must be uncached. */
extern int64 snn_prewarm(SnnIndex *index);

#endif
