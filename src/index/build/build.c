/* Builds an index: scans the table once, trains, writes buckets, calibrates, and logs it all. */
#include "postgres.h"

#include <math.h>

#include "access/tableam.h"
#include "access/xloginsert.h"
#include "commands/progress.h"
#include "common/pg_prng.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "index/build/balls.h"
#include "index/build/build.h"
#include "index/build/pivots.h"
#include "index/build/tree.h"
#include "index/columns/text.h"
#include "index/recall/calibrate.h"
#include "index/storage/cache.h"
#include "index/storage/meta.h"
#include "index/storage/unranked_rows.h"
#include "index/storage/open.h"
#include "index/storage/outdated.h"
#include "index/reshape/first_ball.h"

#define DEFAULT_BITS 7
#define SHIFT_SAMPLE 63
#define FILTER_SAMPLE 4096
#define FILTER_SAMPLE_BYTES ((size_t) 4 << 20)

typedef enum Phase
{
	PHASE_SCANNING = PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE + 1,
	PHASE_TRAINING,
	PHASE_WRITING,
	PHASE_CALIBRATING,
	PHASE_LOGGING
} Phase;

typedef struct TableScan
{
	SnnBuild *build;
	SnnSpool *spool;
	MemoryContext row_context;
	int length; /* -1 until known */
	void *stored;
	double tuples;

	/* The first values wait for the shift, which is trained on them. */
	SnnValue waiting[SHIFT_SAMPLE];
	int64 waiting_codes[SHIFT_SAMPLE][INDEX_MAX_KEYS];
	ItemPointerData waiting_tids[SHIFT_SAMPLE];
	int waiting_count;
} TableScan;

char *
snn_build_phase_name(int64 phase)
{
	static char *const names[] = {[PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE] = "initializing",
								  [PHASE_SCANNING] = "scanning table",
								  [PHASE_TRAINING] = "training pivots",
								  [PHASE_WRITING] = "writing buckets",
								  [PHASE_CALIBRATING] = "measuring recall",
								  [PHASE_LOGGING] = "writing WAL"};

	return phase >= 0 && phase < (int64) lengthof(names) ? names[phase] : NULL;
}

static void
enter_phase(Phase phase)
{
	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, phase);
}

static void
spool_value(TableScan *scan, SnnValue value, const int64 *codes, ItemPointer tid)
{
	SnnIndex *index = scan->build->index;
	SnnValue stored = snn_space_store(&index->space, value, scan->stored, index->scratch);

	if (!stored.data)
	{
		snn_unranked_row_add(index, SNN_ITEM_NAN_ROW, tid, codes);
		return;
	}
	index->meta.max_error = fmax(index->meta.max_error, snn_space_error(&index->space, stored));
	snn_tally_value(&scan->build->tally, index->space.metric, stored);
	snn_spool_add(scan->spool, &(SnnRow){stored, snn_tid_to_id(tid), .codes = codes});
}

static bool
asks_for_tree(const SnnOptions *options)
{
	return options->pivots || options->method || options->width > 0 || !options->split;
}

static void
set_shift(TableScan *scan)
{
	SnnIndex *index = scan->build->index;

	snn_index_add_shift(index, scan->length, scan->waiting, scan->waiting_count);
	snn_index_load_space(index);

	/* No row of a tree skips the shift, and the layout is settled only with the pivots. */
	index->space.may_skip_shift = !asks_for_tree(&scan->build->options);
	scan->stored = MemoryContextAlloc(index->context, index->space.stored_size);
	for (int i = 0; i < scan->waiting_count; i++)
	{
		spool_value(scan, scan->waiting[i], scan->waiting_codes[i], &scan->waiting_tids[i]);
		pfree((void *) scan->waiting[i].data);
	}
}

static void
add_value(TableScan *scan, SnnValue value, const int64 *codes, ItemPointer tid)
{
	SnnIndex *index = scan->build->index;
	int length = snn_column_length(index->column, value);

	if (scan->length < 0)
		scan->length = length;
	snn_column_check_length(index->column, scan->length, length);
	if (snn_index_has_values(index))
	{
		spool_value(scan, value, codes, tid);
		return;
	}
	value.data = memcpy(MemoryContextAlloc(index->context, value.size), value.data, value.size);
	scan->waiting[scan->waiting_count] = value;
	scan->waiting_tids[scan->waiting_count] = *tid;
	if (codes)
		memcpy(scan->waiting_codes[scan->waiting_count], codes, sizeof(int64) * index->keys.count);
	if (++scan->waiting_count == SHIFT_SAMPLE || length == 0)
		set_shift(scan);
}

static void
add_tuple(Relation relation, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *state)
{
	TableScan *scan = state;
	SnnIndex *index = scan->build->index;
	MemoryContext caller = MemoryContextSwitchTo(scan->row_context);
	const int64 *codes = snn_key_codes(&index->keys, values, isnull);

	if (isnull[index->keys.leading])
		snn_unranked_row_add(index, SNN_ITEM_NULL_ROW, tid, codes);
	else
		add_value(scan, index->column->decode(index->column, values[index->keys.leading]), codes,
				  tid);
	scan->tuples++;
	MemoryContextSwitchTo(caller);
	MemoryContextReset(scan->row_context);
}

/* The samples are freed before the buckets need the memory. */
static void
train(SnnBuild *build, SnnSpool *spool, SnnPivotSet pivots)
{
	SnnIndex *index = build->index;
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn training", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	build->host = snn_tally_host(&build->tally, &index->column->metric);
	if (pivots.width == 0)
		pivots = snn_build_train_pivots(build, spool);
	if (pivots.width > 0)
		snn_build_store_pivots(build, &pivots);
	if (spool->count > (size_t) index->leaf.capacity ||
		(snn_index_has_balls(index) && snn_encoder_is_due(index, spool->count, spool->bytes)))
	{
		SnnRow *sample;
		size_t count =
			snn_spool_sample(spool, FILTER_SAMPLE, FILTER_SAMPLE_BYTES, index->meta.seed, &sample);

		index->meta.encoder = snn_index_add_encoder(index, &build->host, sample, count, false);
		snn_index_load_space(index);
	}
	build->host = snn_tally_host(&build->tally, &index->column->metric);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

static SnnIndex *
begin_index(Relation relation, ForkNumber fork, const SnnOptions *options)
{
	SnnIndex *index = snn_index_begin_build(relation, fork);
	bool is_tree = asks_for_tree(options);

	if (fork == MAIN_FORKNUM)
		snn_text_note_case(index->column);
	if (is_tree)
		snn_column_check_pivots(index->column);
	if (is_tree && index->keys.count > 0)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("a sketchnn index with key columns cannot have narrow sketches"),
						errhint("Leave out the options pivots, method, width and split.")));
	if (options->bits && !snn_metric_is_vector(&index->column->metric))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the option \"bits\" applies only to dense vectors")));
	if (options->bits)
		index->spared_bits = BITS_PER_BYTE - options->bits;
	else if (!is_tree && snn_metric_is_vector(&index->column->metric))
		index->spared_bits = BITS_PER_BYTE - DEFAULT_BITS;

	Buffer buffer = snn_page_extend(index);

	if (BufferGetBlockNumber(buffer) != SNN_META_BLOCK)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(relation));
	snn_page_init(snn_change_page(snn_change_begin(index), buffer, true), SNN_PAGE_META);
	UnlockReleaseBuffer(buffer);
	index->meta = (SnnMeta){.magic = SNN_MAGIC,
							.version = SNN_FORMAT_VERSION,
							.build_id = pg_prng_uint64(&pg_global_prng_state),
							.seed = (uint64) options->seed,
							.metric = index->column->metric.kind,
							.planes = options->split,
							.keys = index->keys.count,
							.layout = options->split ? SNN_LAYOUT_BALLS : SNN_LAYOUT_TREE};
	snn_cache_attach(index);
	return index;
}

static void
finish_index(SnnIndex *index)
{
	Relation relation = index->relation;
	SnnMetaUpdate update = snn_meta_begin_update(index);

	update.page->meta = index->meta;
	update.page->spared_bits = index->spared_bits;
	snn_sign_columns(index, update.page->signatures);

	bool calibrate = snn_calibration_claim(index, update.page, false);

	snn_meta_end_update(update);
	snn_cache_forget_nodes(index);
	enter_phase(PHASE_CALIBRATING);
	if (calibrate)
		snn_calibrate(index);
	enter_phase(PHASE_LOGGING);
	if (RelationNeedsWAL(relation) || index->fork == INIT_FORKNUM)
		log_newpage_range(relation, index->fork, 0,
						  RelationGetNumberOfBlocksInFork(relation, index->fork), true);
}

/* heap is NULL for the empty fork of an unlogged index. */
static IndexBuildResult
build_fork(Relation heap, Relation relation, IndexInfo *info, ForkNumber fork)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn build", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	SnnBuild build = {.options = snn_options_of(relation),
					  .memory = (size_t) maintenance_work_mem * 1024 / 8 * 7};
	SnnIndex *index = build.index = begin_index(relation, fork, &build.options);
	TableScan scan = {&build, snn_spool_create(build.memory, index->keys.count), .length = -1};
	IndexBuildResult result = {0};
	SnnPivotSet pivots = snn_build_named_pivots(&build);

	enter_phase(PHASE_SCANNING);
	scan.row_context = AllocSetContextCreate(context, "sketchnn row", ALLOCSET_DEFAULT_SIZES);
	if (pivots.width > 0)
		scan.length = snn_column_length(index->column, pivots.pivots[0].center);

	/* Without synchronized scans, rows come in one order, so one seed gives one index. */
	if (heap)
		result.heap_tuples =
			table_index_build_scan(heap, relation, info, false, true, add_tuple, &scan, NULL);
	if (!snn_index_has_values(index) && scan.length >= 0)
		set_shift(&scan);
	result.index_tuples = scan.tuples;
	index->meta.rows = (double) scan.spool->count;

	enter_phase(PHASE_TRAINING);
	train(&build, scan.spool, pivots);
	enter_phase(PHASE_WRITING);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_TOTAL, (int64) scan.spool->count);
	for (int thread = 0; thread < build.host.threads; thread++)
		build.scratch[thread] = palloc(index->space.scratch_size);
	(snn_index_has_balls(index) ? snn_build_balls : snn_build_tree)(&build, scan.spool);
	finish_index(index);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return result;
}

IndexBuildResult *
snn_build(Relation heap, Relation relation, IndexInfo *info)
{
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));

	*result = build_fork(heap, relation, info, MAIN_FORKNUM);
	return result;
}

void
snn_build_empty(Relation relation)
{
	build_fork(NULL, relation, NULL, INIT_FORKNUM);
}
