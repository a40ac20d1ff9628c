/*
 * The searches come first.  Then one pass over the table counts the rows that are nearer than each
 * answer, by the SQL operator, and those counts give both the recall and the position error.
 */
#include "postgres.h"

#include <math.h>

#include "executor/tuptable.h"
#include "miscadmin.h"
#include "portability/instr_time.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "api/arguments/user_query.h"
#include "api/inspect/evaluation.h"
#include "api/inspect/evaluation_sql.h"
#include "core/base/random.h"
#include "index/base/compat.h"
#include "index/base/table_rows.h"
#include "index/base/users_code.h"
#include "index/columns/custom.h"
#include "index/columns/opclass.h"
#include "index/search/scan.h"

#define SAMPLE_QUERIES 100
#define SAMPLE_PAGES_A_QUERY 8

/* Progress is reported after comparing so many bytes, which takes some seconds. */
#define BYTES_A_REPORT 2e10
#define BYTES_OF_A_CALL 100

typedef struct Trial
{
	Datum query;
	SnnValue own; /* rows with this value are left out; may be unset */
	int left_out; /* of the answer */
	double ms;
	SnnScanCounts counts;
	int found;
	double *distances; /* of the answer, ascending */
	int64 *nearer;	   /* rows that are nearer than each of those, but not than the one before */
	int64 rows;		   /* that have a distance */
} Trial;

typedef struct Evaluator
{
	DestReceiver receiver;
	void (*take)(struct Evaluator *evaluator, Datum value);
	MemoryContext context;
	MemoryContext row_context;
	instr_time start;
	uint64 received;

	SnnEvaluationSql sql;
	const char *condition;
	List *indexes; /* their OIDs */
	double table_rows;
	double table_pages; /* NaN if they cannot be sampled */

	SnnColumn *column;
	int16 type_length;
	bool by_value;
	Oid collation;
	FmgrInfo *operator_function;
	Oid result_type;

	int k;
	Trial *trials;
	int count;
	Trial *running;
	uint64 seen; /* in sampling */
	SnnRandom random;
	double bytes_compared; /* since the last report */
} Evaluator;

static void
begin_rows(DestReceiver *self, int operation, TupleDesc columns)
{
	Evaluator *evaluator = (Evaluator *) self;

	if (columns->natts != 1 ||
		getBaseType(TupleDescAttr(columns, 0)->atttypid) != evaluator->column->type)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("condition must be a boolean expression")));
	evaluator->received = 0;
	INSTR_TIME_SET_CURRENT(evaluator->start);
}

static bool
receive_row(TupleTableSlot *slot, DestReceiver *self)
{
	Evaluator *evaluator = (Evaluator *) self;
	MemoryContext caller = MemoryContextSwitchTo(evaluator->row_context);
	bool is_null;
	Datum value = slot_getattr(slot, 1, &is_null);

	evaluator->received++;
	if (!is_null)
		evaluator->take(evaluator, value);
	MemoryContextReset(MemoryContextSwitchTo(caller));
	return true;
}

static void
run(Evaluator *evaluator, const char *statement, const Datum *query,
	void (*take)(Evaluator *, Datum))
{
	evaluator->take = take;
	snn_run_user_query_with(statement, evaluator->column->type, query, "the indexed values",
							&evaluator->receiver);
}

static double
distance(const Evaluator *evaluator, Datum row, Datum query)
{
	CHECK_FOR_INTERRUPTS();
	return snn_number_as_double(
		FunctionCall2Coll(evaluator->operator_function, evaluator->collation, row, query),
		evaluator->result_type);
}

static Datum
detoast(const Evaluator *evaluator, Datum value)
{
	return evaluator->type_length == -1 ? PointerGetDatum(PG_DETOAST_DATUM(value)) : value;
}

static void
offer_to_sample(Evaluator *evaluator, Datum row)
{
	uint64 seen = evaluator->seen;
	uint64 place =
		seen < (uint64) evaluator->count ? seen : snn_random_below(&evaluator->random, seen + 1);
	bool chosen = place < (uint64) evaluator->count;

	row = chosen ? detoast(evaluator, row) : row;
	if (chosen && isnan(distance(evaluator, row, row)))
		return;
	evaluator->seen++;
	if (!chosen)
		return;

	Datum *query = &evaluator->trials[place].query;

	if (*query && !evaluator->by_value)
		pfree(DatumGetPointer(*query));
	MemoryContextSwitchTo(evaluator->context);
	*query = datumCopy(row, evaluator->by_value, evaluator->type_length);
	MemoryContextSwitchTo(evaluator->row_context);
}

/* Of a few pages, if those have enough rows. */
static void
sample_queries(Evaluator *evaluator)
{
	double percent = 100.0 * SAMPLE_PAGES_A_QUERY * evaluator->count / evaluator->table_pages;

	for (bool is_whole = false; !is_whole && evaluator->seen < (uint64) evaluator->count;
		 percent = 100)
	{
		is_whole = !(percent < 100);
		evaluator->seen = 0;
		evaluator->random = snn_random_stream(0, 0);
		run(evaluator, snn_sample_statement(&evaluator->sql, percent), NULL, offer_to_sample);
	}
	evaluator->count = (int) Min(evaluator->seen, (uint64) evaluator->count);
	for (Trial *trial = evaluator->trials; trial < evaluator->trials + evaluator->count; trial++)
		trial->own = evaluator->column->decode(evaluator->column, trial->query);
}

static void
take_answer(Evaluator *evaluator, Datum row)
{
	Trial *trial = evaluator->running;

	row = detoast(evaluator, row);
	if (trial->own.data &&
		snn_value_equal(trial->own, evaluator->column->decode(evaluator->column, row)))
	{
		trial->left_out++;
		return;
	}

	double exact = distance(evaluator, row, trial->query);

	if (!isnan(exact) && trial->found < evaluator->k)
		trial->distances[trial->found++] = exact;
}

static int
compare_distances(const void *a, const void *b)
{
	return (*(const double *) a > *(const double *) b) -
		   (*(const double *) a < *(const double *) b);
}

/* This backend's searches leave out the query's own rows.  Any other plan must be asked for more.
 */
static void
run_trial(Evaluator *evaluator, Trial *trial)
{
	int64 limit = evaluator->k;
	instr_time end;

	trial->distances = palloc(sizeof(double) * evaluator->k);
	trial->nearer = palloc0(sizeof(int64) * (evaluator->k + 1));
	evaluator->running = trial;
	for (bool is_short = true; is_short; limit = evaluator->k + 2 * (int64) trial->left_out - 1)
	{
		trial->found = trial->left_out = 0;
		snn_trial = (SnnTrial){evaluator->indexes, trial->own};
		run(evaluator, snn_search_statement(&evaluator->sql, evaluator->condition, limit),
			&trial->query, take_answer);
		is_short = evaluator->received == (uint64) limit && limit - trial->left_out < evaluator->k;
	}
	INSTR_TIME_SET_CURRENT(end);
	INSTR_TIME_SUBTRACT(end, evaluator->start);
	trial->ms = INSTR_TIME_GET_MILLISEC(end);
	trial->counts = snn_trial.counts;
	qsort(trial->distances, trial->found, sizeof(double), compare_distances);
}

static void
report_progress(Evaluator *evaluator, size_t row_bytes)
{
	double done = (double) evaluator->received;

	evaluator->bytes_compared += (double) evaluator->count * (double) (row_bytes + BYTES_OF_A_CALL);
	if (evaluator->bytes_compared < BYTES_A_REPORT)
		return;
	evaluator->bytes_compared = 0;
	if (evaluator->condition || evaluator->table_rows < done)
		ereport(NOTICE, (errmsg("compared the queries with %.0f rows", done)));
	else
		ereport(NOTICE, (errmsg("compared the queries with %.0f of about %.0f rows", done,
								evaluator->table_rows)));
}

static void
rank_row(Evaluator *evaluator, Datum row)
{
	row = detoast(evaluator, row);

	SnnValue value = evaluator->column->decode(evaluator->column, row);

	for (Trial *trial = evaluator->trials; trial < evaluator->trials + evaluator->count; trial++)
	{
		if (trial->own.data && snn_value_equal(trial->own, value))
			continue;

		double exact = distance(evaluator, row, trial->query);
		int rank = trial->found;

		while (rank > 0 && exact < trial->distances[rank - 1])
			rank--;
		trial->nearer[rank]++;
		trial->rows += !isnan(exact);
	}
	report_progress(evaluator, value.size);
}

/* Among equally near rows, those of the answer count as the first.  The margin sums squares. */
static void
add_trial(SnnEvaluation *sums, const Trial *trial, int k)
{
	double wanted = (double) Min(k, trial->rows);
	int64 nearer = 0;
	int64 position = 0;
	int64 displacement = 0;
	int hits = 0;

	for (int rank = 0; rank < trial->found; rank++)
	{
		nearer += trial->nearer[rank];
		position = Max(position, nearer) + 1;
		hits += position <= k;
		displacement += position - (rank + 1);
	}
	sums->queries++;
	sums->recall += hits / wanted;
	sums->margin += hits / wanted * hits / wanted;
	sums->position_error += (double) displacement / wanted / (double) trial->rows;
	sums->ms += trial->ms;
	sums->candidates += (double) trial->counts.rows;
	sums->distances += (double) trial->counts.distances;
	sums->buckets += (double) trial->counts.buckets;
	sums->pages += (double) trial->counts.pages;
}

/* Few queries may all be alike by chance, so the variance counts a perfect and a useless one more.
 */
static double
margin_of(const SnnEvaluation *sums)
{
	double count = sums->queries + 2;
	double mean = (sums->recall + 1) / count;

	return 1.96 * sqrt(fmax(0, (sums->margin + 1) / count - mean * mean) / (count - 1));
}

static SnnEvaluation
summarize(const Evaluator *evaluator)
{
	SnnEvaluation sums = {0};

	for (int i = 0; i < evaluator->count; i++)
		if (evaluator->trials[i].rows > 0)
			add_trial(&sums, &evaluator->trials[i], evaluator->k);

	int count = Max(sums.queries, 1);

	return (SnnEvaluation){sums.queries,		   sums.recall / count,
						   margin_of(&sums),	   sums.position_error / count,
						   sums.ms / count,		   sums.candidates / count,
						   sums.distances / count, sums.buckets / count,
						   sums.pages / count};
}

static void
add_partition(SnnIndexArgument argument, void *context)
{
	Evaluator *evaluator = context;

	snn_check_index_age(argument.index, GetActiveSnapshot());
	evaluator->indexes = lappend_oid(evaluator->indexes, RelationGetRelid(argument.index));
	evaluator->table_rows += Max(0, argument.table->rd_rel->reltuples);
	evaluator->table_pages += snn_table_is_heap(argument.table)
								  ? (double) RelationGetNumberOfBlocks(argument.table)
								  : NAN;
}

static void
set_for_now(const char *name, const char *value)
{
	set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

/* Without a condition, the index is used even where a sort would be quicker. */
static void
run_trials(Evaluator *evaluator)
{
	int level = NewGUCNestLevel();

	if (!evaluator->condition)
	{
		set_for_now("enable_indexscan", "on");
		set_for_now("enable_sort", "off");
	}
	PG_TRY();
	{
		for (int i = 0; i < evaluator->count; i++)
			run_trial(evaluator, &evaluator->trials[i]);
	}
	PG_FINALLY();
	{
		snn_trial = (SnnTrial){0};
	}
	PG_END_TRY();
	AtEOXact_GUC(true, level);
}

static SnnEvaluation
evaluate(Evaluator *evaluator, SnnIndexArgument argument, const Datum *given)
{
	Oid operator_id = snn_index_operator(argument.index);
	int level = NewGUCNestLevel();

	evaluator->context = CurrentMemoryContext;
	evaluator->row_context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn row", ALLOCSET_DEFAULT_SIZES);
	evaluator->column = snn_column_of_index(argument.index);
	get_typlenbyval(evaluator->column->type, &evaluator->type_length, &evaluator->by_value);
	evaluator->collation = argument.index->rd_indcollation[snn_distance_column(argument.index)];
	evaluator->result_type = getBaseType(get_op_rettype(operator_id));
	evaluator->operator_function =
		snn_prepare_distance_function(get_opcode(operator_id), evaluator->column->type,
									  get_op_rettype(operator_id), evaluator->collation);
	evaluator->trials = palloc0(sizeof(Trial) * evaluator->count);

	/* Constants must keep all their digits, and a sample its order. */
	set_for_now("extra_float_digits", "3");
	set_for_now("synchronize_seqscans", "off");
	set_for_now("max_parallel_workers_per_gather", "0");
	set_for_now("jit", "off");
	evaluator->sql = snn_evaluation_sql(argument);
	for (int i = 0; given && i < evaluator->count; i++)
		evaluator->trials[i].query = given[i];
	if (!given)
		sample_queries(evaluator);
	run_trials(evaluator);
	run(evaluator, snn_all_rows_statement(&evaluator->sql, evaluator->condition), NULL, rank_row);
	AtEOXact_GUC(true, level);
	return summarize(evaluator);
}

static bool
runs_owners_code(SnnIndexArgument argument)
{
	Relation index = argument.index;

	return argument.table->rd_rel->relowner != GetUserId() &&
		   (snn_is_users_function(get_opcode(snn_index_operator(index))) ||
			snn_column_runs_users_code(index, snn_distance_column(index)) ||
			snn_predicate_runs_users_code(index));
}

SnnEvaluation
snn_evaluate(SnnIndexArgument argument, SnnTrialQueries queries, const char *condition)
{
	Evaluator evaluator = {{receive_row, begin_rows},
						   .condition = condition,
						   .k = queries.k,
						   .count = queries.count ? queries.count : SAMPLE_QUERIES};
	bool as_owner = runs_owners_code(argument);

	if (as_owner && condition)
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("only the table's owner can evaluate index \"%s\" with a condition",
							   RelationGetRelationName(argument.index)),
						errdetail("The index calls functions that must run as the owner, and the "
								  "condition must run as you.")));
	snn_index_argument_visit(argument, add_partition, &evaluator);

	SnnCaller caller = snn_become(as_owner ? argument.table->rd_rel->relowner : InvalidOid);
	SnnEvaluation result = evaluate(&evaluator, argument, queries.values);

	snn_become_caller(caller);
	return result;
}
