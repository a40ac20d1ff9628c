/* A build's search for the host of each row.  See spill.h. */
#ifndef SNN_CORE_BUCKETS_HOSTS_H
#define SNN_CORE_BUCKETS_HOSTS_H

#include "core/buckets/reassign.h"

/* Takes the centroids of the region's balls.  A row that gets no host has the cost infinity. */
extern void snn_choose_hosts(const SnnHost *host, const SnnSpace *space, const SnnRow *rows,
							 size_t count, const SnnValue *centroids, const SnnRegions *regions,
							 SnnAssignment *assignments);

#endif
