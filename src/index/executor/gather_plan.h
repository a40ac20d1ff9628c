/*
 * What the planner tells a node about the ways to gather the rows that may pass a filter.  Each way
 * has a child plan.  Costs are in the planner's units.
 */
#ifndef SNN_INDEX_EXECUTOR_GATHER_PLAN_H
#define SNN_INDEX_EXECUTOR_GATHER_PLAN_H

#define SNN_MOST_GATHERERS 2

typedef enum SnnGatherKind
{
	SNN_GATHER_BITMAP, /* the child is a bitmap of other indexes */
	SNN_GATHER_KEYS,   /* it gives values, which are looked up in a B-tree */
	SNN_GATHER_ROWS	   /* it gives each row's ctid and, if there may be several tables, tableoid */
} SnnGatherKind;

typedef struct SnnGatherPlan
{
	SnnGatherKind kind;
	double cost;			 /* of all of it, as estimated */
	double least_cost;		 /* that may be spent before it can be interrupted */
	double row_cost;		 /* of each row of the child, which is counted as they come */
	double surplus_discount; /* the share taken off that, once the estimated cost is spent */

	/* For keys. */
	Oid index;
	Oid equality; /* with the indexed value on its left */
	Oid collation;
} SnnGatherPlan;

typedef struct SnnGatherPlans
{
	double first_effort; /* that is worth spending before the search */
	double join_cost;	 /* that the joins add to each row that a search gives */
	double share;		 /* an estimate of the rows that pass */
	int count;
	SnnGatherPlan each[SNN_MOST_GATHERERS]; /* the cheaper first */
} SnnGatherPlans;

#endif
