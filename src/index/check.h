/* Verifies an index against itself and its table.  check.c says why writers do no harm. */
#ifndef SNN_CHECK_H
#define SNN_CHECK_H

#include "utils/tuplesort.h"

#include "index/table_rows.h"
#include "index/tour.h"

/* Raises an error at the first damage.  Leaves its memory in the current context. */
extern void snn_check_index(const SnnTableRows *rows);

/* The rest is shared by check*.c. */

typedef struct SnnFact
{
	uint64 key;
	uint64 value;
} SnnFact;

/* Facts in the order of their keys, then their values; on disk if there are many. */
typedef struct SnnFacts
{
	Tuplesortstate *sort;
	TupleTableSlot *input;
	TupleTableSlot *output;
	bool more;
	SnnFact next; /* if more is set */
} SnnFacts;

extern SnnFacts snn_facts_begin(void);
extern void snn_facts_add(SnnFacts *facts, uint64 key, uint64 value);
extern void snn_facts_sort(SnnFacts *facts);
extern SnnFact snn_facts_take(SnnFacts *facts);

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
extern void snn_check_tree(SnnCheck *check);

/* Equal, but for the rounding of sums, whose order depends on the processor. */
extern bool snn_stored_values_match(const SnnSpace *space, SnnValue found, SnnValue expected);

/* The first of count entries from first on whose wide sketch is not as expected, or -1. */
extern int snn_wide_sketch_mismatch(SnnWideFormat format, const uint8 *blocks, int first,
									const SnnWideSketch *expected, int count);

#endif
