/* Shared memory without shared_preload_libraries: the first backend that needs an area makes it. */
#ifndef SNN_INDEX_BASE_SHARED_MEMORY_H
#define SNN_INDEX_BASE_SHARED_MEMORY_H

#include "lib/dshash.h"
#include "storage/dsm.h"

/* Small enough for the spare room in the server's own shared memory.  Starts as zeros. */
typedef struct SnnAnchor
{
	dsm_handle hints;
	dsa_handle usage_area;
	dshash_table_handle usage;
	int usage_tranche;
} SnnAnchor;

/*
 * A container may have little shared memory to give, which must not fail a query.  This returns
 * false if the work runs out of it, or cannot be begun now.  What it maps stays mapped.
 */
extern bool snn_try_shared(void (*work)(void *context), void *context);

/* For such work. */
extern SnnAnchor *snn_anchor_lock(void);
extern void snn_anchor_unlock(void);

#endif
