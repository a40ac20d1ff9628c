/* Measuring an index's recall curve: trace.c follows queries, and calibrate.c fits the curve. */
#ifndef SNN_CALIBRATE_H
#define SNN_CALIBRATE_H

#include "index/index.h"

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
} SnnTraces;

/*
 * Follows count queries: the given ones, or if that is NULL, rows of the index, each without
 * itself and its copies.  Every trace is at least depth long, if there are that many rows.
 */
extern SnnTraces snn_trace_queries(SnnIndex *index, const SnnValue *given, int count, int depth,
								   SnnPriority priority);

/* Lists what the neighbours of ranks [first, last) needed, and returns how many there are. */
extern size_t snn_traces_needs(const SnnTraces *traces, int first, int last, SnnEffort *needs);

/* Fits and stores the curve of the traces' priority, unless the index is too small for one. */
extern void snn_calibration_store(SnnIndex *index, const SnnTraces *traces);

/* How many rows of its own an index is calibrated with. */
extern int snn_calibration_queries(const SnnIndex *index);

/*
 * Whether the index should be calibrated now; an insert does it only if that is quick.  If so,
 * marks it as done on the locked metapage: nobody else starts, and a failure is not repeated.
 */
extern bool snn_calibration_claim(const SnnIndex *index, SnnMetaPage *page, bool in_insert);

/* Measures the curve of score_1, and drops the others, which are out of date. */
extern void snn_calibrate(SnnIndex *index);

#endif
