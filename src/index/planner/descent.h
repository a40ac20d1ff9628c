/*
 * Finds the searches that give a path its order, and what lies on the way down to them.  Only those
 * may be approximate, since every node on that way passes rows on without relying on their order.
 */
#ifndef SNN_INDEX_PLANNER_DESCENT_H
#define SNN_INDEX_PLANNER_DESCENT_H

#include "nodes/pathnodes.h"

typedef struct SnnDescent
{
	List *searches;
	bool locks_rows;
	bool breaks_ties; /* by an Incremental Sort */
	bool joins_drop_rows;

	/* What the joins cost once, and for each row of a search. */
	Cost first_cost;
	Cost row_cost;
} SnnDescent;

extern SnnDescent snn_descend(Path *path);

#endif
