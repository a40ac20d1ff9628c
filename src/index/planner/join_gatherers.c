/*
 * Offers the join's keys from the other tables, for a B-tree of the searched one, and the whole
 * join without its order.  Both read tables a second time, which must have no other effect.
 */
#include "postgres.h"

#include <math.h>

#include "access/stratnum.h"
#include "catalog/pg_am.h"
#include "catalog/pg_class.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "index/base/costs.h"
#include "index/planner/join_gatherers.h"
#include "index/planner/join_notes.h"
#include "index/planner/search_path.h"
#include "index/planner/table_gatherers.h"

typedef struct Keys
{
	Path *path;
	Expr *value;
	SnnGatherPlan plan;
	Cost merit; /* with the rows that it leaves */
} Keys;

/* A subquery cannot be planned twice, unless it is a UNION ALL whose parts count by themselves. */
static bool
can_be_read_twice(const PlannerInfo *root, const RelOptInfo *table)
{
	const RangeTblEntry *entry = root->simple_rte_array[table->relid];
	List *children = snn_children_of(root, table);
	ListCell *cell;

	foreach (cell, children)
		if (!can_be_read_twice(root, lfirst(cell)))
			return false;
	if (contain_volatile_functions((Node *) table->baserestrictinfo))
		return false;
	switch (entry->rtekind)
	{
		case RTE_RELATION:
			return entry->relkind != RELKIND_FOREIGN_TABLE && !entry->tablesample;
		case RTE_FUNCTION:
			return !contain_volatile_functions((Node *) entry->functions);
		case RTE_VALUES:
			return !contain_volatile_functions((Node *) entry->values_lists);
		case RTE_CTE:
			return !entry->self_reference;
		default:
			return entry->rtekind == RTE_RESULT || (entry->rtekind == RTE_SUBQUERY && entry->inh);
	}
}

/* From 16 on, relids also name outer joins. */
static List *
tables_in(const PlannerInfo *root, Relids relids)
{
	List *tables = NIL;

	for (int id = -1; (id = bms_next_member(relids, id)) >= 0;)
		if (bms_is_member(id, root->all_baserels))
			tables = lappend(tables, root->simple_rel_array[id]);
	return tables;
}

bool
snn_can_be_read_twice(const PlannerInfo *root, Relids relids)
{
	List *tables = tables_in(root, relids);
	ListCell *cell;

	foreach (cell, tables)
		if (!can_be_read_twice(root, lfirst(cell)))
			return false;
	return true;
}

static Path *
projected(PlannerInfo *root, Path *path, List *columns)
{
	PathTarget *target = create_empty_pathtarget();

	add_new_columns_to_pathtarget(target, columns);
	return &create_projection_path(root, path->parent, path, target)->path;
}

/* Workers would take longer to start than the search may. */
static Path *
cheapest_serial_path(const RelOptInfo *relation)
{
	Path *best = NULL;
	ListCell *cell;

	foreach (cell, relation->pathlist)
	{
		Path *path = lfirst(cell);

		if (!path->param_info && !IsA(path, GatherPath) && !IsA(path, GatherMergePath) &&
			!snn_path_is_disabled(path) && (!best || path->total_cost < best->total_cost))
			best = path;
	}
	return best;
}

static bool
is_filtered(const PlannerInfo *root, const RelOptInfo *relation)
{
	List *tables = tables_in(root, relation->relids);
	ListCell *cell;

	foreach (cell, tables)
		if (lfirst_node(RelOptInfo, cell)->baserestrictinfo)
			return true;
	return false;
}

/* Tries each table, or join of tables, that has a value to which the searched rows must be equal.
 */
static void
try_sources(PlannerInfo *root, const IndexOptInfo *index, const EquivalenceMember *own,
			const EquivalenceMember *other, Oid equality, Keys *best)
{
	const RelOptInfo *table = index->rel;
	Expr *value =
		IsA(other->em_expr, RelabelType) ? ((RelabelType *) other->em_expr)->arg : other->em_expr;
	double distinct =
		estimate_num_groups(root, list_make1(own->em_expr), table->tuples, NULL, NULL);
	List *sources = list_concat(tables_in(root, other->em_relids), root->join_rel_list);
	ListCell *cell;

	foreach (cell, sources)
	{
		const RelOptInfo *source = lfirst(cell);

		if (IS_OTHER_REL(source) || bms_overlap(source->relids, table->relids) ||
			!list_member(source->reltarget->exprs, value) ||
			(source->rows > distinct / 2 && !is_filtered(root, source)))
			continue;

		Path *path = cheapest_serial_path(source);

		if (!path || !snn_can_be_read_twice(root, source->relids))
			continue;

		SnnGatherPlan plan = snn_gather_from(path, SNN_GATHER_KEYS, snn_plan_costs.key);
		Cost merit =
			plan.cost + snn_plan_costs.set_row * table->tuples * Min(path->rows / distinct, 1);

		plan.index = index->indexoid;
		plan.equality = equality;
		plan.collation = index->indexcollations[0];
		if (!best->path || merit < best->merit)
			*best = (Keys){path, value, plan, merit};
	}
}

static void
try_equals(PlannerInfo *root, IndexOptInfo *index, const EquivalenceClass *equals, Keys *best)
{
	const EquivalenceMember *own = NULL;
	ListCell *cell;

	if (equals->ec_has_const || equals->ec_has_volatile ||
		!list_member_oid(equals->ec_opfamilies, index->opfamily[0]) ||
		(OidIsValid(index->indexcollations[0]) &&
		 index->indexcollations[0] != equals->ec_collation))
		return;
	foreach (cell, equals->ec_members)
		if (match_index_to_operand((Node *) lfirst_node(EquivalenceMember, cell)->em_expr, 0,
								   index))
			own = lfirst(cell);
	if (!own)
		return;
	foreach (cell, equals->ec_members)
	{
		const EquivalenceMember *other = lfirst(cell);
		Oid equality = get_opfamily_member(index->opfamily[0], index->opcintype[0],
										   other->em_datatype, BTEqualStrategyNumber);

		/* The B-tree also compares the values of rows that a policy hides. */
		if (other != own && !other->em_is_child && OidIsValid(equality) &&
			(root->qual_security_level == 0 || get_func_leakproof(get_opcode(equality))))
			try_sources(root, index, own, other, equality, best);
	}
}

static Keys
best_keys(PlannerInfo *root, const RelOptInfo *table)
{
	Keys best = {0};
	ListCell *cell;

	if (root->simple_rte_array[table->relid]->inh)
		return best;
	foreach (cell, table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (index->relam == BTREE_AM_OID && !index->hypothetical &&
			(!index->indpred || index->predOK))
			for (int i = -1; (i = bms_next_member(table->eclass_indexes, i)) >= 0;)
				try_equals(root, index, list_nth(root->eq_classes, i), &best);
	}
	return best;
}

static double
tuples_of(const PlannerInfo *root, const RelOptInfo *table)
{
	List *children = snn_children_of(root, table);
	double tuples = children ? 0 : table->tuples;
	ListCell *cell;

	foreach (cell, children)
		tuples += tuples_of(root, lfirst(cell));
	return tuples;
}

List *
snn_join_gatherers(PlannerInfo *root, const SnnDescent *descent, SnnGatherPlans *plans,
				   bool *is_bounded)
{
	const SnnJoinNotes *notes = snn_join_notes(root);
	const RelOptInfo *searched = ((Path *) linitial(descent->searches))->parent;
	List *paths = NIL;

	*is_bounded = !descent->joins_drop_rows;
	if (*is_bounded || !notes ||
		!bms_equal(notes->table->relids,
				   IS_OTHER_REL(searched) ? searched->top_parent_relids : searched->relids) ||
		snn_subqueries_are_volatile(root) ||
		contain_volatile_functions((Node *) root->parse->jointree))
		return NIL;

	const RelOptInfo *table = notes->table;
	Path *join = notes->plain_join;
	Keys keys = best_keys(root, table);

	*plans = (SnnGatherPlans){snn_plan_costs.first_effort * sqrt(table->rows), descent->row_cost,
							  join ? Min(1, join->rows / table->rows) : 1};
	*is_bounded = join && notes->tid_columns && snn_can_be_read_twice(root, root->all_baserels);
	if (keys.path && (!*is_bounded || keys.plan.cost < join->total_cost))
	{
		plans->each[plans->count++] = keys.plan;
		paths = list_make1(projected(root, keys.path, list_make1(keys.value)));
	}
	if (*is_bounded && !snn_path_is_disabled(join))
	{
		SnnGatherPlan *whole = &plans->each[plans->count++];

		/* Rows beyond the estimate cost nothing more if the table's own filter was misjudged. */
		*whole = snn_gather_from(join, SNN_GATHER_ROWS, 0);
		whole->surplus_discount = 1 - Min(1, table->rows / Max(tuples_of(root, table), 1));
		paths = lappend(paths, projected(root, join, notes->tid_columns));
	}
	return paths;
}
