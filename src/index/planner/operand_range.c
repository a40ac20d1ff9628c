/* Reads constraints, the query's conditions, the indexes and the statistics. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/nbtree.h"
#include "catalog/pg_am.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/typcache.h"

#include "index/columns/vector_datum.h"
#include "index/executor/operand.h"
#include "index/planner/join_notes.h"
#include "index/planner/operand_range.h"
#include "index/planner/target.h"

static SnnRange
range_of_type(Oid type)
{
	if (type == INT2OID || type == INT4OID || type == INT8OID)
		return (SnnRange){(double) PG_INT64_MIN, (double) PG_INT64_MAX, true};
	return (SnnRange){-INFINITY, INFINITY, true, snn_is_number_type(type)};
}

/* But for a change of its type that keeps the value. */
static bool
is_operand(Node *expression, Node *operand)
{
	return equal(IsA(expression, RelabelType) ? (Node *) ((RelabelType *) expression)->arg
											  : expression,
				 operand);
}

/* What it leaves of the operand if it is true.  Types may differ only where that rounds little. */
static SnnRange
range_by(Node *condition, Node *operand, Oid type)
{
	SnnRange range = {-INFINITY, INFINITY, true, true};
	const OpExpr *comparison = (OpExpr *) condition;

	if (IsA(condition, NullTest))
		range.may_be_null = ((NullTest *) condition)->nulltesttype != IS_NOT_NULL ||
							!is_operand((Node *) ((NullTest *) condition)->arg, operand);
	if (!is_opclause(condition) || list_length(comparison->args) != 2)
		return range;

	bool is_left = is_operand(linitial(comparison->args), operand);
	const Const *limit = list_nth(comparison->args, is_left);
	int strategy = get_op_opfamily_strategy(
		comparison->opno, lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf);

	if (!strategy || !is_operand(list_nth(comparison->args, !is_left), operand) ||
		!IsA(limit, Const) || !(limit->consttype == type || snn_is_number_type(limit->consttype)))
		return range;

	SnnRange value =
		snn_operand_value((NullableDatum){limit->constvalue, limit->constisnull}, limit->consttype);

	if (!isfinite(value.low))
		return range;
	strategy = is_left ? strategy : BTCommuteStrategyNumber(strategy);
	return (SnnRange){strategy >= BTEqualStrategyNumber ? value.low : -INFINITY,
					  strategy <= BTEqualStrategyNumber ? value.high : INFINITY, false,
					  strategy > BTEqualStrategyNumber};
}

static SnnRange
range_by_all(SnnRange range, List *conditions, Node *operand, Oid type)
{
	ListCell *cell;

	foreach (cell, conditions)
		range = snn_range_intersection(range, range_by(lfirst(cell), operand, type));
	return range;
}

/* A check also passes if it is NULL. */
static SnnRange
range_by_constraints(PlannerInfo *root, const RelOptInfo *table, Node *operand, Oid type)
{
	const RangeTblEntry *entry = planner_rt_fetch(table->relid, root);
	SnnRange range = range_of_type(type);

	if (entry->rtekind != RTE_RELATION || entry->relkind == RELKIND_FOREIGN_TABLE)
		return range;

	Relation relation = table_open(entry->relid, NoLock);
	const TupleConstr *constraints = relation->rd_att->constr;

	for (int i = 0; constraints && i < constraints->num_check; i++)
		if (constraints->check[i].ccvalid && !(entry->inh && constraints->check[i].ccnoinherit))
		{
			Node *check = eval_const_expressions(root, stringToNode(constraints->check[i].ccbin));

			ChangeVarNodes(check, 1, (int) table->relid, 0);
			range = range_by_all(range, make_ands_implicit((Expr *) check), operand, type);
		}

	/* An heir may have dropped its parent's NOT NULL. */
	range.may_be_null = !IsA(operand, Var) || ((Var *) operand)->varattno <= 0 ||
						(entry->inh && entry->relkind != RELKIND_PARTITIONED_TABLE) ||
						!snn_column_is_not_null(relation, ((Var *) operand)->varattno);
	table_close(relation, NoLock);
	return range;
}

/* False unless the table has one, or each of its partitions. */
static bool
find_btrees(PlannerInfo *root, RelOptInfo *table, Node *operand, Oid type, List **btrees)
{
	List *children = snn_children_of(root, table);
	ListCell *cell;

	foreach (cell, children)
		if (!find_btrees(root, lfirst(cell), operand, type, btrees))
			return false;
	foreach (cell, children ? NIL : table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (index->relam == BTREE_AM_OID && !index->hypothetical &&
			(!index->indpred || index->predOK) &&
			index->opfamily[0] == lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf &&
			match_index_to_operand(snn_in_own_terms(root, table, operand), 0, index))
		{
			*btrees = lappend_oid(*btrees, index->indexoid);
			return true;
		}
	}
	return children != NIL;
}

static SnnRange
range_of_slot(HeapTuple statistics, int kind, Oid type)
{
	SnnRange range = SNN_EMPTY_RANGE;
	AttStatsSlot slot;

	if (!get_attstatsslot(&slot, statistics, kind, InvalidOid, ATTSTATSSLOT_VALUES))
		return range;
	for (int i = 0; i < slot.nvalues; i++)
		range = snn_range_union(range, snn_operand_value((NullableDatum){slot.values[i]}, type));
	free_attstatsslot(&slot);
	return range;
}

static bool
may_be_unmatched(const PlannerInfo *root, const RelOptInfo *table)
{
	ListCell *cell;

	foreach (cell, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(cell);

		if (IS_OUTER_JOIN(join->jointype) &&
			(bms_overlap(join->syn_righthand, table->relids) ||
			 (join->jointype == JOIN_FULL && bms_overlap(join->syn_lefthand, table->relids))))
			return true;
	}
	return false;
}

bool
snn_describe_operand(PlannerInfo *root, Node *expression, SnnOperand *operand, List **btrees)
{
	Oid type = getBaseType(exprType(expression));
	VariableStatData column;

	*operand = (SnnOperand){.type = type, .proven = SNN_EMPTY_RANGE, .estimated = SNN_EMPTY_RANGE};
	*btrees = NIL;
	if (!contain_var_clause(expression))
		return true;
	examine_variable(root, expression, 0, &column);
	operand->estimated = operand->proven = range_of_type(type);

	HeapTuple statistics = column.statsTuple;
	RelOptInfo *table = column.rel;

	if (statistics && getBaseType(column.atttype) == type)
	{
		operand->estimated =
			snn_range_union(range_of_slot(statistics, STATISTIC_KIND_MCV, type),
							range_of_slot(statistics, STATISTIC_KIND_HISTOGRAM, type));
		operand->estimated.may_be_null =
			((Form_pg_statistic) GETSTRUCT(statistics))->stanullfrac > 0;
	}
	ReleaseVariableStats(column);

	/* An outer join may change the value of anything but a column, not just make it NULL. */
	if (!table || !IS_SIMPLE_REL(table) || (may_be_unmatched(root, table) && !IsA(expression, Var)))
		return false;
	operand->may_be_unmatched = may_be_unmatched(root, table);
	operand->proven =
		range_by_all(range_by_constraints(root, table, expression, type),
					 extract_actual_clauses(table->baserestrictinfo, false), expression, type);
	if (!find_btrees(root, table, expression, type, btrees))
		*btrees = NIL;
	return IsA(expression, Var) || statistics || *btrees;
}
