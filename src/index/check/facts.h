/* Pairs of numbers that a check sorts and merges. */
#ifndef SNN_INDEX_CHECK_FACTS_H
#define SNN_INDEX_CHECK_FACTS_H

#include "utils/tuplesort.h"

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

/*
 * Reads sorted facts up to the next key that has a fact of value 0, but not exactly one other that
 * counts.  Returns how many it has, or -1 at the end.  counts may be NULL, and then all do.
 */
extern int snn_facts_next_unmatched(SnnFacts *facts, bool (*counts)(void *context, uint64 value),
									void *context, uint64 *key);

#endif
