/* The passes of a check, and what they share. */
#ifndef SNN_INDEX_CHECK_PASSES_H
#define SNN_INDEX_CHECK_PASSES_H

#include "index/base/table_rows.h"
#include "index/check/facts.h"
#include "index/storage/index.h"

/* The value of a fact about a locator: 0 if its row is visible, else the page that lists it. */
#define SNN_FACT_VISIBLE 0

typedef struct SnnCheck
{
	const SnnTableRows *rows;
	SnnIndex *index;
	BlockNumber blocks;		 /* when the check began */
	uint8 *unreached_leaves; /* a bit for each of those blocks */
	SnnFacts items;			 /* of each row item, its row's id and the id of its own place */
	SnnFacts locators;
	uint32 outdated; /* a bit for each such column */
} SnnCheck;

/* Of the codes of a row's keys, but for outdated ones. */
static inline uint32
snn_codes_hash(const SnnCheck *check, const int64 *codes)
{
	uint64 hash = 0;

	for (int key = 0; key < check->index->keys.count; key++)
		if (!(check->outdated >> check->index->keys.each[key].column & 1))
			hash = snn_mix64(hash + (uint64) codes[key]);
	return (uint32) hash;
}

/* The key of a fact about a locator. */
static inline uint64
snn_entry_fact(const SnnCheck *check, SnnLocator locator, const int64 *codes)
{
	return (uint64) snn_codes_hash(check, codes) << 32 | locator;
}

/* The three passes, in order. */
extern void snn_check_pages(SnnCheck *check);
extern void snn_check_table(SnnCheck *check);
extern void snn_check_tree(SnnCheck *check); /* or */
extern void snn_check_balls(SnnCheck *check);

#endif
