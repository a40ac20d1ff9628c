/* The passes of a check, and what they share. */
#ifndef SNN_INDEX_CHECK_PASSES_H
#define SNN_INDEX_CHECK_PASSES_H

#include "index/base/table_rows.h"
#include "index/check/facts.h"
#include "index/storage/index.h"

/* The value of a fact about a locator: 0 if its row is visible, else a leaf that lists it. */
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

/* The three passes, in order. */
extern void snn_check_pages(SnnCheck *check);
extern void snn_check_table(SnnCheck *check);
extern void snn_check_tree(SnnCheck *check); /* or */
extern void snn_check_balls(SnnCheck *check);

#endif
