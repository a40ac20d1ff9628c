/* The arguments that sketchnn_evaluate and sketchnn_calibrate share: (index, k, queries, query). */
#ifndef SNN_API_INSPECT_TRIAL_QUERIES_H
#define SNN_API_INSPECT_TRIAL_QUERIES_H

#include "fmgr.h"
#include "utils/rel.h"

/* Bounds the memory of a measurement: queries times the neighbours that are followed for each. */
#define SNN_MAX_TRIAL_NEIGHBOURS 4000000

typedef struct SnnTrialQueries
{
	int k;
	int count;
	Datum *values; /* detoasted, of the index's type; NULL if the queries are to be sample rows */
} SnnTrialQueries;

/* Refuses a null. */
extern Oid snn_trial_index(FunctionCallInfo fcinfo);

/* From the argument k on.  Runs the query if there is one.  count is 0 if neither is given. */
extern SnnTrialQueries snn_trial_queries(FunctionCallInfo fcinfo, int first, Relation index);

#endif
