/*
 * Recognises a query that ranks rows by a distance under a LIMIT, but not by its plain order: by a
 * window, by groups, or by a formula.  It then asks the planner for paths in the distance's order.
 */
#ifndef SNN_INDEX_PLANNER_RANKING_H
#define SNN_INDEX_PLANNER_RANKING_H

#include "index/planner/formula_match.h"
#include "index/planner/sort_key.h"

/* The lists are of SnnSortKey. */
typedef struct SnnRanking
{
	const Query
		*limiter;		/* has the LIMIT: the query itself, or one that only sorts and limits it */
	List *order;		/* the limiter's, in this query's terms */
	List *window_order; /* that agrees with both the window and that; NIL without a window */
	List *groups;		/* of which the first row stands for all */

	/* What the rows must be sorted by, before the first of each group is taken. */
	List *row_order;
	SnnFormulaMatch match; /* of the first key */
	bool is_presorted;	   /* by the distance's order alone */
	List *search_order;	   /* path keys */
	bool gives_up_at_null;
	bool gives_up_at_nan;
	List *having; /* on a group's first row; no later row matters where that is beyond a bound */

	/* Noted as the planner goes on. */
	RelOptInfo *rows;	   /* the join of all tables */
	WindowAggPath *window; /* any */
} SnnRanking;

/* Call it for each table with one of our indexes, before that has searches or, for a partition, any
 * path. */
extern void snn_recognise_ranking(PlannerInfo *root, RelOptInfo *table);

/* NULL for any other query. */
extern SnnRanking *snn_ranking_of(const PlannerInfo *root);

/* Puts each aggregate's argument in its place. */
extern Node *snn_without_aggregates(Node *expression);

#endif
