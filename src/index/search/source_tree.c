/*
 * The source of an approximate search in the tree: visits buckets in the order of the priority, and
 * scores all their rows.  It gives up where nearly all narrow sketches have no rows.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/search/forecasts.h"
#include "index/search/leaf_scores.h"
#include "index/search/source.h"

/* While one leaf is scored, the next is prefetched whole, and the header of the one after. */
#define LOOKAHEAD 3
#define FORECASTS_AHEAD 32

/* The sketches that a small index tries before it reads all rows; more if K is set by hand. */
#define MIN_VISITS (1 << 13)
#define MIN_HAND_SET_VISITS (1 << 17)

#define FEWEST_VISITS_AT_ONCE 64
#define MOST_ROWS_AT_ONCE (1 << 17)

typedef struct TreeSource
{
	SnnSource base;
	SnnLineUp line;
	int64 visits;
	int64 most_visits;
	SnnForecasts *forecasts; /* only where each visit takes a whole leaf */

	/* Of the present call. */
	double rows;
	SnnBatch *batch;
	SnnSupply supply;
} TreeSource;

static void
look_ahead(TreeSource *source, uint32 wanted)
{
	SnnLineUp *line = &source->line;

	for (; line->count < wanted; line->count++)
	{
		SnnVisit *visit = snn_lined_up(line, line->count);

		if (!snn_walk_next(&line->walk, visit))
			return;
		if (source->forecasts)
			snn_forecasts_offer(source->forecasts, visit->slot->link.target,
								snn_visit_base(&line->walk, visit));
		if (line->count < LOOKAHEAD)
			snn_page_prefetch(line->walk.index, visit->slot->link.target);
	}
}

/* Keeps the better half when the memory is full. */
static SnnCandidates *
make_room(const SnnRequest *request, SnnBatch *batch, size_t rows)
{
	size_t most = snn_request_most_candidates(request);

	if (batch->candidates->count > most)
		snn_candidates_trim(&request->host, request->index->space.metric->simd, batch->candidates,
							most / 2);
	return snn_batch_reserve(batch, rows);
}

/* The first visit's rows have been written past the end of the candidates. */
static void
finish_visit(TreeSource *source, SnnCandidates *candidates, int count)
{
	source->line.first++;
	source->line.count--;
	source->visits++;
	source->base.rows += count;
	source->base.buckets += count > 0;
	candidates->count += count;
}

static void
visit_one(TreeSource *source, SnnBatch *batch)
{
	SnnLineUp *line = &source->line;
	SnnIndex *index = line->walk.index;
	const SnnVisit *visit = snn_lined_up(line, 0);
	const char *upcoming =
		line->count > 1 ? snn_page_guess(index, snn_lined_up(line, 1)->slot->link.target) : NULL;
	SnnCandidates *candidates = make_room(source->base.request, batch, index->leaf.capacity);

	if (source->forecasts && line->count >= LOOKAHEAD)
		snn_page_prefetch(index, snn_lined_up(line, LOOKAHEAD - 1)->slot->link.target);
	snn_forecasts_await(source->forecasts, line->first);

	Buffer buffer = snn_tree_lock_leaf(index, visit->slot, BUFFER_LOCK_SHARE);

	if (!buffer)
	{
		/* The halves of a split leaf may come before the visits that were lined up behind it. */
		snn_forecasts_drop(source->forecasts);
		for (; line->count > 0; line->count--)
			snn_walk_retry(&line->walk, line->visits[line->first++ & line->mask]);
		return;
	}

	const float *forecast = snn_forecast_of(source->forecasts, line->first, buffer);
	int count = snn_score_leaf(line, visit, BufferGetPage(buffer), upcoming, forecast,
							   candidates->scores + candidates->count,
							   candidates->rows + candidates->count);

	UnlockReleaseBuffer(buffer);
	finish_visit(source, candidates, count);
}

/* Has the outcome of visits one by one.  False if it stops at one that must be made by itself. */
static bool
visit_many(TreeSource *source, double rows, SnnBatch *batch)
{
	const SnnRequest *request = source->base.request;
	size_t size = (size_t) (2 * Min(rows - (double) source->base.rows, MOST_ROWS_AT_ONCE)) +
				  SNN_MAX_LEAF_ROWS;
	SnnCandidates *candidates = make_room(request, batch, 2 * size);

	/* Rows are scored into the spare end of the candidates, then moved down in visit order. */
	SnnCandidates room = {candidates->scores + candidates->count + size,
						  candidates->rows + candidates->count + size, 0, size};

	for (const SnnScoredVisit *visit =
			 snn_score_line_up(&source->line, request->settings.search_threads, room);
		 source->line.count > 0 && (double) source->base.rows < rows &&
		 source->visits < source->most_visits;
		 visit++)
	{
		if (visit->start < 0)
			return false;
		if (source->line.count > 8)
		{
			__builtin_prefetch(room.scores + visit[8].start);
			__builtin_prefetch(room.rows + visit[8].start);
		}
		memcpy(candidates->scores + candidates->count, room.scores + visit->start,
			   sizeof(float) * visit->count);
		memcpy(candidates->rows + candidates->count, room.rows + visit->start,
			   sizeof(SnnLocator) * visit->count);
		finish_visit(source, candidates, visit->count);
	}
	return true;
}

/* 0 if it would not pay.  Buckets get emptier along the order, so this rarely goes too far. */
static uint32
visits_at_once(const TreeSource *source, double rows)
{
	double scored = (double) source->base.rows;
	double visits =
		(double) source->visits * Min(4, Min(rows - scored, MOST_ROWS_AT_ONCE) / (scored + 1));

	return snn_can_score_line_up(&source->line) && visits >= FEWEST_VISITS_AT_ONCE
			   ? (uint32) Min(visits, SNN_MOST_VISITS_AT_ONCE)
			   : 0;
}

static double
leaves_to_go(const TreeSource *source)
{
	return (source->rows - (double) source->base.rows) / source->line.walk.index->leaf.capacity;
}

static bool
goes_on(const TreeSource *source)
{
	return (double) source->base.rows < source->rows && source->supply == SNN_SUPPLY_MORE;
}

static void
visit_some(void *context)
{
	TreeSource *source = context;

	for (int turn = 0; turn < SNN_FORECASTS_A_REGION && goes_on(source); turn++)
	{
		uint32 at_once = visits_at_once(source, source->rows);
		double ahead = source->forecasts ? Min(leaves_to_go(source), FORECASTS_AHEAD) : at_once;

		if (source->visits >= source->most_visits)
		{
			source->supply = SNN_SUPPLY_GAVE_UP;
			return;
		}
		look_ahead(source, (uint32) Max(ahead, LOOKAHEAD));
		if (source->line.count == 0)
			source->supply = SNN_SUPPLY_END;
		else if (at_once == 0 || !visit_many(source, source->rows, source->batch))
			visit_one(source, source->batch);
	}
}

static SnnSupply
next(SnnSource *base, SnnDemand demand, SnnBatch *batch)
{
	TreeSource *source = (TreeSource *) base;
	const SnnIndex *index = base->request->index;
	double expected = Min(Min(demand.rows, index->meta.rows),
						  (double) snn_request_most_candidates(base->request));

	snn_batch_reserve(batch,
					  (size_t) Max(expected - (double) base->rows, 0) + index->leaf.capacity);
	source->rows = demand.rows;
	source->batch = batch;
	for (source->supply = SNN_SUPPLY_MORE; goes_on(source);)
	{
		CHECK_FOR_INTERRUPTS();
		snn_forecasts_run(source->forecasts, leaves_to_go(source), visit_some, source);
	}
	return source->supply;
}

SnnSource *
snn_tree_by_score(const SnnRequest *request)
{
	TreeSource *source = palloc0(sizeof(TreeSource));
	SnnIndex *index = request->index;
	SnnLineUp *line = &source->line;
	double visits =
		Max(index->meta.rows, snn_request_is_hand_set(request) ? MIN_HAND_SET_VISITS : MIN_VISITS);

	line->scores = request->settings.double_filter && index->meta.root.is_node;
	source->base = (SnnSource){next, request, line->scores};

	/* The enumerator's queues grow with every sketch. */
	source->most_visits =
		index->meta.width ? (int64) Min(visits, (double) request->memory / 16) : PG_INT64_MAX;
	snn_walk_begin(&line->walk, index, request->probe, &request->settings);
	line->mask = (line->walk.buckets ? SNN_MOST_VISITS_AT_ONCE : SNN_MOST_FORECASTS) - 1;
	line->visits = palloc(sizeof(SnnVisit) * (line->mask + 1));
	if (!line->walk.buckets && line->scores)
		source->forecasts = snn_forecasts_create(request);
	return &source->base;
}
