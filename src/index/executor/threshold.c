/* Keeps copies of the rows in a heap, and the range of the formula for those that are to come. */
#include "postgres.h"

#include "access/genam.h"
#include "executor/executor.h"
#include "lib/pairingheap.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/sortsupport.h"

#include "index/executor/operand.h"
#include "index/executor/ranking_plan.h"
#include "index/executor/threshold.h"

typedef struct Row
{
	pairingheap_node link;
	NullableDatum columns[FLEXIBLE_ARRAY_MEMBER];
} Row;

struct SnnThreshold
{
	const SnnRankingPlan *plan;
	EState *state;
	MemoryContext context;
	SortSupport keys;
	int key_count;
	Oid key_type; /* of the first */
	List *btrees[SNN_MOST_OPERANDS];

	pairingheap *rows;
	SnnRange operands[SNN_MOST_OPERANDS];
	double reached; /* the greatest distance so far */
	bool has_bound; /* the latest distance was a number */
	SnnRange bound;
};

/* The heap has its greatest on top. */
static int
compare_rows(const pairingheap_node *a, const pairingheap_node *b, void *context)
{
	const SnnThreshold *threshold = context;
	int order = 0;

	for (SortSupport key = threshold->keys; !order && key < threshold->keys + threshold->key_count;
		 key++)
	{
		NullableDatum left = ((const Row *) a)->columns[key->ssup_attno - 1];
		NullableDatum right = ((const Row *) b)->columns[key->ssup_attno - 1];

		order = ApplySortComparator(right.value, right.isnull, left.value, left.isnull, key);
	}
	return order;
}

SnnThreshold *
snn_threshold_begin(CustomScanState *owner, MemoryContext rows)
{
	const CustomScan *plan = (CustomScan *) owner->ss.ps.plan;
	List *order = list_nth(plan->custom_private, SNN_RANKING_ORDER);
	SnnThreshold *threshold = palloc(sizeof(SnnThreshold));
	ListCell *cell;

	*threshold = (SnnThreshold){snn_ranking_plan_in(plan->custom_private), owner->ss.ps.state, rows,
								palloc0(sizeof(SortSupportData) * list_length(order))};
	foreach (cell, order)
	{
		SortGroupClause *clause = lfirst(cell);
		const TargetEntry *column = get_sortgroupclause_tle(clause, plan->custom_scan_tlist);
		SortSupport key = &threshold->keys[threshold->key_count++];

		*key =
			(SortSupportData){CurrentMemoryContext, exprCollation((Node *) column->expr),
							  .ssup_nulls_first = clause->nulls_first, .ssup_attno = column->resno};
		PrepareSortSupportFromOrderingOp(clause->sortop, key);
		if (key == threshold->keys)
			threshold->key_type = getBaseType(exprType((Node *) column->expr));
	}

	/* Opened at once, so that DROP INDEX knows that they are in use. */
	for (int i = 0; i < threshold->plan->operand_count; i++)
		foreach (cell, (List *) list_nth(list_nth(plan->custom_private, SNN_RANKING_BTREES), i))
			threshold->btrees[i] =
				lappend(threshold->btrees[i], index_open(lfirst_oid(cell), AccessShareLock));
	threshold->rows = pairingheap_allocate(compare_rows, threshold);
	return threshold;
}

void
snn_threshold_end(SnnThreshold *threshold)
{
	ListCell *cell;

	for (int i = 0; i < threshold->plan->operand_count; i++)
		foreach (cell, threshold->btrees[i])
			index_close(lfirst(cell), NoLock);
}

/* Whether rows beyond the bound's distance cannot have just any place. */
static bool
is_useful(const SnnThreshold *threshold, SnnRange bound)
{
	return !(bound.may_be_null && threshold->keys->ssup_nulls_first) &&
		   (threshold->plan->descends ? !bound.may_be_nan && bound.high < INFINITY
									  : bound.low > -INFINITY);
}

bool
snn_threshold_start(SnnThreshold *threshold, bool is_approximate)
{
	MemoryContext caller = MemoryContextSwitchTo(threshold->context);
	SnnRange guesses[SNN_MOST_OPERANDS];
	ListCell *cell;

	pairingheap_reset(threshold->rows);
	threshold->reached = -INFINITY;
	threshold->has_bound = false;
	for (int i = 0; i < threshold->plan->operand_count; i++)
	{
		const SnnOperand *operand = &threshold->plan->operands[i];
		SnnRange known = threshold->btrees[i] ? SNN_EMPTY_RANGE
						 : is_approximate	  ? operand->estimated
											  : operand->proven;

		foreach (cell, threshold->btrees[i])
			known = snn_range_union(
				known, snn_btree_range(lfirst(cell), threshold->state->es_snapshot, operand->type));
		threshold->operands[i] = snn_range_intersection(known, operand->proven);
		threshold->operands[i].may_be_null |= operand->may_be_unmatched;

		/* What is the same in all rows comes with the first. */
		guesses[i] =
			operand->proven.low > operand->proven.high ? snn_range_of(1) : threshold->operands[i];
	}
	MemoryContextSwitchTo(caller);
	return snn_zone_is_usual() &&
		   is_useful(threshold, snn_formula_range(&threshold->plan->formula, 1, guesses));
}

static Row *
copy_row(TupleTableSlot *slot)
{
	TupleDesc columns = slot->tts_tupleDescriptor;
	Row *row = palloc(sizeof(Row) + sizeof(NullableDatum) * columns->natts);

	slot_getallattrs(slot);
	for (int i = 0; i < columns->natts; i++)
		row->columns[i] = slot->tts_isnull[i]
							  ? (NullableDatum){.isnull = true}
							  : (NullableDatum){datumCopy(slot->tts_values[i],
														  TupleDescAttr(columns, i)->attbyval,
														  TupleDescAttr(columns, i)->attlen)};
	return row;
}

bool
snn_threshold_add(SnnThreshold *threshold, TupleTableSlot *slot)
{
	const SnnRankingPlan *plan = threshold->plan;
	MemoryContext caller = MemoryContextSwitchTo(threshold->context);
	Row *row = copy_row(slot);
	SnnRange distance = snn_operand_value(row->columns[plan->distance - 1], plan->distance_type);

	pairingheap_add(threshold->rows, &row->link);
	for (int i = 0; i < plan->operand_count; i++)
		threshold->operands[i] = snn_range_union(
			threshold->operands[i],
			snn_operand_value(row->columns[plan->operands[i].column - 1], plan->operands[i].type));
	MemoryContextSwitchTo(caller);

	/* The rows whose distance is NULL or NaN are on the side where the order has those. */
	threshold->has_bound = !distance.may_be_null && !distance.may_be_nan;
	if (!threshold->has_bound)
		return true;
	threshold->reached = fmax(threshold->reached, distance.low);
	threshold->bound = snn_formula_range(&plan->formula, threshold->reached, threshold->operands);
	threshold->has_bound = is_useful(threshold, threshold->bound);
	return threshold->has_bound;
}

static SnnRange
first_key_of(const SnnThreshold *threshold, NullableDatum key)
{
	MemoryContext caller = MemoryContextSwitchTo(threshold->context);
	SnnRange value = snn_operand_value(key, threshold->key_type);

	MemoryContextSwitchTo(caller);
	return value;
}

static bool
is_sure(const SnnThreshold *threshold, const Row *row)
{
	SnnRange value = first_key_of(threshold, row->columns[threshold->keys->ssup_attno - 1]);

	if (value.may_be_null)
		return threshold->keys->ssup_nulls_first;
	return threshold->plan->descends ? value.low > threshold->bound.high
									 : value.high < threshold->bound.low;
}

bool
snn_threshold_take(SnnThreshold *threshold, bool has_all, TupleTableSlot *slot)
{
	if (pairingheap_is_empty(threshold->rows) ||
		!(has_all ||
		  (threshold->has_bound && is_sure(threshold, (Row *) pairingheap_first(threshold->rows)))))
		return false;

	const Row *row = (Row *) pairingheap_remove_first(threshold->rows);

	ExecClearTuple(slot);
	for (int i = 0; i < slot->tts_tupleDescriptor->natts; i++)
	{
		slot->tts_values[i] = row->columns[i].value;
		slot->tts_isnull[i] = row->columns[i].isnull;
	}
	ExecStoreVirtualTuple(slot);
	return true;
}

double
snn_threshold_place(const SnnThreshold *threshold, TupleTableSlot *slot)
{
	NullableDatum key;

	key.value = slot_getattr(slot, threshold->keys->ssup_attno, &key.isnull);

	SnnRange value = first_key_of(threshold, key);

	return threshold->plan->descends ? -value.high : value.low;
}
