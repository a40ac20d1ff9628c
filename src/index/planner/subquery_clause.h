/*
 * A subquery in a policy, or under an OR, stays a test of each row.  This restates such a condition
 * with the subquery's values as an array, which can drive an index on the tested column.
 */
#ifndef SNN_INDEX_PLANNER_SUBQUERY_CLAUSE_H
#define SNN_INDEX_PLANNER_SUBQUERY_CLAUSE_H

#include "nodes/pathnodes.h"

/* A list of RestrictInfo, each implied by one of the table's. */
extern List *snn_restate_subqueries(PlannerInfo *root, RelOptInfo *table);

typedef struct SnnArrays
{
	Cost cost; /* of making them */
	double values;
} SnnArrays;

/* Estimates all such arrays of an expression. */
extern SnnArrays snn_estimate_arrays(PlannerInfo *root, Node *expression);

#endif
