/* Builds an index: scans the table once, trains, writes buckets, calibrates, and logs it all. */
#include "postgres.h"

#include <math.h>

#include "access/xloginsert.h"
#include "commands/progress.h"
#include "common/pg_prng.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "index/base/citus.h"
#include "index/base/users_code.h"
#include "index/build/balls.h"
#include "index/build/build.h"
#include "index/build/parallel_reader.h"
#include "index/build/pivots.h"
#include "index/build/regions.h"
#include "index/build/tree.h"
#include "index/columns/text.h"
#include "index/recall/calibrate.h"
#include "index/storage/cache.h"
#include "index/storage/item_write.h"
#include "index/storage/meta.h"
#include "index/storage/unranked_rows.h"
#include "index/storage/open.h"
#include "index/storage/outdated.h"
#include "index/reshape/first_ball.h"

#define DEFAULT_BITS 7

/* With fewer rows or dimensions, a search visits too few balls to gain from second entries. */
#define FEWEST_SPILLED_ROWS 100000
#define FEWEST_SPILLED_DIMENSIONS 256

#define FILTER_SAMPLE 4096
#define FILTER_SAMPLE_BYTES ((size_t) 4 << 20)
#define BLOCKS_A_STEP 1024

typedef enum Phase
{
	PHASE_SCANNING = PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE + 1,
	PHASE_TRAINING,
	PHASE_WRITING,
	PHASE_CALIBRATING,
	PHASE_LOGGING
} Phase;

typedef struct Intake
{
	SnnBuild *build;
	SnnSpool *spool;
	double tuples;
} Intake;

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
take_row(void *context, const SnnReadRow *row)
{
	Intake *intake = context;
	SnnIndex *index = intake->build->index;
	ItemPointerData tid = row->tid;

	intake->tuples++;
	if (row->kind != SNN_ITEM_ROW)
	{
		snn_unranked_row_add(index, row->kind, &tid, row->codes);
		return;
	}
	index->meta.max_error =
		fmax(index->meta.max_error, snn_space_error(&index->space, row->stored));
	snn_tally_value(&intake->build->tally, index->space.metric, row->stored);

	SnnRow spooled = {row->stored, snn_tid_to_id(&tid), .codes = row->codes};

	/* In the table's order, which is the one in which an exact search then reads that. */
	if (index->values_in_table)
		spooled.item = snn_item_add(index, &(SnnItem){.header = {tid, SNN_ITEM_ROW}});
	snn_spool_add(intake->spool, &spooled);
}

static bool
asks_for_tree(const SnnOptions *options)
{
	return options->pivots || options->method || options->width > 0 || !options->split;
}

/* Returns the number of the table's rows. */
static double
read_table(Intake *intake, Relation heap, IndexInfo *info, const SnnPivotSet *pivots)
{
	SnnBuild *build = intake->build;

	/* No row of a tree skips the shift, and the layout is settled only with the pivots. */
	SnnTableReader reader = {build->index, heap,  info, -1, !asks_for_tree(&build->options),
							 take_row,	   intake};

	if (pivots->width > 0)
		reader.length = snn_column_length(build->index->column, pivots->pivots[0].center);
	if (heap)
		snn_read_table(&reader, build->memory / 8);
	snn_reader_finish(&reader);
	return reader.heap_tuples;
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
	if (spool->count > (size_t) index->leaf.own_capacity ||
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

static void
apply_bits(SnnIndex *index, Relation heap, const SnnOptions *options)
{
	bool is_vector = snn_metric_is_vector(&index->column->metric);

	if (options->bits != SNN_BITS_UNSET && !is_vector)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the option \"bits\" applies only to dense vectors")));
	if (options->bits == 0 && asks_for_tree(options))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("a sketchnn index with bits = 0 cannot have narrow sketches"),
						errhint("Leave out the options pivots, method, width and split.")));
	if (options->bits == 0 && heap && !snn_table_is_heap(heap))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("a sketchnn index with bits = 0 needs a heap table")));

	/* Any role's statement may then run the expression, on any row. */
	if (options->bits == 0 && snn_column_runs_users_code(index->relation, index->keys.leading))
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("a sketchnn index with bits = 0 cannot have this expression"),
				 errdetail("It may call only functions written in C, and cast to no domain."),
				 errhint("Index a generated column instead.")));
	index->values_in_table = options->bits == 0;
	if (options->bits > 0)
		index->spared_bits = BITS_PER_BYTE - options->bits;
	else if (is_vector && !asks_for_tree(options))
		index->spared_bits = BITS_PER_BYTE - DEFAULT_BITS;
}

static bool
can_spill(const SnnIndex *index, const SnnOptions *options)
{
	return snn_metric_is_vector(&index->column->metric) && !asks_for_tree(options) &&
		   !index->values_in_table && !index->keys.leading;
}

/* Whoever asks for fewer bits wants a small index. */
static void
apply_spill(SnnIndex *index, const SnnOptions *options)
{
	bool pays = index->meta.rows >= FEWEST_SPILLED_ROWS &&
				index->meta.length >= FEWEST_SPILLED_DIMENSIONS &&
				index->spared_bits <= BITS_PER_BYTE - DEFAULT_BITS;

	index->spills = options->spill == SNN_SPILL_AUTO ? pays && can_spill(index, options)
													 : options->spill == SNN_SPILL_ON;
	if (snn_index_has_values(index))
		index->leaf = snn_leaf_layout(index);
}

static SnnIndex *
begin_index(Relation heap, Relation relation, ForkNumber fork, const SnnOptions *options)
{
	SnnIndex *index = snn_index_begin_build(relation, fork);
	bool is_tree = asks_for_tree(options);

	if (fork == MAIN_FORKNUM)
	{
		snn_text_note_case(index->column);
		snn_citus_warn_unless_preloaded();
	}
	if (is_tree)
		snn_column_check_pivots(index->column);
	if (is_tree && index->keys.count > 0)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("a sketchnn index with key columns cannot have narrow sketches"),
						errhint("Leave out the options pivots, method, width and split.")));
	apply_bits(index, heap, options);
	if (options->spill == SNN_SPILL_ON && !can_spill(index, options))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("this sketchnn index cannot have spill = on"),
						errdetail("That needs dense vectors in the first column, bits above 0, and "
								  "none of the options pivots, method, width and split.")));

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
log_pages(const SnnIndex *index)
{
	BlockNumber blocks = RelationGetNumberOfBlocksInFork(index->relation, index->fork);

	pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_TOTAL, blocks);
	for (BlockNumber done = 0, step; done < blocks; done += step)
	{
		step = Min(BLOCKS_A_STEP, blocks - done);
		log_newpage_range(index->relation, index->fork, done, done + step, true);
		pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_DONE, done + step);
	}
}

static void
finish_index(SnnIndex *index)
{
	Relation relation = index->relation;
	SnnMetaUpdate update = snn_meta_begin_update(index);

	update.page->meta = index->meta;
	update.page->spared_bits = index->spared_bits;
	update.page->values_in_table = index->values_in_table;
	update.page->spills = index->spills;
	update.page->by_leaves = !snn_index_has_balls(index);
	snn_sign_columns(index, update.page->signatures);

	bool calibrate = snn_calibration_claim(index, update.page, false);

	snn_meta_end_update(update);
	snn_cache_forget_nodes(index);
	enter_phase(PHASE_CALIBRATING);
	if (calibrate)
		snn_calibrate(index);
	enter_phase(PHASE_LOGGING);
	if (RelationNeedsWAL(relation) || index->fork == INIT_FORKNUM)
		log_pages(index);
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
	SnnIndex *index = build.index = begin_index(heap, relation, fork, &build.options);
	SnnPivotSet pivots = snn_build_named_pivots(&build);

	build.file = snn_temp_file_create(snn_chunk_size_for(build.memory));
	enter_phase(PHASE_SCANNING);

	Intake intake = {&build, snn_spool_create(build.file, build.memory, index->keys.count)};
	double heap_tuples = read_table(&intake, heap, info, &pivots);

	index->meta.rows = (double) intake.spool->count;
	apply_spill(index, &build.options);
	enter_phase(PHASE_TRAINING);
	train(&build, intake.spool, pivots);
	enter_phase(PHASE_WRITING);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_TOTAL, (int64) intake.spool->count);
	for (int thread = 0; thread < build.host.threads; thread++)
		build.scratch[thread] = palloc(index->space.scratch_size);
	(snn_index_has_balls(index) ? snn_build_balls : snn_build_tree)(&build, intake.spool);
	snn_temp_file_close(build.file);
	snn_build_advance(&build, index->meta.rows);
	finish_index(index);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	snn_return_free_memory();
	return (IndexBuildResult){heap_tuples, intake.tuples};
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
