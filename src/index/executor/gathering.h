/*
 * Decides when to gather the rows that may pass a filter: once the work that searches have done in
 * vain has cost about as much.  It goes by counted work alone, never by the LIMIT or the time, so
 * that pages by OFFSET stay pieces of one sequence.
 */
#ifndef SNN_INDEX_EXECUTOR_GATHERING_H
#define SNN_INDEX_EXECUTOR_GATHERING_H

#include "index/executor/gatherer.h"

/* What a filter has done to the rows of all partitions that are searched together. */
typedef struct SnnTally
{
	int searches;
	double tested;
	double kept;
} SnnTally;

typedef struct SnnGathering
{
	const SnnGatherPlans *plans;
	SnnGatherer *each[SNN_MOST_GATHERERS];
	SnnTally *tally; /* may be NULL */
	int completions; /* grows whenever there is a new set */

	/* Since the last set, or the start of the search. */
	double cost;
	double first_cost; /* up to the first row */
	double given;
	double tested;
	double kept;
	double next_look;
} SnnGathering;

/* The owner's children after its first are the plans.  tables is a list of Relation. */
extern void snn_gathering_begin(SnnGathering *gathering, const SnnGatherPlans *plans,
								CustomScanState *owner, List *tables, int flags);
extern void snn_gathering_end(SnnGathering *gathering);
extern void snn_gathering_rescan(SnnGathering *gathering, Bitmapset *changed);

/* Before a search.  Gathers what is cheap. */
extern void snn_gathering_start(SnnGathering *gathering);

typedef enum SnnRowFate
{
	SNN_ROW_KEPT,
	SNN_ROW_DROPPED,
	SNN_ROW_UNTESTED /* another filter has dropped it first */
} SnnRowFate;

/* One more row has been given, at some cost. */
extern void snn_gathering_note(SnnGathering *gathering, double cost, SnnRowFate fate);

/* Another gathering has narrowed the search. */
extern void snn_gathering_count_afresh(SnnGathering *gathering);

/* The rows of a table that are in all complete sets and in others, which may be NULL for all. */
extern const SnnTidSet *snn_gathering_narrow(const SnnGathering *gathering, Relation table,
											 const SnnTidSet *others);

#endif
