/*
 * The scans come first.  Then one pass over the table counts the rows that are nearer than each
 * answer, by the SQL operator, and those counts give both the recall and the position error.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/relscan.h"
#include "access/tableam.h"
#include "catalog/index.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "portability/instr_time.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "core/base/random.h"
#include "index/base/compat.h"
#include "index/columns/column.h"
#include "index/columns/custom.h"
#include "index/columns/opclass.h"
#include "index/recall/evaluate.h"
#include "index/search/scan.h"

typedef struct Trial
{
	Datum query;
	SnnValue own; /* rows with this value are left out; may be unset */
	double ms;
	SnnScanCounts counts;
	int found;
	double *distances; /* of the answer, ascending */
	int64 *nearer;	   /* rows that are nearer than each of those, but not than the one before */
	int64 rows;		   /* that have a distance */
} Trial;

typedef struct Evaluator
{
	const SnnTableRows *rows;
	MemoryContext context;
	int place; /* of the column with the distance */
	SnnColumn *column;
	int16 type_length;
	bool by_value;
	FmgrInfo *operator_function;
	Oid result_type;
	int k;
	Trial *trials;
	int count;

	/* For sampling. */
	uint64 seen;
	SnnRandom random;

	/* For reading the rows that a scan returns. */
	IndexInfo *info;
	EState *state;
	TupleTableSlot *slot;
} Evaluator;

static void
find_operator(Evaluator *evaluator)
{
	Relation index = evaluator->rows->index;
	Oid input = index->rd_opcintype[evaluator->place];
	Oid member = get_opfamily_member(index->rd_opfamily[evaluator->place], input, input, 1);

	if (!OidIsValid(member))
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("operator class of index \"%s\" has no operator",
							   RelationGetRelationName(index))));
	evaluator->result_type = getBaseType(get_op_rettype(member));
	evaluator->operator_function = snn_prepare_distance_function(
		get_opcode(member), evaluator->column->type, get_op_rettype(member),
		index->rd_indcollation[evaluator->place]);
}

static double
distance(const Evaluator *evaluator, Datum row, Datum query)
{
	CHECK_FOR_INTERRUPTS();
	return snn_number_as_double(
		FunctionCall2Coll(evaluator->operator_function,
						  evaluator->rows->index->rd_indcollation[evaluator->place], row, query),
		evaluator->result_type);
}

static Datum
detoast(const Evaluator *evaluator, Datum value)
{
	return evaluator->type_length == -1 ? PointerGetDatum(PG_DETOAST_DATUM(value)) : value;
}

static void
offer_to_sample(void *context, ItemPointer tid, const Datum *values, const bool *nulls)
{
	Evaluator *evaluator = context;
	NullableDatum row = {values[evaluator->place], nulls[evaluator->place]};
	uint64 seen = evaluator->seen;
	uint64 place =
		seen < (uint64) evaluator->count ? seen : snn_random_below(&evaluator->random, seen + 1);
	bool chosen = place < (uint64) evaluator->count;

	if (row.isnull || (chosen && isnan(distance(evaluator, row.value, row.value))))
		return;
	evaluator->seen++;
	if (!chosen)
		return;

	Datum value = detoast(evaluator, row.value);
	Datum *query = &evaluator->trials[place].query;
	MemoryContext caller = MemoryContextSwitchTo(evaluator->context);

	if (place != seen && !evaluator->by_value)
		pfree(DatumGetPointer(*query));
	*query = datumCopy(value, evaluator->by_value, evaluator->type_length);
	MemoryContextSwitchTo(caller);
}

static void
sample_queries(Evaluator *evaluator)
{
	evaluator->random = snn_random_stream(0, 0);
	snn_table_rows_visit(evaluator->rows, offer_to_sample, evaluator);
	evaluator->count = (int) Min(evaluator->seen, (uint64) evaluator->count);
	for (Trial *trial = evaluator->trials; trial < evaluator->trials + evaluator->count; trial++)
		trial->own = evaluator->column->decode(evaluator->column, trial->query);
}

static IndexScanDesc
begin_scan(const Evaluator *evaluator, Datum query)
{
	const SnnTableRows *rows = evaluator->rows;
	ScanKeyData order;
	IndexScanDesc scan = snn_index_scan_begin(rows->table, rows->index, rows->snapshot, 0, 1);

	snn_scan_options(scan)->approximate = true;
	ScanKeyEntryInitializeWithInfo(
		&order, SK_ORDER_BY, evaluator->place + 1, 1, rows->index->rd_opcintype[evaluator->place],
		rows->index->rd_indcollation[evaluator->place], evaluator->operator_function, query);
	index_rescan(scan, NULL, 0, &order, 1);
	return scan;
}

/* The distance of the row that the scan has returned; NaN if it has none, or is left out. */
static double
returned_distance(const Evaluator *evaluator, const Trial *trial, IndexScanDesc scan)
{
	ExprContext *row = GetPerTupleExprContext(evaluator->state);
	MemoryContext caller = MemoryContextSwitchTo(row->ecxt_per_tuple_memory);
	double result = NAN;
	Datum values[INDEX_MAX_KEYS];
	bool nulls[INDEX_MAX_KEYS];

	row->ecxt_scantuple = evaluator->slot;
	FormIndexDatum(evaluator->info, evaluator->slot, evaluator->state, values, nulls);

	bool is_null = nulls[evaluator->place];
	Datum value = is_null ? 0 : detoast(evaluator, values[evaluator->place]);

	if (!is_null && trial->own.data &&
		snn_value_equal(trial->own, evaluator->column->decode(evaluator->column, value)))
		snn_scan_overlook(scan);
	else if (!is_null)
		result = distance(evaluator, value, trial->query);
	MemoryContextSwitchTo(caller);
	ResetExprContext(row);
	return result;
}

static void
pull_answer(const Evaluator *evaluator, Trial *trial, IndexScanDesc scan)
{
	while (trial->found < evaluator->k &&
		   index_getnext_slot(scan, ForwardScanDirection, evaluator->slot))
	{
		double exact = returned_distance(evaluator, trial, scan);

		if (!isnan(exact))
			trial->distances[trial->found++] = exact;
		CHECK_FOR_INTERRUPTS();
	}
}

static int
compare_distances(const void *a, const void *b)
{
	return (*(const double *) a > *(const double *) b) -
		   (*(const double *) a < *(const double *) b);
}

static void
run_trial(const Evaluator *evaluator, Trial *trial)
{
	instr_time start;
	instr_time end;

	trial->distances = palloc(sizeof(double) * evaluator->k);
	trial->nearer = palloc0(sizeof(int64) * (evaluator->k + 1));
	INSTR_TIME_SET_CURRENT(start);

	IndexScanDesc scan = begin_scan(evaluator, trial->query);

	pull_answer(evaluator, trial, scan);
	trial->counts = snn_last_scan;
	ExecClearTuple(evaluator->slot);
	index_endscan(scan);
	INSTR_TIME_SET_CURRENT(end);
	INSTR_TIME_SUBTRACT(end, start);
	trial->ms = INSTR_TIME_GET_MILLISEC(end);
	qsort(trial->distances, trial->found, sizeof(double), compare_distances);
}

static void
rank_row(void *context, ItemPointer tid, const Datum *values, const bool *nulls)
{
	const Evaluator *evaluator = context;
	NullableDatum row = {values[evaluator->place], nulls[evaluator->place]};

	if (row.isnull)
		return;

	Datum datum = detoast(evaluator, row.value);
	SnnValue value = evaluator->column->decode(evaluator->column, datum);

	for (Trial *trial = evaluator->trials; trial < evaluator->trials + evaluator->count; trial++)
	{
		if (trial->own.data && snn_value_equal(trial->own, value))
			continue;

		double exact = distance(evaluator, datum, trial->query);
		int rank = trial->found;

		while (rank > 0 && exact < trial->distances[rank - 1])
			rank--;
		trial->nearer[rank]++;
		trial->rows += !isnan(exact);
	}
}

/* Among equally near rows, those of the answer count as the first. */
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
	sums->position_error += (double) displacement / wanted / (double) trial->rows;
	sums->ms += trial->ms;
	sums->candidates += (double) trial->counts.rows;
	sums->distances += (double) trial->counts.distances;
	sums->buckets += (double) trial->counts.buckets;
	sums->pages += (double) trial->counts.pages;
}

static SnnEvaluation
summarize(const Evaluator *evaluator)
{
	SnnEvaluation sums = {0};

	for (int i = 0; i < evaluator->count; i++)
		if (evaluator->trials[i].rows > 0)
			add_trial(&sums, &evaluator->trials[i], evaluator->k);

	int count = Max(sums.queries, 1);

	return (SnnEvaluation){
		sums.queries,		  sums.recall / count,	   sums.position_error / count,
		sums.ms / count,	  sums.candidates / count, sums.distances / count,
		sums.buckets / count, sums.pages / count};
}

SnnEvaluation
snn_evaluate(const SnnTableRows *rows, int k, const Datum *given, int count)
{
	Evaluator evaluator = {.rows = rows,
						   .context = CurrentMemoryContext,
						   .place = snn_distance_column(rows->index),
						   .column = snn_column_of_index(rows->index),
						   .k = k,
						   .trials = palloc0(sizeof(Trial) * count),
						   .count = count,
						   .info = BuildIndexInfo(rows->index),
						   .state = CreateExecutorState(),
						   .slot = table_slot_create(rows->table, NULL)};

	get_typlenbyval(evaluator.column->type, &evaluator.type_length, &evaluator.by_value);
	find_operator(&evaluator);
	for (int i = 0; given && i < count; i++)
		evaluator.trials[i].query = given[i];
	if (!given)
		sample_queries(&evaluator);
	for (int i = 0; i < evaluator.count; i++)
		run_trial(&evaluator, &evaluator.trials[i]);
	ExecDropSingleTupleTableSlot(evaluator.slot);
	FreeExecutorState(evaluator.state);
	snn_table_rows_visit(rows, rank_row, &evaluator);
	return summarize(&evaluator);
}
