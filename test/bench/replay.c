/*
 * Runs the extension's own approximate phase, second filter and output on a recorded search, for
 * recordings.py.  This file stands in for the index, the table and the server.
 */
#include "postgres.h"

#include "core/buckets/scores.h"
#include "index/base/server_host.h"
#include "index/search/effort.h"
#include "index/search/output.h"
#include "index/search/phases.h"
#include "index/storage/cache.h"
#include "recording.h"

/* As the measures in recordings.py. */
typedef struct Outcome
{
	double recall;
	double scored;
	double reranked;
	double fetched; /* rows of the table */
	double asked;	/* how often the stop rule was */
	double cut;		/* 1 if the search went past the recording, or turned exact */
} Outcome;

extern void replay(const Recording *search, double recall, int pair, const int *limits,
				   int limit_count, Outcome *sums);
extern void unexpected(void);

static const Recording *recording;
static int repeat_pair;
static uint32 visits;
static Outcome outcome;

/* Nothing is freed before the next search. */
static _Alignas(64) char arena[1 << 28];
static size_t arena_used;

MemoryContext CurrentMemoryContext;
bool track_io_timing;

void *
palloc(Size size)
{
	size_t start = arena_used;

	arena_used += TYPEALIGN(64, size);
	if (arena_used > sizeof(arena))
		abort();
	return arena + start;
}

void *
palloc0(Size size)
{
	return memset(palloc(size), 0, size);
}

void *
MemoryContextAllocExtended(MemoryContext context, Size size, int flags)
{
	return palloc0(size);
}

void *
MemoryContextAllocZero(MemoryContext context, Size size)
{
	return palloc0(size);
}

void
pfree(void *pointer)
{
}

/* The link makes this stand for the functions that no replay calls. */
void
unexpected(void)
{
	abort();
}

static void
never_cancel(void)
{
}

SnnHost
snn_server_host(int threads)
{
	return (SnnHost){palloc0, pfree, never_cancel, 1};
}

void
snn_effort_plan(SnnIndex *index, bool adaptive, const SnnSettings *settings, SnnEffortPlan *plan)
{
	*plan = (SnnEffortPlan){.adaptive = true,
							.rows = recording->index_rows,
							.recall = settings->recall,
							.caution = recording->caution};
}

SnnCandidates *
snn_batch_reserve(SnnBatch *batch, size_t more)
{
	size_t size = sizeof(float) * (recording->rows + SNN_BLOCK_ROWS);

	batch->buckets.items = palloc(sizeof(SnnBucket) * recording->visits);
	batch->candidates = palloc(sizeof(SnnCandidates));
	*batch->candidates = (SnnCandidates){palloc(size), palloc(size)};
	return batch->candidates;
}

/* A row's locator and id are its first place in the recording, from 1. */
void
snn_measure_located(const SnnRequest *request, const SnnLocator *locators, size_t count,
					double deviations, SnnHitVisitor visit, void *context)
{
	for (size_t i = 0; i < count; i++)
	{
		RecordedRow row = ROWS_OF(recording)[locators[i] - 1];
		double error = row.error * deviations / RECORDED_DEVIATIONS;

		visit(context, (SnnHit){{row.middle - error, row.middle + error}, locators[i]});
	}
}

SnnTableRow
snn_distance_in_table(SnnTableDistance *table, const SnnRequest *request, uint64 id,
					  double *distance)
{
	*distance = ROWS_OF(recording)[id - 1].distance;
	outcome.fetched++;
	return SNN_ROW_MEASURED;
}

void
snn_table_distance_pause(SnnTableDistance *table)
{
}

static double
score_at(const SnnSpace *space, const SnnProbe *probe, double distance)
{
	return recording->bounded ? distance : NAN;
}

static SnnSupply
next(SnnSource *source, SnnDemand demand, SnnBatch *batch)
{
	float margin = (float) snn_score_margin(source->request->settings.recall, false);

	outcome.asked++;
	while (snn_source_passed(source) < demand.rows)
	{
		if (visits == recording->visits)
			return recording->is_whole ? SNN_SUPPLY_END : SNN_SUPPLY_GAVE_UP;

		RecordedVisit visit = VISITS_OF(recording)[visits++];
		size_t first = batch->candidates->count;
		float *scores = batch->candidates->scores + first;
		SnnLocator *locators = batch->candidates->rows + first;
		const float *estimates = ESTIMATES_OF(recording) + first;
		const float *errors = ERRORS_OF(recording) + first;

		for (size_t i = 0; i < visit.rows; i++)
		{
			scores[i] = estimates[i] - margin * errors[i];
			locators[i] = FIRSTS_OF(recording)[first + i] + 1;
		}
		if (visit.rows > 0)
			batch->buckets.items[batch->buckets.count++] = (SnnBucket){
				first,
				visit.rows,
				batch->buckets.blanks,
				snn_scores_settle(source->request->index->space.metric->simd, scores, visit.rows),
				margin * visit.lowering,
				.repeats = visit.repeats >> repeat_pair & 1};
		batch->buckets.blanks += visit.rows == 0;
		batch->candidates->count += visit.rows;
		source->rows += visit.rows;
		source->guests += visit.guests;
		source->refused += visit.refused;
	}
	return SNN_SUPPLY_MORE;
}

static SnnSource *
recorded_source(const SnnRequest *request)
{
	SnnSource *source = palloc(sizeof(SnnSource));

	*source = (SnnSource){next, request, true};
	return source;
}

/* False if the search cannot go on within the recording. */
static bool
next_hit(SnnApproximatePhase *phase, const SnnRequest *request, SnnOutput *output, SnnHit *hit)
{
	for (;;)
	{
		SnnProgress seen = {.bound = INFINITY,
							.most_rows = snn_request_most_rows(request),
							.taken = output->taken,
							.queued = output->queue.hits.count};

		snn_approximate_report(phase, &seen);

		SnnAction action = snn_policy_action(&seen);

		if (action == SNN_ACTION_GO_ON)
			snn_approximate_widen(phase, seen);
		else if (action != SNN_ACTION_RETURN_ROW)
			return false;
		else if (snn_output_take(output, request, INFINITY, hit))
			return true;
	}
}

/* A search does not know its LIMIT, so one run adds to the sums of each, in ascending order. */
void
replay(const Recording *search, double recall, int pair, const int *limits, int limit_count,
	   Outcome *sums)
{
	SnnMetric metric = {.simd = snn_simd_best(SNN_SIMD_AUTO)};
	SnnIndex index = {.cache = &(SnnCache){.users = 1},
					  .spills = search->spills,
					  .space = {&(SnnSpaceOps){.score_at = score_at}, &metric}};
	SnnScanCounts counts = {0};
	SnnRequest request = {&index,
						  {true, .bound = INFINITY,
						   .predicate = {.test_count = search->share > 0, .share = search->share}},
						  {recall},
						  .host = snn_server_host(1),
						  .memory = sizeof(arena) / 4,
						  .counts = &counts};

	recording = search;
	repeat_pair = pair;
	arena_used = visits = 0;
	outcome = (Outcome){0};

	SnnOutput output = {snn_queue_make(), .prefetched = INFINITY};
	SnnApproximatePhase *phase = snn_approximate_begin(
		&request, (SnnLayoutSources){recorded_source, NULL, true}, &output.queue, 0);
	float returned[RECORDED_RANKS];
	int count = 0;
	SnnHit hit;

	for (int i = 0; i < limit_count; i++)
	{
		int hits = 0;

		while (count < limits[i] && next_hit(phase, &request, &output, &hit))
			returned[count++] = ROWS_OF(search)[hit.id - 1].distance;
		for (int rank = 0; rank < count; rank++)
			hits += returned[rank] <= search->nearest[limits[i] - 1];

		/* A search that is cut is taken to find the rest. */
		sums[i].recall += (double) (hits + limits[i] - count) / limits[i];
		sums[i].scored += (double) counts.rows;
		sums[i].reranked += (double) counts.reranked;
		sums[i].fetched += outcome.fetched;
		sums[i].asked += outcome.asked;
		sums[i].cut += count < limits[i];
	}
}
