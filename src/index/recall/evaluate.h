/* Measures real index scans against the table. */
#ifndef SNN_INDEX_RECALL_EVALUATE_H
#define SNN_INDEX_RECALL_EVALUATE_H

#include "index/base/table_rows.h"

/* Means over the queries that have a neighbour; without one, only queries is set. */
typedef struct SnnEvaluation
{
	int queries;
	double recall;
	double position_error;
	double ms;
	double candidates;
	double distances;
	double buckets;
	double pages;
} SnnEvaluation;

/*
 * Searches for the k nearest rows of count queries: the given ones, which are detoasted, or if
 * that is NULL, rows of the table, each without itself and its copies.
 */
extern SnnEvaluation snn_evaluate(const SnnTableRows *rows, int k, const Datum *given, int count);

#endif
