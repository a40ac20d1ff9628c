/* Reads TIDs from a bitmap, from a B-tree by the child's values, or from the child's own rows. */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "executor/executor.h"
#include "executor/instrument.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/sortsupport.h"

#include "index/base/compat.h"
#include "index/base/costs.h"
#include "index/base/server_host.h"
#include "index/executor/child.h"
#include "index/executor/gatherer.h"
#include "index/storage/index.h"

/* So many keys are sorted, and then found on neighbouring leaves. */
#define KEYS_AT_ONCE 8192

typedef enum Progress
{
	PROGRESS_NONE,
	PROGRESS_SOME,
	PROGRESS_ALL,
	PROGRESS_ABANDONED
} Progress;

typedef struct Table
{
	Relation relation;
	SnnTidSet set;
	SnnIdSet versions; /* that may be later members of HOT chains, whose roots the index holds */
} Table;

struct SnnGatherer
{
	const SnnGatherPlan *plan;
	PlanState *source;
	bool is_unsafe;
	List *awaited;		   /* the filter's own SubPlanStates for the subqueries that it runs */
	MemoryContext context; /* of the sets */
	Progress progress;
	double spent;
	size_t gathered;

	Relation index;		 /* for keys */
	IndexScanDesc btree; /* of that, or of a bitmap */
	bool btree_has_more;
	bool source_has_ended;

	int table_count;
	Table tables[FLEXIBLE_ARRAY_MEMBER];
};

static bool
runs_as_array(PlanState *node, void *subquery)
{
	ListCell *cell;

	foreach (cell, node->subPlan)
		if (lfirst_node(SubPlanState, cell)->subplan->subLinkType == ARRAY_SUBLINK &&
			lfirst_node(SubPlanState, cell)->planstate == subquery)
			return true;
	return planstate_tree_walker(node, runs_as_array, subquery);
}

/* A subquery may raise an error, so the filter must have come to it first. */
static bool
is_ahead_of_filter(const SnnGatherer *gatherer)
{
	ListCell *cell;

	foreach (cell, gatherer->awaited)
		if (!lfirst_node(SubPlanState, cell)->hashtable)
			return true;
	return false;
}

SnnGatherer *
snn_gatherer_begin(const SnnGatherPlan *plan, PlanState *source, List *tables, List *subqueries)
{
	SnnGatherer *gatherer = palloc0(sizeof(SnnGatherer) + sizeof(Table) * list_length(tables));
	ListCell *cell;

	gatherer->plan = plan;
	gatherer->source = source;
	gatherer->is_unsafe = snn_has_changing_subquery(source);
	foreach (cell, subqueries)
		if (lfirst_node(SubPlanState, cell)->subplan->useHashTable &&
			runs_as_array(source, lfirst_node(SubPlanState, cell)->planstate))
			gatherer->awaited = lappend(gatherer->awaited, lfirst(cell));
	foreach (cell, tables)
		gatherer->tables[gatherer->table_count++].relation = lfirst(cell);

	/* Opened at once, so that DROP INDEX knows that it is in use. */
	if (plan->kind == SNN_GATHER_KEYS)
		gatherer->index = index_open(plan->index, AccessShareLock);
	return gatherer;
}

void
snn_gatherer_end(SnnGatherer *gatherer)
{
	if (gatherer->index && gatherer->btree)
		index_endscan(gatherer->btree);
	if (gatherer->index)
		index_close(gatherer->index, NoLock);
}

static inline void
add_id(SnnGatherer *gatherer, SnnIdSet *ids, uint64 id)
{
	if (ids->count == ids->capacity)
	{
		MemoryContext caller = MemoryContextSwitchTo(gatherer->context);

		CHECK_FOR_INTERRUPTS();
		if (gatherer->gathered * sizeof(uint64) > snn_search_memory() / 2)
			gatherer->progress = PROGRESS_ABANDONED;
		else
			snn_id_set_reserve(ids, Max(ids->count, 500));
		MemoryContextSwitchTo(caller);
	}
	if (ids->count < ids->capacity)
		ids->ids[ids->count++] = id;
	gatherer->gathered++;
}

static bool
goes_on(const SnnGatherer *gatherer, double effort)
{
	return gatherer->progress == PROGRESS_SOME && gatherer->spent <= effort;
}

static void
add_tid(void *context, ItemPointer tid)
{
	SnnGatherer *gatherer = context;

	gatherer->spent += gatherer->index ? snn_run_costs.btree_row : gatherer->plan->row_cost;
	add_id(gatherer, &gatherer->tables->set.members, snn_tid_to_id(tid));
}

static void
read_btree(SnnGatherer *gatherer, double effort)
{
	while (gatherer->btree_has_more && goes_on(gatherer, effort))
	{
		ItemPointer tid = index_getnext_tid(gatherer->btree, ForwardScanDirection);

		gatherer->btree_has_more = tid != NULL;
		if (tid)
			add_tid(gatherer, tid);
	}
}

/* These four return whether they have read all. */
static bool
read_lone_btree(SnnGatherer *gatherer, double effort, bool starts)
{
	PlanState *node = gatherer->source;
	size_t before = gatherer->gathered;

	if (node->instrument)
		InstrStartNode(node->instrument);
	if (starts)
		gatherer->btree = snn_bitmap_node_start(node, gatherer->tables->relation);
	gatherer->btree_has_more |= starts;
	read_btree(gatherer, effort);
	if (node->instrument)
		InstrStopNode(node->instrument, (double) (gatherer->gathered - before));
	return !gatherer->btree_has_more;
}

static bool
add_page(void *context, BlockNumber block, const OffsetNumber *offsets, int count)
{
	SnnGatherer *gatherer = context;
	SnnIdSet *ids = &gatherer->tables->set.members;

	if (count < 0)
		add_id(gatherer, ids, (uint64) block << 16 | SNN_WHOLE_PAGE);
	for (int i = 0; i < count; i++)
		add_id(gatherer, ids, (uint64) block << 16 | offsets[i]);
	return gatherer->progress == PROGRESS_SOME;
}

static bool
read_bitmap(SnnGatherer *gatherer)
{
	TIDBitmap *bitmap = (TIDBitmap *) MultiExecProcNode(gatherer->source);

	snn_bitmap_visit(bitmap, add_page, gatherer);
	tbm_free(bitmap);
	return true;
}

static TupleTableSlot *
next_of_source(SnnGatherer *gatherer)
{
	const SnnGatherPlan *plan = gatherer->plan;
	TupleTableSlot *row = gatherer->source_has_ended ? NULL : ExecProcNode(gatherer->source);

	gatherer->spent +=
		plan->row_cost *
		(gatherer->spent < plan->cost - plan->least_cost ? 1 : 1 - plan->surplus_discount);
	gatherer->source_has_ended = TupIsNull(row);
	return gatherer->source_has_ended ? NULL : row;
}

static int
compare_keys(const void *a, const void *b, void *order)
{
	return ApplySortComparator(*(const Datum *) a, false, *(const Datum *) b, false, order);
}

/* Looks up as many keys as it can at once, and aims the B-tree's scan at the rest. */
static void
look_up(SnnGatherer *gatherer, ArrayBuildState *keys)
{
	const SnnGatherPlan *plan = gatherer->plan;
	Relation table = gatherer->tables->relation;
	Snapshot snapshot = gatherer->source->state->es_snapshot;
	SortSupportData order = {.ssup_cxt = gatherer->context, .ssup_collation = plan->collation};
	ScanKeyData key;
	Oid indexed;
	Oid type;

	if (!gatherer->btree)
		gatherer->btree = snn_index_scan_begin(table, gatherer->index, snapshot, 1, 0);

	MemoryContext caller = MemoryContextSwitchTo(gatherer->context);

	op_input_types(plan->equality, &indexed, &type);
	PrepareSortSupportFromOrderingOp(
		get_opfamily_member(gatherer->index->rd_opfamily[0], type, type, BTLessStrategyNumber),
		&order);
	qsort_arg(keys->dvalues, keys->nelems, sizeof(Datum), compare_keys, &order);
	keys->nelems = snn_btree_look_up(table, gatherer->index, snapshot, type, keys->dvalues,
									 keys->nelems, add_tid, gatherer);
	ScanKeyEntryInitialize(&key, SK_SEARCHARRAY, 1, BTEqualStrategyNumber, type, plan->collation,
						   get_opcode(plan->equality), makeArrayResult(keys, gatherer->context));
	MemoryContextSwitchTo(caller);
	index_rescan(gatherer->btree, &key, 1, NULL, 0);
	gatherer->btree_has_more = true;
}

/* They stay in the sets' memory. */
static ArrayBuildState *
next_keys(SnnGatherer *gatherer, double effort)
{
	Oid type = TupleDescAttr(ExecGetResultType(gatherer->source), 0)->atttypid;
	ArrayBuildState *keys = initArrayResult(type, gatherer->context, true);
	TupleTableSlot *row;

	while (keys->nelems < KEYS_AT_ONCE && goes_on(gatherer, effort) &&
		   (row = next_of_source(gatherer)))
	{
		bool is_null;
		Datum value = slot_getattr(row, 1, &is_null);

		if (!is_null)
			accumArrayResult(keys, value, false, type, gatherer->context);
	}
	return keys;
}

static bool
read_keys(SnnGatherer *gatherer, double effort)
{
	read_btree(gatherer, effort);
	while (!gatherer->source_has_ended && goes_on(gatherer, effort))
	{
		look_up(gatherer, next_keys(gatherer, effort));
		read_btree(gatherer, effort);
	}
	return gatherer->source_has_ended && !gatherer->btree_has_more;
}

/* NULL for one that is not searched. */
static Table *
table_of(const SnnGatherer *gatherer, Oid id)
{
	for (int i = 0; i < gatherer->table_count; i++)
		if (RelationGetRelid(gatherer->tables[i].relation) == id)
			return (Table *) &gatherer->tables[i];
	return NULL;
}

static bool
read_rows(SnnGatherer *gatherer, double effort)
{
	TupleTableSlot *row;

	while (goes_on(gatherer, effort) && (row = next_of_source(gatherer)))
	{
		slot_getallattrs(row);

		Table *table = row->tts_nvalid > 1
						   ? table_of(gatherer, DatumGetObjectId(row->tts_values[1]))
						   : gatherer->tables;

		if (table)
			add_id(gatherer,
				   snn_scan_node_is_at_root(gatherer->source) ? &table->set.members
															  : &table->versions,
				   snn_tid_to_id((ItemPointer) DatumGetPointer(row->tts_values[0])));
	}
	return gatherer->source_has_ended;
}

static bool
seal(SnnGatherer *gatherer)
{
	MemoryContext caller = MemoryContextSwitchTo(gatherer->context);
	bool fits = true;

	for (Table *table = gatherer->tables; fits && table < gatherer->tables + gatherer->table_count;
		 table++)
	{
		snn_tid_set_add_roots(&table->set, table->relation, &table->versions);
		fits = snn_tid_set_seal(&table->set, snn_search_memory());
	}
	MemoryContextSwitchTo(caller);
	return fits;
}

bool
snn_gatherer_advance(SnnGatherer *gatherer, double effort)
{
	SnnGatherKind kind = gatherer->plan->kind;
	bool starts = gatherer->progress == PROGRESS_NONE;

	if (gatherer->progress > PROGRESS_SOME || gatherer->is_unsafe || is_ahead_of_filter(gatherer))
		return false;
	if (!gatherer->context)
		gatherer->context = AllocSetContextCreate(gatherer->source->state->es_query_cxt,
												  "sketchnn rows", ALLOCSET_DEFAULT_SIZES);
	gatherer->progress = PROGRESS_SOME;

	bool has_all = kind == SNN_GATHER_ROWS	 ? read_rows(gatherer, effort)
				   : kind == SNN_GATHER_KEYS ? read_keys(gatherer, effort)
				   : snn_is_btree_bitmap_node(gatherer->source)
					   ? read_lone_btree(gatherer, effort, starts)
					   : read_bitmap(gatherer);

	if (has_all && gatherer->progress == PROGRESS_SOME)
		gatherer->progress = seal(gatherer) ? PROGRESS_ALL : PROGRESS_ABANDONED;
	return gatherer->progress == PROGRESS_ALL;
}

const SnnTidSet *
snn_gatherer_set(const SnnGatherer *gatherer, Relation table)
{
	return gatherer->progress == PROGRESS_ALL ? &table_of(gatherer, RelationGetRelid(table))->set
											  : NULL;
}

void
snn_gatherer_rescan(SnnGatherer *gatherer, Bitmapset *changed)
{
	if (changed)
		UpdateChangedParamSet(gatherer->source, changed);
	if (!gatherer->source->chgParam || gatherer->progress == PROGRESS_NONE)
		return;
	MemoryContextReset(gatherer->context);
	gatherer->progress = PROGRESS_NONE;
	gatherer->spent = 0;
	gatherer->gathered = 0;
	gatherer->btree_has_more = gatherer->source_has_ended = false;
	for (int i = 0; i < gatherer->table_count; i++)
		gatherer->tables[i] = (Table){gatherer->tables[i].relation};
}
