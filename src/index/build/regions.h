/* Divides the rows of a build into regions that fit in memory. */
#ifndef SNN_INDEX_BUILD_REGIONS_H
#define SNN_INDEX_BUILD_REGIONS_H

#include "core/buckets/partition.h"
#include "index/build/state.h"

/* Whether a spool's rows can be worked on at once. */
extern bool snn_build_fits(const SnnBuild *build, const SnnSpool *spool);

/* Draws a sample for the top of a partition.  Each of its parts should get capacity of these. */
extern size_t snn_build_sample_regions(const SnnBuild *build, SnnSpool *spool, SnnRow **sample,
									   size_t *capacity);

/* Called on rows as they are read, before they are placed.  */
typedef void (*SnnRowsHook)(const SnnBuild *build, SnnRow *rows, size_t count);

/* Returns a spool for each leaf of the partition, by part, and destroys the one that it reads. */
extern SnnSpool **snn_build_deal_rows(const SnnBuild *build, SnnSpool *spool,
									  const SnnPartition *partition, SnnRowsHook complete);

#endif
