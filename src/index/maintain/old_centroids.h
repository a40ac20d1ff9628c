/* Frees the centroids that no ball names: replaced ones, and those of reshapes that failed. */
#ifndef SNN_INDEX_MAINTAIN_OLD_CENTROIDS_H
#define SNN_INDEX_MAINTAIN_OLD_CENTROIDS_H

#include "index/storage/index.h"

/* Those on one item page.  Only VACUUM may call it, with no lock held. */
extern void snn_old_centroids_free(SnnIndex *index, BlockNumber block);

#endif
