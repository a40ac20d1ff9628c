/* Estimates what keys, gatherers and bounds make of a search's cost. */
#include "postgres.h"

#include <math.h>

#include "access/heaptoast.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"

#include "index/base/costs.h"
#include "index/base/options.h"
#include "index/columns/custom.h"
#include "index/executor/conditions.h"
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

/*
 * The index holds about a third of a value's bytes, or with bits = 0 a sixteenth.  If the table has
 * fewer than a third, it is out of line.
 */
SnnSearchCosts
snn_search_costs(const IndexOptInfo *index)
{
	const SnnPlanCosts *costs = &snn_plan_costs;
	bool lacks_values = snn_index_asks_for_no_values(index->indexoid);
	double pages = (lacks_values ? 16.0 : 3.0) * index->pages;
	double bytes = BLCKSZ * pages / Max(index->tuples, 1000);
	Cost distance = bytes * costs->distance_byte;
	Cost toast = bytes > TOAST_TUPLE_THRESHOLD && index->rel->pages < pages / 3
					 ? costs->toast_row + bytes * costs->toast_byte
					 : 0;
	Cost in_table = costs->heap_row + distance + toast;

	return (SnnSearchCosts){(bytes + 500) * costs->score_byte,
							costs->rerank + (lacks_values ? in_table : distance), distance + toast,
							in_table};
}

void
snn_cost_ordered_search(const SnnTarget *target, Path *path, List *key_clauses, bool gathers)
{
	const RelOptInfo *table = target->index->rel;
	Cost rival = cheapest_rival(table);

	if (!enable_indexscan)
		return;
	if (key_clauses)
	{
		path->startup_cost *= snn_share_passing(target, key_clauses, target->keys.leading);
		path->total_cost = path->startup_cost + entry_cost(target, key_clauses) +
						   fetch_cost(table, table->tuples * snn_share_passing(target, key_clauses,
																			   target->keys.count));
	}
	if (!gathers)
		return;

	/* It gathers at once where that is cheap, and else wastes about as much as gathering costs. */
	path->startup_cost = Min(path->startup_cost, rival / 2);
	path->total_cost =
		Min(path->total_cost, path->startup_cost + 2 * rival + fetch_cost(table, path->rows));
}

/* Of the rows, that lie within a bound; NaN if that is not known. */
static double
sampled_share(const SnnTarget *target, const SnnClause *bound)
{
	const Const *limit = (Const *) estimate_expression_value(target->root, (Node *) bound->operand);
	const SnnCondition *condition = &bound->condition;

	if (!IsA(limit, Const) || limit->constisnull)
		return NAN;
	return snn_share_within(
		target->relation,
		snn_condition_bound(condition,
							snn_number_as_double(limit->constvalue, condition->operand_type)));
}

static void
set_table_rows(PlannerInfo *root, RelOptInfo *table, double rows)
{
	double before = table->rows;
	ListCell *cell;

	foreach (cell, list_concat_copy(table->pathlist, table->partial_pathlist))
		((Path *) lfirst(cell))->rows =
			clamp_row_est(((Path *) lfirst(cell))->rows * rows / before);
	table->rows = rows;
	for (RelOptInfo *parent = table; IS_OTHER_REL(parent);)
	{
		parent = find_base_rel(root, (int) root->append_rel_array[parent->relid]->parent_relid);
		parent->rows = clamp_row_est(parent->rows + rows - before);
	}
}

/* Paths with parameters give no more than the table's rows, or their share if they check this. */
static void
cap_rows_by_parameters(RelOptInfo *table, const RestrictInfo *source)
{
	ListCell *cell;

	foreach (cell, table->ppilist)
	{
		ParamPathInfo *parameters = lfirst(cell);
		double share = list_member_ptr(parameters->ppi_clauses, source) ? source->norm_selec : 1;

		parameters->ppi_rows = Min(parameters->ppi_rows, clamp_row_est(table->rows * share));
	}
	foreach (cell, table->pathlist)
	{
		Path *path = lfirst(cell);

		if (path->param_info)
			path->rows = path->param_info->ppi_rows;
	}
}

/* The server takes a third of the rows to be within any bound, and would join and sort as many. */
void
snn_estimate_rows_within(const SnnTarget *target, const SnnClause *bound, Relids outer)
{
	PlannerInfo *root = target->root;
	RelOptInfo *table = target->index->rel;
	List *own = table->baserestrictinfo;

	/* The server keeps its estimate here, and takes it from here for joins. */
	bound->source->norm_selec = fmax(sampled_share(target, bound), snn_plan_costs.within_share);
	if (list_member_ptr(own, bound->source))
		set_table_rows(
			root, table,
			clamp_row_est(table->tuples * clauselist_selectivity(root, own, 0, JOIN_INNER, NULL)));
	get_baserel_parampathinfo(root, table, outer);
	cap_rows_by_parameters(table, bound->source);
}

/* A rival that is dearer in all no longer wins by its first rows. */
static void
charge_whole_scans(List *rivals, const Path *search)
{
	ListCell *cell;

	foreach (cell, rivals)
	{
		Path *rival = lfirst(cell);

		if (!IsA(rival, CustomPath) && !rival->param_info && rival->total_cost > search->total_cost)
			rival->startup_cost = rival->total_cost;
	}
}

void
snn_cost_radius_search(const SnnTarget *target, Path *path, List *key_clauses,
					   const SnnClause *bound)
{
	const RelOptInfo *table = target->index->rel;
	double matching = snn_share_passing(target, key_clauses, target->keys.count);
	double sampled = sampled_share(target, bound);
	double share = isnan(sampled) ? snn_plan_costs.within_share : sampled;

	if (!enable_indexscan)
		return;

	/* The server does not charge a scan for its distances, so this is let off in proportion. */
	Cost scan = Max(scan_cost(table), 1);
	double discount = scan / (scan + table->tuples * snn_search_costs(target->index).distance);
	double value_share = snn_index_asks_for_no_values(target->index->indexoid)
							 ? 1 / discount
							 : snn_plan_costs.value_share;

	path->startup_cost =
		random_page_cost + discount * (entry_cost(target, key_clauses) +
									   (bound->approximate ? 0 : matching * value_share * scan));
	path->total_cost = path->startup_cost + fetch_cost(table, table->tuples * matching * share);

	/* Where few rows are within the bound, there may be none. */
	if (share <= snn_plan_costs.few_share && !path->param_info)
	{
		charge_whole_scans(table->pathlist, path);
		charge_whole_scans(table->partial_pathlist, path);
	}
}
