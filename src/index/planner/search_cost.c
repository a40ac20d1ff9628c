/* A search's own choices at run time make it safe under a LIMIT, so there it should win. */
#include "postgres.h"

#include <math.h>

#include "optimizer/cost.h"

#include "index/base/costs.h"
#include "index/columns/custom.h"
#include "index/planner/search_cost.h"
#include "index/recall/spread.h"

Selectivity
snn_share_passing(const SnnTarget *target, List *key_clauses, int keys)
{
	List *sources = NIL;
	ListCell *cell;

	foreach (cell, key_clauses)
		if (((SnnClause *) lfirst(cell))->condition.key < keys)
			sources = lappend(sources, ((SnnClause *) lfirst(cell))->source);
	return clauselist_selectivity(target->root, sources, (int) target->index->rel->relid,
								  JOIN_INNER, NULL);
}

static Cost
scan_cost(const RelOptInfo *table)
{
	return table->pages * seq_page_cost + table->tuples * (cpu_tuple_cost + cpu_operator_cost);
}

static Cost
sort_cost(double rows)
{
	return 3 * cpu_operator_cost * rows * log2(rows + 1);
}

static Cost
fetch_cost(const RelOptInfo *table, double rows)
{
	return Min(rows, table->pages) *
			   Max(random_page_cost, DEFAULT_RANDOM_PAGE_COST * seq_page_cost) +
		   sort_cost(rows) + rows * (4 * cpu_tuple_cost + table->baserestrictcost.per_tuple);
}

/* What it takes to pass the entries that the leading keys leave. */
static Cost
entry_cost(const SnnTarget *target, List *key_clauses)
{
	return snn_plan_costs.entry_share * scan_cost(target->index->rel) *
		   snn_share_passing(target, key_clauses, target->keys.leading);
}

static Cost
cheapest_rival(const RelOptInfo *table)
{
	Cost least = INFINITY;
	ListCell *cell;

	foreach (cell, table->pathlist)
	{
		const Path *path = lfirst(cell);

		if (!IsA(path, CustomPath) && bms_equal(PATH_REQ_OUTER(path), table->lateral_relids))
			least = Min(least, path->total_cost);
	}
	return least;
}

static bool
is_unique(const Path *source)
{
	return IsA(source, IndexPath) && ((const IndexPath *) source)->indexinfo->unique;
}

void
snn_cost_filtered_search(const SnnTarget *target, Path *path, List *key_clauses,
						 BitmapHeapPath *filter)
{
	const RelOptInfo *table = target->index->rel;
	Cost rival = cheapest_rival(table);

	if (!enable_indexscan || (!key_clauses && !filter))
		return;
	if (key_clauses)
	{
		path->startup_cost *= snn_share_passing(target, key_clauses, target->keys.leading);
		path->total_cost = path->startup_cost + entry_cost(target, key_clauses) +
						   fetch_cost(table, table->tuples * snn_share_passing(target, key_clauses,
																			   target->keys.count));
	}
	if (!filter)
		return;

	/* Without a LIMIT it loses to a sort, but only just. */
	path->startup_cost = Min(path->startup_cost, rival / 2);
	path->total_cost = Min(path->total_cost, path->startup_cost + rival + sort_cost(path->rows));

	/* An estimate of a few rows may be far too low, and a search of a few costs no more than a
	 * sort. */
	if (path->rows <= 2 * target->root->limit_tuples && !is_unique(filter->bitmapqual))
		path->total_cost = Min(path->total_cost, rival);
}

static double
share_within(const SnnTarget *target, const SnnClause *bound)
{
	const Const *limit = (Const *) estimate_expression_value(target->root, (Node *) bound->operand);
	const SnnCondition *condition = &bound->condition;
	double share = NAN;

	if (IsA(limit, Const) && !limit->constisnull)
	{
		double distance =
			(snn_number_as_double(limit->constvalue, condition->operand_type) - condition->shift) /
			condition->scale;

		share = snn_share_within(target->relation, condition->strategy == BTLessStrategyNumber
													   ? nextafter(distance, -INFINITY)
													   : distance);
	}
	return isnan(share) ? snn_plan_costs.within_share : share;
}

void
snn_cost_radius_search(const SnnTarget *target, Path *path, List *key_clauses,
					   const SnnClause *bound)
{
	const RelOptInfo *table = target->index->rel;
	double admitted = snn_share_passing(target, key_clauses, target->keys.count);

	if (!enable_indexscan)
		return;
	path->startup_cost =
		random_page_cost + entry_cost(target, key_clauses) +
		(bound->approximate ? 0 : admitted * snn_plan_costs.value_share * scan_cost(table));
	path->total_cost = path->startup_cost +
					   fetch_cost(table, table->tuples * admitted * share_within(target, bound));
}
