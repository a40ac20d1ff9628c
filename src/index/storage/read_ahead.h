/*
 * Asks the disk for the pages of a step together.  Asking the kernel for a page that it has costs
 * half as much as reading that, so this is done only for a while after a read that was slow.
 */
#ifndef SNN_INDEX_STORAGE_READ_AHEAD_H
#define SNN_INDEX_STORAGE_READ_AHEAD_H

#include "portability/instr_time.h"

#include "index/storage/cache.h"

#define SNN_MOST_READ_AHEAD 128

/* Around reads of the index or its table. */
typedef struct SnnReadWatch
{
	int64 reads;
	instr_time start;
} SnnReadWatch;

extern SnnReadWatch snn_read_watch_begin(void);
extern void snn_read_watch_end(const SnnIndex *index, SnnReadWatch watch);

/* Never in VACUUM, which has to keep to its ring of buffers and its cost limit. */
static inline bool
snn_reads_ahead(const SnnIndex *index)
{
	return index->cache->read_ahead > 0 && !index->vacuum_memory;
}

/*
 * For up to SNN_MOST_READ_AHEAD blocks that exist, of the index or another relation.  If they are
 * needed at once, it may also wait for them.  Hold no lock.
 */
extern void snn_read_ahead(const SnnIndex *index, Relation relation, const BlockNumber *blocks,
						   int count, bool are_needed);

/* The same for the index's pages, whatever their numbers. */
extern void snn_pages_read_ahead(const SnnIndex *index, BlockNumber *blocks, int count,
								 bool are_needed);

#endif
