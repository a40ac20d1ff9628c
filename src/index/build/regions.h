/* Divides the rows of a build into regions that fit in memory. */
#ifndef SNN_INDEX_BUILD_REGIONS_H
#define SNN_INDEX_BUILD_REGIONS_H

#include "core/buckets/partition.h"
#include "index/build/state.h"

/* The size of the temporary file's chunks, for a build with so much memory. */
extern size_t snn_chunk_size_for(size_t memory);

/* How many regions can be open at once. */
extern size_t snn_most_regions(const SnnBuild *build);

/* The bytes that one of those may have. */
extern size_t snn_region_room(const SnnBuild *build);

/* Whether a spool's rows are no more than so many bytes, or else cannot be divided. */
extern bool snn_build_fits(const SnnBuild *build, const SnnSpool *spool, size_t room);

/* Draws a sample for parts of under so many bytes.  Each part should get capacity of its rows. */
extern size_t snn_build_sample_regions(const SnnBuild *build, SnnSpool *spool, size_t room,
									   SnnRow **sample, size_t *capacity);

/* Says for a batch of rows which part each belongs in.  It may change them. */
typedef void (*SnnRouter)(void *context, SnnRow *rows, size_t count, size_t *parts);

/* Returns a spool for each part, NULL if it has no rows, and destroys the one that it reads. */
extern SnnSpool **snn_build_deal_rows(SnnSpool *spool, size_t parts, SnnRouter router,
									  void *context);

/* Finds the leaves of a partition for some rows. */
extern void snn_build_route(const SnnBuild *build, const SnnPartition *partition,
							const SnnRow *rows, size_t count, size_t *parts);

/* Divides a spool into a list of others, which mostly are under so many bytes. */
extern List *snn_build_divide(const SnnBuild *build, SnnSpool *spool, size_t room, uint64 seed);

#endif
