/* Rows of a table, with a quick test: a bit for each line of each of the table's pages. */
#ifndef SNN_INDEX_BASE_TID_SET_H
#define SNN_INDEX_BASE_TID_SET_H

#include "storage/block.h"
#include "storage/off.h"
#include "utils/relcache.h"

#include "index/base/id_set.h"

/* Stands for every row of a page. */
#define SNN_WHOLE_PAGE PG_UINT16_MAX

typedef struct SnnTidSet
{
	SnnIdSet members; /* ids of TIDs, in any order */
	bool has_whole_pages;

	/* One more page, and the last bit of each, stand for all that lies beyond. */
	BlockNumber first_block;
	uint32 blocks;
	uint32 stride;
	uint8 *bits;
} SnnTidSet;

/* Adds the TIDs by which indexes know some visible rows of a heap: the roots of their HOT chains.
 */
extern void snn_tid_set_add_roots(SnnTidSet *set, Relation table, SnnIdSet *versions);

/* Makes the bits, and drops repeated members.  False if they would take more memory. */
extern bool snn_tid_set_seal(SnnTidSet *set, size_t memory);

/* A sealed set that holds at least the rows that are in both. */
extern const SnnTidSet *snn_tid_set_intersect(const SnnTidSet *a, const SnnTidSet *b);

static inline uint64
snn_tid_set_place(const SnnTidSet *set, BlockNumber block, OffsetNumber offset)
{
	return (uint64) Min(block - set->first_block, set->blocks) * set->stride +
		   Min(offset, set->stride - 1);
}

static inline bool
snn_tid_set_has(const SnnTidSet *set, BlockNumber block, OffsetNumber offset)
{
	uint64 place = snn_tid_set_place(set, block, offset);

	return set->bits[place / 8] >> place % 8 & 1;
}

#endif
