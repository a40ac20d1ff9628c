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
	bits8 *unreached_leaves; /* a bit for each of those blocks */
	SnnFacts items;			 /* of each row item, its row's id and the id of its own place */
	SnnFacts locators;
} SnnCheck;

/* The key of such a fact: the locator, under a hash of the codes of the row's keys. */
static inline uint64
snn_entry_fact(const SnnIndex *index, SnnLocator locator, const int64 *codes)
{
	uint64 hash = 0;

	for (int key = 0; key < index->keys.count; key++)
		hash = snn_mix64(hash + (uint64) codes[key]);
	return hash << 32 | locator;
}

/* The three passes, in order. */
extern void snn_check_pages(SnnCheck *check);
extern void snn_check_table(SnnCheck *check);
extern void snn_check_tree(SnnCheck *check); /* or */
extern void snn_check_balls(SnnCheck *check);

#endif
