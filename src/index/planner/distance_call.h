/* Recognises an index's distance, as its operator or as a function that stands for that. */
#ifndef SNN_INDEX_PLANNER_DISTANCE_CALL_H
#define SNN_INDEX_PLANNER_DISTANCE_CALL_H

#include "index/planner/target.h"

/* The call gives addend + distance or, if it falls, addend - distance. */
typedef struct SnnDistanceCall
{
	OpExpr *distance;
	bool falls;
	double addend;
} SnnDistanceCall;

/* For a partition's index, expressions are in the terms of the table that the query names. */
extern bool snn_match_distance_call(const SnnTarget *target, Node *expression,
									SnnDistanceCall *call);

#endif
