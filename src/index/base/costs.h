/*
 * What the ways to a query's rows cost, beside each other.  No exact answer depends on these.  A
 * cost is in the planner's units, at its default settings; on cached data one takes a microsecond.
 */
#ifndef SNN_INDEX_BASE_COSTS_H
#define SNN_INDEX_BASE_COSTS_H

/* The rows that a search is taken to be for, since its course may not depend on the LIMIT. */
#define SNN_USUAL_LIMIT 10

/* For the planner's estimates. */
typedef struct SnnPlanCosts
{
	double typical_share;	/* of the rows, that a search's first step visits */
	double leaf_page_share; /* of the index's pages, that are buckets */
	double entry_share;		/* of a scan of the table, that it takes to pass all entries */
	double value_share;		/* of a scan of the table, that it takes to measure all stored values */
	double within_share;	/* of the rows, within a bound that is unknown, or very narrow */
	double few_share;		/* of the rows: with no more within a bound, a query may have none */

	double score_byte;	  /* cost of scoring a candidate, for each byte of a value and 500 more */
	double rerank;		  /* cost of reranking one */
	double reranks_a_row; /* for each further row of a search, usually */
	double heap_row;	  /* cost of fetching a row from the table */
	double distance_byte; /* cost of the operator, for each byte of a value in its row */
	double toast_row;	  /* cost of fetching a value that is out of line */
	double toast_byte;	  /* and for each of its bytes */

	double first_effort; /* times the root of the table's rows: the cost of two searches */
	double bitmap_row;	 /* cost of gathering a row from a bitmap */
	double key;			 /* cost of looking one of many sorted values up in a B-tree */
	double array_key;	 /* the same through an index scan's own array */
	double index_share;	 /* of an index scan's estimate, that is spent before its rows come */
	double set_row;		 /* cost that each gathered row adds to the search */
} SnnPlanCosts;

/* For the choices of a running search. */
typedef struct SnnRunCosts
{
	/* Passing so many entries of balls, or of a tree, takes as long as a distance in the table. */
	double entries_a_row;
	double tree_entries_a_row;
	double toast_factor; /* times as many, if the value is out of line */
	double always_few;	 /* rows that are measured in the table in any case */

	double btree_row; /* cost of gathering a row from a B-tree */
} SnnRunCosts;

static const SnnPlanCosts snn_plan_costs = {.typical_share = 0.03,
											.leaf_page_share = 0.15,
											.entry_share = 0.03,
											.value_share = 0.25,
											.within_share = 0.001,
											.few_share = 0.01,
											.score_byte = 2e-6,
											.rerank = 0.45,
											.reranks_a_row = 6,
											.heap_row = 1,
											.distance_byte = 0.0001,
											.toast_row = 2,
											.toast_byte = 0.0003,
											.first_effort = 0.72,
											.bitmap_row = 0.036,
											.key = 0.2,
											.array_key = 0.5,
											.index_share = 0.03,
											.set_row = 0.2};

static const SnnRunCosts snn_run_costs = {.entries_a_row = 160,
										  .tree_entries_a_row = 32,
										  .toast_factor = 4,
										  .always_few = 32,
										  .btree_row = 0.012};

#endif
