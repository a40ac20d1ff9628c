/* The second plan starts from nothing, so it must give the same rows, and have no other effect. */
#include "postgres.h"

#include <limits.h>

#include "catalog/pg_class.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

#include "index/base/costs.h"
#include "index/base/settings.h"
#include "index/planner/fallback_path.h"

/* A subquery cannot be planned twice, unless it is a UNION ALL whose parts count by themselves. */
static bool
can_be_read_twice(const RangeTblEntry *entry)
{
	switch (entry->rtekind)
	{
		case RTE_RELATION:
			return entry->relkind != RELKIND_FOREIGN_TABLE && !entry->tablesample;
		case RTE_FUNCTION:
			return !contain_volatile_functions((Node *) entry->functions);
		case RTE_VALUES:
			return !contain_volatile_functions((Node *) entry->values_lists);
		default:
			return entry->rtekind == RTE_SUBQUERY && entry->inh;
	}
}

static bool
all_can_be_read_twice(const PlannerInfo *root)
{
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *relation = root->simple_rel_array[i];
		const RangeTblEntry *entry = root->simple_rte_array[i];

		if (relation && (!can_be_read_twice(entry) ||
						 contain_volatile_functions((Node *) relation->baserestrictinfo)))
			return false;
	}
	return true;
}

bool
snn_may_drop_rows(const PlannerInfo *root, List *searches)
{
	ListCell *cell;

	foreach (cell, searches)
		if (((Path *) lfirst(cell))->parent->baserestrictinfo)
			return true;
	return bms_membership(root->all_baserels) == BMS_MULTIPLE;
}

/* Subqueries that have been planned are no longer part of the expressions that use them. */
static bool
calls_volatile_function(const PlannerInfo *root)
{
	ListCell *cell;

	foreach (cell, root->glob->subroots)
		if (lfirst(cell) &&
			contain_volatile_functions((Node *) ((PlannerInfo *) lfirst(cell))->parse))
			return true;
	return contain_volatile_functions((Node *) root->parse->jointree) ||
		   contain_volatile_functions((Node *) root->processed_tlist);
}

bool
snn_fallback_applies(const PlannerInfo *root)
{
	return snn_settings.planner_additions && !root->parse->rowMarks &&
		   all_can_be_read_twice(root) && !calls_volatile_function(root);
}

int
snn_fallback_allowance(List *searches, const Path *fallback)
{
	double fetches = 0;
	Cost scans = 1;
	ListCell *cell;

	foreach (cell, searches)
	{
		const RelOptInfo *table = ((Path *) lfirst(cell))->parent;

		fetches += table->tuples / snn_plan_costs.rows_a_fetch +
				   (double) table->pages / snn_plan_costs.pages_a_fetch;
		scans += table->pages * seq_page_cost +
				 table->tuples * (cpu_tuple_cost + table->baserestrictcost.per_tuple);
	}
	return (int) Min(INT_MAX, Max(snn_plan_costs.least_allowance,
								  snn_plan_costs.loss * fetches * fallback->total_cost / scans));
}
