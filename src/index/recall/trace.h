/* Follows queries whose answers are known through the buckets. */
#ifndef SNN_INDEX_RECALL_TRACE_H
#define SNN_INDEX_RECALL_TRACE_H

#include "index/storage/index.h"

#define SNN_MAX_TRACE_DEPTH 10000

/* A true neighbour of a query, and what a search needs in order to find it. */
typedef struct SnnTracedRow
{
	double key; /* grows with the distance */
	SnnLocator locator;
	float score;
	float buckets;
	float visited; /* the rows of those buckets */
	SnnEffort need;
} SnnTracedRow;

/* Nearest first; among equally near rows, the easiest first. */
typedef struct SnnTrace
{
	SnnTracedRow *rows;
	int count;
} SnnTrace;

typedef struct SnnTraces
{
	SnnTrace *traces;
	int count;
	double rows; /* in the index */
	SnnPriority priority;
	bool by_buckets; /* as with a hand-set K, not by whole leaves */
} SnnTraces;

/*
 * Follows count queries: the given ones, or if that is NULL, rows of the index, each without
 * itself and its copies.  Every trace is at least depth long, if there are that many rows.
 */
extern SnnTraces snn_trace_queries(SnnIndex *index, const SnnValue *given, int count, int depth,
								   SnnPriority priority, bool by_buckets);

/* Lists what the neighbours of ranks [first, last) needed, and returns how many there are. */
extern size_t snn_traces_needs(const SnnTraces *traces, int first, int last, SnnEffort *needs);

#endif
