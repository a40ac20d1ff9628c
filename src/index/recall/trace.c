/* Runs the scan's own source of candidates for queries whose answers are known, and notes when each
 * turns up. */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "core/base/select.h"
#include "index/base/options.h"
#include "index/base/server_host.h"
#include "index/recall/trace.h"
#include "index/recall/truth.h"
#include "index/search/effort.h"
#include "index/search/source.h"
#include "index/storage/open.h"

/* Most queries are followed to a middle stage, and one in so many to the last. */
#define SHALLOW_STAGE 2
#define DEEP_PERIOD 4

/* Rows drawn for each query, in case some are copies. */
#define SPARE_SAMPLE 3

/* Horizons are for this recall, and are estimated after so many traces. */
#define HORIZON_RECALL 0.97
#define FIRST_HORIZONS 8
#define SECOND_HORIZONS 64

/* A table of the wanted locators, with open addressing; a multiple of the deepest trace. */
#define TABLE_BITS 15
#define TABLE_SIZE (1 << TABLE_BITS)

/* A leaf's locators come in runs, so most are ruled out by a look at one cache line. */
#define GROUPS (1 << 15)
#define GROUP_OF(locator) ((locator) / 4 % GROUPS)

typedef struct Tracer
{
	SnnSource *source;
	SnnBatch batch;
	bool visited_all;
	SnnTrace *trace;
	uint16 table[TABLE_SIZE]; /* 1 + an index into the trace */
	bool near_wanted[GROUPS];
} Tracer;

static uint32
table_slot(SnnLocator locator)
{
	return locator * 0x9E3779B1U >> (32 - TABLE_BITS);
}

static inline SnnTracedRow *
find_row(const Tracer *tracer, SnnLocator locator)
{
	if (!tracer->near_wanted[GROUP_OF(locator)])
		return NULL;
	for (uint32 slot = table_slot(locator); tracer->table[slot]; slot = (slot + 1) % TABLE_SIZE)
		if (tracer->trace->rows[tracer->table[slot] - 1].locator == locator)
			return &tracer->trace->rows[tracer->table[slot] - 1];
	return NULL;
}

static void
list_wanted(Tracer *tracer, const SnnNeighbourHeap *nearest, double rows)
{
	SnnTrace *trace = tracer->trace;

	for (; trace->count < (int) nearest->count; trace->count++)
	{
		const SnnNeighbour *neighbour = &nearest->items[trace->count];
		uint32 slot = table_slot(neighbour->row);

		/* A row that the visits never reach needs them all. */
		trace->rows[trace->count] =
			(SnnTracedRow){neighbour->key, neighbour->row, INFINITY,
						   (float) rows,   (float) rows,   {(float) rows, (float) rows}};
		while (tracer->table[slot])
			slot = (slot + 1) % TABLE_SIZE;
		tracer->table[slot] = trace->count + 1;
		tracer->near_wanted[GROUP_OF(neighbour->row)] = true;
	}
}

/* False if the source gives up. */
static bool
visit(Tracer *tracer, double rows)
{
	SnnSupply supply = tracer->visited_all ? SNN_SUPPLY_END
										   : tracer->source->next(tracer->source, (SnnDemand){rows},
																  &tracer->batch);

	tracer->visited_all = supply == SNN_SUPPLY_END;
	return supply != SNN_SUPPLY_GAVE_UP;
}

static void
visit_until_found(Tracer *tracer)
{
	const SnnSource *source = tracer->source;
	const SnnCandidates *candidates = tracer->batch.candidates;

	for (int missing = tracer->trace->count; missing > 0 && !tracer->visited_all;)
	{
		int64 before = source->rows;
		double passed = snn_source_passed(source);

		if (!visit(tracer, passed + 1))
			return;
		for (size_t i = candidates->count - (source->rows - before); i < candidates->count; i++)
		{
			SnnTracedRow *row = find_row(tracer, candidates->rows[i]);

			/* It may come twice. */
			if (!row || row->score < INFINITY)
				continue;
			row->score = isnan(candidates->scores[i]) ? INFINITY : candidates->scores[i];
			row->buckets = (float) source->buckets;
			row->visited = (float) snn_source_passed(source);
			row->need.candidates = (float) passed + 1;
			missing--;
		}
	}
}

static int
compare_scores(const void *a, const void *b)
{
	float left = ((const SnnTracedRow *) a)->score;
	float right = ((const SnnTracedRow *) b)->score;

	return (left > right) - (left < right);
}

static int
compare_keys_then_needs(const void *a, const void *b)
{
	const SnnTracedRow *left = a;
	const SnnTracedRow *right = b;
	double keys[2] = {left->key, right->key};

	if (keys[0] == keys[1])
	{
		keys[0] = (left->need.candidates + 1000.0) * left->need.rerank;
		keys[1] = (right->need.candidates + 1000.0) * right->need.rerank;
	}
	return (keys[0] > keys[1]) - (keys[0] < keys[1]);
}

/* The index of the first row, of rows sorted by score, whose score is at least this. */
static inline int
first_not_below(const SnnTracedRow *rows, int count, float score)
{
	int low = 0;

	for (; count > 1; count -= count / 2)
		low += rows[low + count / 2 - 1].score < score ? count / 2 : 0;
	return low;
}

/*
 * Counts the candidates that score no worse than each row, among those that a search will have
 * seen: it goes on to its horizon even when this query's rows came early.  Returns the most.
 */
static int
rank_by_score(Tracer *tracer, SnnTracedRow *rows, int count, double horizon)
{
	int *ties = palloc0(sizeof(int) * count);
	double seen = horizon;
	int better = 0;

	visit(tracer, horizon);
	qsort(rows, count, sizeof(SnnTracedRow), compare_scores);
	while (count > 0 && rows[count - 1].score == INFINITY)
		count--;
	for (int i = 0; i < count; i++)
		seen = fmax(seen, (double) rows[i].need.candidates +
							  tracer->source->request->index->leaf.capacity);

	/* Guests come on top of the rows that are counted. */
	seen *= 1 + (double) tracer->source->guests / fmax(1, snn_source_passed(tracer->source));

	const SnnCandidates *candidates = tracer->batch.candidates;
	bool trimmed = candidates->count < (size_t) tracer->source->rows;
	size_t end = trimmed ? candidates->count : Min((size_t) seen, candidates->count);
	const float *scores = candidates->scores;
	float worst = count > 0 ? rows[count - 1].score : 0;

	for (size_t i = 0; i < end; i++)
		if (scores[i] <= worst)
			ties[first_not_below(rows, count, scores[i])]++;
	for (int i = 0; i < count; i++)
	{
		better += ties[i];
		rows[i].need.rerank = (float) better;
	}
	return better;
}

/* A search also has a least effort, and visits more rows the more it reranks. */
static void
rank_as_searched(Tracer *tracer, SnnTracedRow *rows, int count, double horizon)
{
	horizon =
		fmax(horizon, snn_effort_least(tracer->source->request->index, HORIZON_RECALL).candidates);
	while (SNN_VISITS_PER_RERANK * (double) rank_by_score(tracer, rows, count, horizon) > horizon)
		horizon = 2 * horizon + tracer->source->request->index->leaf.capacity;
}

size_t
snn_traces_needs(const SnnTraces *traces, int first, int last, SnnEffort *needs)
{
	size_t count = 0;

	for (const SnnTrace *trace = traces->traces; trace < traces->traces + traces->count; trace++)
		for (int rank = first; rank < Min(last, trace->count); rank++)
			needs[count++] = trace->rows[rank].need;
	return count;
}

/* How far a search usually goes in each stage, by the traces so far. */
static void
find_horizons(const SnnTraces *traces, double *horizons)
{
	for (int stage = 0; stage < SNN_CURVE_STAGES; stage++)
	{
		size_t room = traces->count * (size_t) snn_stage_ranks(stage);
		SnnEffort *needs = palloc(sizeof(SnnEffort) * room);
		double *rows = palloc(sizeof(double) * room);
		size_t count = snn_traces_needs(traces, snn_stage_first_rank(stage),
										(int) snn_stage_ranks(stage), needs);

		for (size_t i = 0; i < count; i++)
			rows[i] = needs[i].candidates;
		horizons[stage] = count ? snn_select(rows, count, (size_t) (HORIZON_RECALL * count)) : 0;
	}
}

static void
trace_query(SnnIndex *index, const SnnNeighbourQuery *query, const SnnTraces *traces,
			const double *horizons, SnnTrace *trace)
{
	SnnScanCounts counts = {0};
	SnnRequest request = {index,
						  .settings = snn_settings_for(index->relation),
						  .probe = query->probe,
						  .host = snn_server_host(1),
						  .memory = (size_t) 16 << 20,
						  .counts = &counts};
	Tracer *tracer = palloc0(sizeof(Tracer));

	request.settings.priority = traces->priority;
	request.settings.candidates = traces->by_buckets;
	request.settings.buckets = 0;
	request.settings.double_filter = true;
	request.settings.search_threads = 1;
	tracer->trace = trace;
	tracer->source = snn_layout_sources(index).by_score(&request);
	snn_batch_reserve(&tracer->batch, 0);
	list_wanted(tracer, &query->nearest, traces->rows);
	visit_until_found(tracer);

	/* The order of scores stands in for the ranks, which depend on a row's stage. */
	qsort(trace->rows, trace->count, sizeof(SnnTracedRow), compare_scores);
	for (int i = 0; i < trace->count && trace->rows[i].score < INFINITY; i++)
		trace->rows[i].need.rerank = (float) i + 1;
	qsort(trace->rows, trace->count, sizeof(SnnTracedRow), compare_keys_then_needs);
	for (int stage = 0, first = 0; first < trace->count; first = snn_stage_first_rank(++stage))
		rank_as_searched(tracer, trace->rows + first,
						 Min(trace->count, (int) snn_stage_ranks(stage)) - first,
						 horizons[Min(stage, SNN_CURVE_STAGES - 1)]);

	/* Copies still count as visited: with one row less, a search would stop a bucket short. */
	for (SnnTracedRow *row = trace->rows; row < trace->rows + trace->count; row++)
		row->need.rerank = fmaxf(1, row->need.rerank - (float) query->copies);
	qsort(trace->rows, trace->count, sizeof(SnnTracedRow), compare_keys_then_needs);
}

/* A value with many copies would crowd the others out of the curve, so each counts once. */
static int
sample_distinct_rows(SnnIndex *index, int wanted, SnnRow **sample)
{
	SnnRow *rows = *sample = palloc(sizeof(SnnRow) * wanted * SPARE_SAMPLE);
	int count = snn_sample_rows(index, wanted * SPARE_SAMPLE, rows);
	int distinct = 0;

	for (int i = 0; i < count && distinct < wanted; i++)
	{
		int earlier = 0;

		CHECK_FOR_INTERRUPTS();
		while (earlier < distinct && !snn_value_equal(rows[earlier].stored, rows[i].stored))
			earlier++;
		if (earlier == distinct)
			rows[distinct++] = rows[i];
	}
	return distinct;
}

/* Leaves out the queries that have no distance. */
static int
prepare_queries(SnnIndex *index, const SnnValue *given, int count, int depth,
				SnnNeighbourQuery *queries)
{
	const SnnSpace *space = &index->space;
	SnnHost host = snn_server_host(1);
	SnnRow *sample = NULL;
	int prepared = 0;

	if (!given)
		count = sample_distinct_rows(index, count, &sample);
	for (int i = 0; i < count; i++)
	{
		SnnNeighbourQuery *query = &queries[prepared];
		SnnValue value =
			given ? given[i]
				  : snn_space_restore(space, sample[i].stored, palloc(space->scratch_size));
		int stage = prepared % DEEP_PERIOD == 0 ? SNN_CURVE_STAGES - 1 : SHALLOW_STAGE;

		CHECK_FOR_INTERRUPTS();
		*query =
			(SnnNeighbourQuery){.probe = space->ops->prepare(space, &host, value, index->scratch),
								.own = given ? (SnnValue){0} : sample[i].stored,
								.depth = Max(depth, (int) snn_stage_ranks(stage))};
		snn_neighbour_heap_reserve(&host, &query->nearest, query->depth);
		prepared += query->probe != NULL;
	}
	return prepared;
}

SnnTraces
snn_trace_queries(SnnIndex *index, const SnnValue *given, int count, int depth,
				  SnnPriority priority, bool by_buckets)
{
	SnnNeighbourQuery *queries = palloc(sizeof(SnnNeighbourQuery) * count);
	SnnTraces traces = {palloc0(sizeof(SnnTrace) * count), .priority = priority,
						.by_buckets = by_buckets};
	double horizons[SNN_CURVE_STAGES] = {0};

	Assert(depth <= SNN_MAX_TRACE_DEPTH);
	snn_index_refresh(index);
	if (!snn_index_has_values(index))
		return traces;
	count = prepare_queries(index, given, count, depth, queries);
	traces.rows = snn_find_true_neighbours(index, queries, count);

	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn trace", ALLOCSET_DEFAULT_SIZES);

	for (int i = 0; i < count; i++)
	{
		traces.traces[i].rows = palloc(sizeof(SnnTracedRow) * queries[i].nearest.count);

		MemoryContext caller = MemoryContextSwitchTo(context);

		if (i == FIRST_HORIZONS || i == SECOND_HORIZONS)
			find_horizons(&traces, horizons);
		trace_query(index, &queries[i], &traces, horizons, &traces.traces[traces.count++]);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(context);
		snn_index_pause(index);
	}
	MemoryContextDelete(context);
	return traces;
}
