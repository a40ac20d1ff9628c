/* Measures searches against the table, by the statements that an application would send. */
#ifndef SNN_API_INSPECT_EVALUATION_H
#define SNN_API_INSPECT_EVALUATION_H

#include "api/inspect/index_argument.h"
#include "api/inspect/trial_queries.h"

/* Means over the queries that have a neighbour; without one, only queries is set. */
typedef struct SnnEvaluation
{
	int queries;
	double recall;
	double margin; /* of that, at a confidence of 95% */
	double position_error;
	double ms;
	double candidates;
	double distances;
	double buckets;
	double pages;
} SnnEvaluation;

/*
 * Searches among the rows that meet a condition, unless that is NULL.  If the queries have no
 * values, they are rows of the table, each without itself and its copies.
 */
extern SnnEvaluation snn_evaluate(SnnIndexArgument argument, SnnTrialQueries queries,
								  const char *condition);

#endif
