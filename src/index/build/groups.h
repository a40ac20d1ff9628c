/* Keeps the groups of an index with leading keys apart while a level is built. */
#ifndef SNN_INDEX_BUILD_GROUPS_H
#define SNN_INDEX_BUILD_GROUPS_H

#include "index/build/state.h"

/* Sorts the rows that will have entries at this level. */
extern void snn_sort_by_group(const SnnIndex *index, int level, SnnRow *rows, size_t count);

/* How many of the first sorted rows belong together: one group, or small ones that share a ball. */
extern size_t snn_next_run(const SnnIndex *index, int level, const SnnRow *rows, size_t count);

/* As snn_build_deal_rows, into an odd number of parts.  Every second has only one group. */
extern SnnSpool **snn_deal_by_group(const SnnBuild *build, int level, SnnSpool *spool,
									size_t *parts);

#endif
