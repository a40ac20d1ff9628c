/* What the ways to a query's rows cost, beside each other.  No answer depends on these. */
#ifndef SNN_INDEX_BASE_COSTS_H
#define SNN_INDEX_BASE_COSTS_H

/* For the planner's estimates. */
typedef struct SnnPlanCosts
{
	double typical_share;	/* of the rows, that a search's first step visits */
	double leaf_page_share; /* of the index's pages, that are buckets */
	double entry_share;		/* of a scan of the table, that it takes to pass all entries */
	double value_share;		/* of a scan of the table, that it takes to measure all stored values */
	double within_share;	/* of the rows, that lie within a bound that is not known */

	/* A row that a search gives in vain takes as long as scanning so many rows, or pages. */
	double rows_a_fetch;
	double pages_a_fetch;
	double loss;			/* share of a second plan's time, that may be lost before it starts */
	double least_allowance; /* rows that may be given in vain in any case */
} SnnPlanCosts;

/* For the choices of a running search. */
typedef struct SnnRunCosts
{
	/* Passing so many entries of balls, or of a tree, takes as long as a distance in the table. */
	double entries_a_row;
	double tree_entries_a_row;
	double toast_factor; /* times as many, if the value is out of line */
	double always_few;	 /* rows that are measured in the table in any case */

	double first_effort; /* rows, times the root of the table's, gathered in two searches' time */
	double bitmap_price; /* rows gathered from a B-tree, for one from a bitmap */
} SnnRunCosts;

static const SnnPlanCosts snn_plan_costs = {.typical_share = 0.03,
											.leaf_page_share = 0.15,
											.entry_share = 0.03,
											.value_share = 0.25,
											.within_share = 0.01,
											.rows_a_fetch = 60,
											.pages_a_fetch = 15,
											.loss = 0.25,
											.least_allowance = 70};

static const SnnRunCosts snn_run_costs = {.entries_a_row = 160,
										  .tree_entries_a_row = 32,
										  .toast_factor = 4,
										  .always_few = 32,
										  .first_effort = 60,
										  .bitmap_price = 3};

#endif
