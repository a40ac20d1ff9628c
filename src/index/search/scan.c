/* Starts a search for each query of an index scan, and hands its TIDs to the executor. */
#include "postgres.h"

#include <math.h>

#include "access/relscan.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "index/base/options.h"
#include "index/base/server_host.h"
#include "index/base/usage.h"
#include "index/search/scan.h"
#include "index/storage/cache.h"
#include "index/storage/open.h"
#include "index/storage/outdated.h"

/* After a larger one, the C library would keep its memory beside a full cache. */
#define LARGE_SEARCH_BYTES ((size_t) 1 << 20)

typedef struct OrderedScan
{
	MemoryContext context;
	MemoryContext search_context; /* reset at each rescan */
	SnnIndex *index;
	SnnSearch *search;
	SnnScanOptions options;
	SnnTableDistance table;
	SnnScanWatcher watcher;
	void *watcher_context;
	bool has_asked;		   /* the watcher, since the last row */
	SnnScanCounts earlier; /* of the searches that have ended */
	int64 searches;
	int64 changes;
	bool is_trial;
	bool was_large;
} OrderedScan;

SnnScanCounts snn_last_scan;
SnnTrial snn_trial;

IndexScanDesc
snn_begin_scan(Relation relation, int key_count, int order_count)
{
	IndexScanDesc scan = RelationGetIndexScan(relation, key_count, order_count);
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn scan", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	OrderedScan *state = palloc0(sizeof(OrderedScan));

	state->context = context;
	state->search_context =
		AllocSetContextCreate(context, "sketchnn search", ALLOCSET_DEFAULT_SIZES);
	state->is_trial = list_member_oid(snn_trial.indexes, RelationGetRelid(relation));
	state->table = (SnnTableDistance){scan, context};
	scan->xs_recheck = scan->xs_recheckorderby = false;
	scan->opaque = state;
	MemoryContextSwitchTo(caller);
	return scan;
}

static SnnScanCounts
sum_of(SnnScanCounts counts, const SnnScanCounts *more)
{
	counts.buckets += more->buckets;
	counts.rows += more->rows;
	counts.pages += more->pages;
	counts.distances += more->distances;
	counts.turned_exact += more->turned_exact;
	counts.dead_rows += more->dead_rows;
	return counts;
}

static SnnScanCounts
totals(const OrderedScan *state)
{
	return state->search ? sum_of(snn_search_counts(state->search), &state->earlier)
						 : state->earlier;
}

static void
end_search(OrderedScan *state)
{
	state->earlier = totals(state);
	state->was_large |=
		MemoryContextMemAllocated(state->search_context, false) > LARGE_SEARCH_BYTES;
	if (state->search)
		snn_search_end(state->search);
	state->search = NULL;
	state->has_asked = false;
	MemoryContextReset(state->search_context);
}

void
snn_rescan(IndexScanDesc scan, ScanKey keys, int key_count, ScanKey orders, int order_count)
{
	end_search(scan->opaque);
	if (orders && scan->numberOfOrderBys > 0)
		memmove(scan->orderByData, orders, sizeof(ScanKeyData) * scan->numberOfOrderBys);
}

/* The metapage is read once for all rescans: whatever changes it later is not in the snapshot. */
static SnnIndex *
open_index(IndexScanDesc scan)
{
	OrderedScan *state = scan->opaque;
	MemoryContext caller = MemoryContextSwitchTo(state->context);

	/* Rows are held without pins, so a freed slot may be reused by a row that we must not see. */
	if (!IsMVCCSnapshot(scan->xs_snapshot) || scan->xs_want_itup)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("sketchnn supports only plain index scans with an MVCC snapshot")));

	if (scan->numberOfOrderBys > 1)
		elog(ERROR, "a sketchnn scan orders by one distance");

	SnnIndex *index = snn_index_open(scan->indexRelation);

	if (scan->numberOfOrderBys > 0 &&
		scan->orderByData->sk_subtype != scan->indexRelation->rd_opcintype[index->keys.leading])
		snn_column_check_query_type(index->column, scan->orderByData->sk_subtype);
	if (snn_column_is_outdated(index, index->keys.leading))
		snn_report_outdated(index, index->keys.leading, ERROR);
	index->snapshot = scan->xs_snapshot;
	index->skips_dead = scan->ignore_killed_tuples && snn_index_has_balls(index) &&
						snn_table_is_heap(scan->heapRelation);

	/* A search may meet a dropped ball's parent only in its cached copy, but the metapage changed
	 * too.
	 */
	if (SNN_SNAPSHOTS_EXPIRE)
		snn_index_refresh(index);
	MemoryContextSwitchTo(caller);
	return index;
}

/* A cached plan may be older than a change of a key's type. */
static void
drop_outdated_tests(const SnnIndex *index, SnnPredicate *predicate)
{
	for (int i = 0; i < predicate->test_count; i++)
		if (snn_column_is_outdated(index, index->keys.each[predicate->tests[i].key].column))
			predicate->test_count = 0;
}

static void
begin_search(IndexScanDesc scan)
{
	OrderedScan *state = scan->opaque;
	bool has_query = scan->numberOfOrderBys > 0 && !(scan->orderByData->sk_flags & SK_ISNULL);
	SnnValue query;

	if (!state->index)
		state->index = open_index(scan);
	snn_cache_trim(state->index);
	drop_outdated_tests(state->index, &state->options.predicate);
	snn_index_scan_count(scan);
	if (has_query)
		query = state->index->column->decode(state->index->column, scan->orderByData->sk_argument);
	state->search =
		snn_search_begin(state->index, has_query ? &query : NULL, &state->options, &state->table);
	state->searches++;

	int sample_size = snn_index_sample_size(scan->indexRelation);

	if (sample_size > 0 && has_query && state->options.approximate && !state->is_trial)
		snn_usage_offer_query(RelationGetRelid(scan->indexRelation), sample_size,
							  state->index->column->type, scan->orderByData->sk_argument);
}

static void
ask_watcher(IndexScanDesc scan)
{
	OrderedScan *state = scan->opaque;
	SnnFate fate = state->watcher ? state->watcher(state->watcher_context) : SNN_FATE_KEPT;
	MemoryContext caller = MemoryContextSwitchTo(state->search_context);

	if (state->search)
		snn_search_note(state->search, scan->kill_prior_tuple ? SNN_FATE_DEAD : fate);
	MemoryContextSwitchTo(caller);
}

/* Returns the caller's memory context. */
static MemoryContext
enter_search(IndexScanDesc scan)
{
	OrderedScan *state = scan->opaque;

	if (!state->has_asked)
		ask_watcher(scan);
	state->has_asked = true;

	MemoryContext caller = MemoryContextSwitchTo(state->search_context);

	if (!state->search)
		begin_search(scan);
	return caller;
}

SnnPeek
snn_scan_peek(IndexScanDesc scan, SnnSearch **search)
{
	MemoryContext caller = enter_search(scan);
	SnnPeek peek = snn_search_peek(*search = ((OrderedScan *) scan->opaque)->search);

	MemoryContextSwitchTo(caller);
	return peek;
}

bool
snn_get_tuple(IndexScanDesc scan, ScanDirection direction)
{
	OrderedScan *state = scan->opaque;
	uint32 holdoffs PG_USED_FOR_ASSERTS_ONLY = InterruptHoldoffCount;
	MemoryContext caller = enter_search(scan);
	bool found = snn_search_next(state->search, &scan->xs_heaptid);

	while (found && state->is_trial && snn_trial.left_out.data &&
		   snn_search_overlook(state->search, &scan->xs_heaptid, snn_trial.left_out))
		found = snn_search_next(state->search, &scan->xs_heaptid);
	state->has_asked = !found;

	/* No page is locked between rows: each lock would hold interrupts off. */
	Assert(InterruptHoldoffCount == holdoffs);
	snn_last_scan = snn_search_counts(state->search);
	MemoryContextSwitchTo(caller);
	if (!found)
		return false;
	snn_check_in_table(scan, state->index, &scan->xs_heaptid);
	snn_table_pin_ahead(scan->xs_heapfetch, &scan->xs_heaptid);
	return true;
}

double
snn_scan_latest_distance(IndexScanDesc scan)
{
	return snn_search_latest_distance(((OrderedScan *) scan->opaque)->search);
}

double
snn_scan_toasted_distance(IndexScanDesc scan, TupleTableSlot *row)
{
	const OrderedScan *state = scan->opaque;
	ScanKey order = scan->orderByData;
	bool is_null = true;

	if (!state->table.toast || !state->index->space.inexact || order->sk_flags & SK_ISNULL)
		return NAN;

	AttrNumber column = scan->indexRelation->rd_index->indkey.values[state->index->keys.leading];
	Datum value = column > 0 ? slot_getattr(row, column, &is_null) : 0;

	return is_null ? NAN
				   : DatumGetFloat8(FunctionCall2Coll(&order->sk_func, order->sk_collation,
													  snn_toast_fetch(state->table.toast, value),
													  order->sk_argument));
}

SnnScanOptions *
snn_scan_options(IndexScanDesc scan)
{
	return &((OrderedScan *) scan->opaque)->options;
}

void
snn_scan_watch(IndexScanDesc scan, SnnScanWatcher watcher, void *context)
{
	OrderedScan *state = scan->opaque;

	state->watcher = watcher;
	state->watcher_context = context;
}

void
snn_scan_narrow(IndexScanDesc scan, const SnnTidSet *rows, double taken)
{
	OrderedScan *state = scan->opaque;
	MemoryContext caller = MemoryContextSwitchTo(state->search_context);

	snn_search_narrow(state->search, rows, taken);
	MemoryContextSwitchTo(caller);
}

void
snn_scan_lower_bound(IndexScanDesc scan, double bound)
{
	OrderedScan *state = scan->opaque;
	MemoryContext caller = MemoryContextSwitchTo(state->search_context);

	snn_search_lower_bound(state->search, bound);
	MemoryContextSwitchTo(caller);
}

SnnScanCounts
snn_scan_totals(IndexScanDesc scan)
{
	return totals(scan->opaque);
}

void
snn_scan_count_change(IndexScanDesc scan)
{
	((OrderedScan *) scan->opaque)->changes++;
}

void
snn_end_scan(IndexScanDesc scan)
{
	OrderedScan *state = scan->opaque;
	const SnnScanCounts *all = &state->earlier;

	end_search(state);
	if (state->is_trial)
		snn_trial.counts = sum_of(snn_trial.counts, all);
	else if (state->searches > 0)
		snn_usage_add(RelationGetRelid(scan->indexRelation),
					  snn_index_sample_size(scan->indexRelation),
					  &(SnnUsage){state->searches, all->rows, all->distances, all->turned_exact,
								  state->changes, all->dead_rows});
	snn_table_distance_end(&state->table);

	bool returns_memory = state->was_large && snn_cached_bytes > SNN_CACHED_NODE_BYTES / 2;

	MemoryContextDelete(state->context);
	if (returns_memory)
		snn_return_free_memory();
}
