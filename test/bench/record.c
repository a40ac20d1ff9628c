/*
 * A server module for recordings.py.  It is linked with a copy of the extension whose constants
 * are variable, and writes down what the source of balls gives for one query.
 */
#define SNN_FITTED

#include "postgres.h"

#include "utils/array.h"
#include "utils/snapmgr.h"

#include "core/recall/constants.h"
#include "index/search/source.h"
#include "index/storage/open.h"
#include "recording.h"

PG_MODULE_MAGIC;
PG_FUNCTION_INFO_V1(record_search);

extern void keep_own_hints(void);

/* The link puts this in the place of snn_hints_attach, since the real extension has the segment. */
void
keep_own_hints(void)
{
}

/* Visits balls until so many rows are scored.  Returns how many visits that took. */
static uint32
walk(const SnnRequest *request, double margin, int rows, SnnBatch *batch, RecordedVisit *visits)
{
	snn_rerank_constants.margin = margin;
	snn_rerank_constants.margin_slope = 0;

	SnnSource *source = snn_balls_by_score(request);
	uint32 count = 0;

	*batch = (SnnBatch){0};
	snn_batch_reserve(batch, 0);
	while (source->rows < rows)
	{
		SnnSource before = *source;
		SnnDemand one_more = {snn_source_passed(source) + 1};
		SnnSupply supply = source->next(source, one_more, batch);

		if (supply == SNN_SUPPLY_END)
			break;
		if (supply != SNN_SUPPLY_MORE)
			elog(ERROR, "the source gave up: raise work_mem");
		visits[count].rows = source->rows - before.rows;
		visits[count].guests = source->guests - before.guests;
		visits[count++].refused = source->refused - before.refused;
	}
	return count;
}

static float
as_score(const SnnRequest *request, double distance)
{
	const SnnSpace *space = &request->index->space;

	return (float) (snn_scores_bound_distances(space, request->probe)
						? space->ops->score_at(space, request->probe, distance)
						: distance);
}

static void
keep_hit(void *context, SnnHit hit)
{
	*(SnnHit *) context = hit;
}

/* Of a rounded row that is no true neighbour, it is enough to know that it lies behind those. */
static RecordedRow
record_row(const SnnRequest *request, SnnLocator locator, const uint64 *ids, const float *nearest)
{
	SnnHit hit = {0};

	snn_measure_located(request, &locator, 1, RECORDED_DEVIATIONS, keep_hit, &hit);

	float lower = as_score(request, hit.distance.lower);
	float upper = as_score(request, hit.distance.upper);
	RecordedRow row = {lower / 2 + upper / 2, (upper - lower) / 2, lower};

	if (hit.distance.lower < hit.distance.upper)
		row.distance = fmaxf(row.middle, nextafterf(nearest[RECORDED_RANKS - 1], INFINITY));
	for (int rank = 0; rank < RECORDED_RANKS; rank++)
		if (ids[rank] == hit.id)
			row.distance = nearest[rank];
	return row;
}

static void
find_twins(const SnnCandidates *candidates, uint32 *firsts)
{
	SnnIdSet sorted = {0};

	for (size_t i = 0; i < candidates->count; i++)
		snn_id_set_add(&sorted, (uint64) candidates->rows[i] << 32 | i);
	snn_id_set_sort(&sorted);
	for (size_t i = 0, first = 0; i < sorted.count; i++)
	{
		first = sorted.ids[i] >> 32 == sorted.ids[first] >> 32 ? first : i;
		firsts[(uint32) sorted.ids[i]] = (uint32) sorted.ids[first];
	}
}

/*
 * Gets an index, a query, the rows to record, a number that the first key must be below or 0, the
 * true neighbours' TIDs and distances, and pairs of repeat_spread and repeat_gap.
 */
Datum
record_search(PG_FUNCTION_ARGS)
{
	snn_simd = snn_simd_best(SNN_SIMD_AUTO);

	SnnIndex *index = snn_index_open(index_open(PG_GETARG_OID(0), AccessShareLock));
	SnnValue query = index->column->decode(index->column, PG_GETARG_DATUM(1));
	int rows = PG_GETARG_INT32(2);
	int below = PG_GETARG_INT32(3);
	ItemPointer tids = (ItemPointer) ARR_DATA_PTR(PG_GETARG_ARRAYTYPE_P(4));
	const double *distances = (double *) ARR_DATA_PTR(PG_GETARG_ARRAYTYPE_P(5));
	const double *pairs = (double *) ARR_DATA_PTR(PG_GETARG_ARRAYTYPE_P(6));
	size_t pair_count = ARR_DIMS(PG_GETARG_ARRAYTYPE_P(6))[0];
	SnnCodeTest test = {0, SNN_LEAST_CODE, below - 1};
	SnnScanOptions options = {true, .predicate = {NULL, &test, below > 0}};
	SnnScanCounts counts = {0};

	if (ARR_DIMS(PG_GETARG_ARRAYTYPE_P(4))[0] != RECORDED_RANKS)
		elog(ERROR, "a recording needs %d neighbours", RECORDED_RANKS);
	index->snapshot = GetActiveSnapshot();

	const SnnRequest *request = snn_request_make(index, &query, &options, &counts, NULL);
	RecordedVisit *visits = palloc0(sizeof(RecordedVisit) * (size_t) (index->meta.rows + 1));
	SnnBatch plain;
	SnnBatch lowered = {0};
	Recording header = {walk(request, 0, rows, &plain, visits),
						plain.candidates->count,
						plain.candidates->count < (size_t) rows,
						snn_scores_bound_distances(&index->space, request->probe),
						index->spills,
						(float) index->meta.rows,
						(float) (below / index->meta.rows),
						(float) index->space.caution};
	uint64 ids[RECORDED_RANKS];

	for (size_t pair = 0; pair < pair_count; pair++)
	{
		snn_stop_constants.repeat_spread = pairs[2 * pair];
		snn_stop_constants.repeat_gap = pairs[2 * pair + 1];
		walk(request, 1, rows, &lowered, visits);
		for (uint32 i = 0, bucket = 0; i < header.visits; i++)
			if (visits[i].rows > 0)
			{
				visits[i].repeats |= (uint32) lowered.buckets.items[bucket].repeats << pair;
				visits[i].lowering = lowered.buckets.items[bucket++].lowering;
			}
	}
	for (int rank = 0; rank < RECORDED_RANKS; rank++)
	{
		ids[rank] = snn_tid_to_id(&tids[rank]);
		header.nearest[rank] = as_score(request, distances[rank]);
	}

	size_t size = VARHDRSZ + sizeof(Recording) + sizeof(RecordedVisit) * header.visits +
				  (2 * sizeof(float) + sizeof(uint32) + sizeof(RecordedRow)) * header.rows;
	bytea *result = palloc(size);
	Recording *recording = (Recording *) VARDATA(result);

	SET_VARSIZE(result, size);
	*recording = header;
	memcpy(VISITS_OF(recording), visits, sizeof(RecordedVisit) * header.visits);
	for (uint32 i = 0; i < header.rows && lowered.candidates; i++)
	{
		float estimate = plain.candidates->scores[i];

		ESTIMATES_OF(recording)[i] = estimate;
		ERRORS_OF(recording)[i] = isfinite(estimate) ? estimate - lowered.candidates->scores[i] : 0;
		ROWS_OF(recording)[i] = record_row(request, plain.candidates->rows[i], ids, header.nearest);
	}
	if (lowered.candidates)
		find_twins(plain.candidates, FIRSTS_OF(recording));
	index_close(index->relation, NoLock);
	PG_RETURN_BYTEA_P(result);
}
