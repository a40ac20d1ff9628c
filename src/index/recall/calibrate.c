/* Decides when to measure the recall curve, and fits it to traces. */
#include "postgres.h"

#include <math.h>

#include "utils/memutils.h"

#include "index/base/server_host.h"
#include "index/recall/calibrate.h"
#include "index/recall/trace.h"
#include "index/search/effort.h"
#include "index/storage/meta.h"

#define MIN_ROWS SNN_FEWEST_ROWS_TO_APPROXIMATE

#define QUERIES 320
#define SLOW_QUERIES 96
#define SLOW_COST_NS 1000

#define GROWTH_THAT_CALIBRATES 1.25
#define CHANGE_THAT_CALIBRATES 0.2
#define INSERT_BUDGET_NS 1.5e9

/* Rough times, which only share the misses between the two filters. */
#define FETCH_NS 100
#define FILTER_NS_PER_BYTE 0.06

/* What a row takes in the index beside its value, generously. */
#define ROW_OVERHEAD 100

/* Where values vary in size, the index's size tells their mean; edit distance is quadratic in it.
 */
static double
cost_ns(const SnnIndex *index)
{
	if (index->space.stored_size)
		return index->space.cost_ns;

	double bytes = (double) RelationGetNumberOfBlocks(index->relation) * BLCKSZ;
	double size = Max(0, bytes / Max(index->meta.rows, MIN_ROWS) - ROW_OVERHEAD);

	return index->space.cost_ns + 2.5 * size * (1 + size / 64);
}

int
snn_calibration_queries(const SnnIndex *index)
{
	return cost_ns(index) > SLOW_COST_NS ? SLOW_QUERIES : QUERIES;
}

static void
mark_calibrated(SnnMeta *meta)
{
	meta->changes = 0;
	meta->calibration_rows = GROWTH_THAT_CALIBRATES * meta->rows;
}

static void
drop_automatic_curves(SnnMetaPage *page)
{
	for (int priority = 0; priority < SNN_CURVES; priority++)
		if (!(page->meta.kept_curves >> priority & 1))
			page->curves[priority] = (SnnCurve){0};
}

bool
snn_calibration_claim(const SnnIndex *index, SnnMetaPage *page, bool in_insert)
{
	SnnMeta *meta = &page->meta;
	bool due = meta->rows >= meta->calibration_rows;

	/* A search of balls needs no curve. */
	if (snn_index_has_balls(index))
		return false;
	if (meta->rows < MIN_ROWS && !in_insert && meta->changes > 0)
	{
		drop_automatic_curves(page);
		meta->calibration_rows = 0;
	}
	if (in_insert)
		due =
			due && meta->rows * cost_ns(index) * snn_calibration_queries(index) <= INSERT_BUDGET_NS;
	else
		due |= meta->changes >= CHANGE_THAT_CALIBRATES * meta->rows;
	if (!due || meta->rows < MIN_ROWS)
		return false;
	mark_calibrated(meta);
	return !(meta->kept_curves >> SNN_PRIORITY_SCORE_1 & 1);
}

static void
raise_efforts(SnnEffort *efforts, const SnnEffort *least, int levels)
{
	for (int level = 0; level < SNN_CURVE_LEVELS; level++)
	{
		efforts[level].candidates =
			fmaxf(efforts[level].candidates, least[Min(level, levels - 1)].candidates);
		efforts[level].rerank = fmaxf(efforts[level].rerank, least[Min(level, levels - 1)].rerank);
	}
}

static void
fit_curve(const SnnIndex *index, const SnnTraces *traces, SnnCurve *curve)
{
	SnnHost host = snn_server_host(1);
	double row_bytes =
		(double) snn_block_size(index->space.wide) / SNN_BLOCK_ROWS + sizeof(SnnLocator);
	double price = (FETCH_NS + 4 * cost_ns(index)) / (FILTER_NS_PER_BYTE * row_bytes);
	SnnEffort *needs =
		palloc(sizeof(SnnEffort) * traces->count * (size_t) snn_stage_ranks(SNN_CURVE_STAGES - 1));
	SnnEffort first_rank[SNN_CURVE_LEVELS];
	size_t count = snn_traces_needs(traces, 0, 1, needs);

	/* No query had a neighbour: without a curve, searches are exact. */
	*curve = (SnnCurve){count > 0 ? traces->rows : 0};
	if (count == 0)
		return;
	snn_curve_fit(&host, needs, count, price, first_rank);
	for (int stage = 0; stage < SNN_CURVE_STAGES; stage++)
	{
		SnnEffort *efforts = curve->efforts[stage];

		count = snn_traces_needs(traces, snn_stage_first_rank(stage), (int) snn_stage_ranks(stage),
								 needs);
		if (count > 0)
			snn_curve_fit(&host, needs, count, price, efforts);
		for (int level = 0; count == 0 && level < SNN_CURVE_LEVELS; level++)
			efforts[level] = (SnnEffort){(float) traces->rows, (float) traces->rows};
		if (stage > 0)
			raise_efforts(efforts, curve->efforts[stage - 1], SNN_CURVE_LEVELS);
	}

	/*
	 * Where distances tie, the one nearest row can be harder to find than any ten.  A sample has
	 * few of those, so only the lower half of their levels is trusted.
	 */
	for (int stage = 0; stage < SNN_CURVE_STAGES; stage++)
		raise_efforts(curve->efforts[stage], first_rank, SNN_CURVE_LEVELS / 2);
}

static void
store_curve(SnnIndex *index, const SnnTraces *traces, bool drop_others, bool keep)
{
	int bit = 1 << traces->priority;
	SnnCurve curve;

	fit_curve(index, traces, &curve);

	SnnMetaUpdate update = snn_meta_begin_update(index);

	if (drop_others)
		drop_automatic_curves(update.page);
	if (!drop_others || !(update.page->meta.kept_curves & bit))
		update.page->curves[traces->priority] = curve;
	if (!drop_others)
		update.page->meta.kept_curves = (update.page->meta.kept_curves & ~bit) | (keep ? bit : 0);
	if (traces->priority == SNN_PRIORITY_SCORE_1)
	{
		update.page->meta.rows = traces->rows + Max(0, update.page->meta.rows - index->meta.rows);
		mark_calibrated(&update.page->meta);
	}
	snn_meta_end_update(update);
}

void
snn_calibration_store(SnnIndex *index, const SnnTraces *traces, bool of_users_queries)
{
	if (traces->rows >= MIN_ROWS)
		store_curve(index, traces, false, of_users_queries || snn_index_has_balls(index));
}

bool
snn_calibration_drop(SnnIndex *index)
{
	SnnMetaUpdate update = snn_meta_begin_update(index);
	bool had_any = update.page->meta.kept_curves;

	update.page->meta.kept_curves = 0;
	if (had_any)
		drop_automatic_curves(update.page);
	snn_meta_end_update(update);
	if (had_any && !snn_index_has_balls(index))
		snn_calibrate(index);
	return had_any;
}

void
snn_calibrate(SnnIndex *index)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn calibration", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	SnnTraces traces = snn_trace_queries(index, NULL, snn_calibration_queries(index), 0,
										 SNN_PRIORITY_SCORE_1, false);

	store_curve(index, &traces, true, false);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}
