/* The two filters. */
#include "postgres.h"

#include "port/pg_bitutils.h"
#include "portability/instr_time.h"

#include "index/base/server_host.h"
#include "index/search/ball_visits.h"
#include "index/search/batch.h"
#include "index/search/candidate_memory.h"
#include "index/search/filter.h"

/* While one leaf is scored, the next is prefetched whole, and the header of the one after. */
#define LOOKAHEAD 3

/* The sketches that a small index tries before it reads all rows; more if K is set by hand. */
#define MIN_VISITS (1 << 13)
#define MIN_HAND_SET_VISITS (1 << 17)

void
snn_filter_begin(SnnFilter *filter, SnnIndex *index, const SnnProbe *probe,
				 const SnnSettings *settings, const SnnAdmission *admission, size_t memory)
{
	memset(filter, 0, sizeof(SnnFilter));
	filter->index = index;
	filter->host = snn_server_host(settings->search_threads);
	filter->candidates = snn_candidates_borrow();
	filter->max_candidates = memory / (sizeof(float) + sizeof(SnnLocator));
	if (snn_index_has_balls(index))
	{
		snn_ball_visits_begin(filter, probe, settings, admission);
		return;
	}
	snn_walk_begin(&filter->walk, index, probe, settings);
	filter->ahead_mask = (index->meta.width ? SNN_MAX_BATCH : pg_nextpower2_32(LOOKAHEAD)) - 1;
	filter->ahead = palloc(sizeof(SnnVisit) * (filter->ahead_mask + 1));
	filter->scores = settings->double_filter && index->meta.root.is_node;

	double visits = Max(index->meta.rows, settings->candidates ? MIN_HAND_SET_VISITS : MIN_VISITS);

	/* The enumerator's queues grow with every sketch. */
	filter->most_visits =
		index->meta.width ? (int64) Min(visits, (double) memory / 16) : PG_INT64_MAX;
}

static void
look_ahead(SnnFilter *filter, uint32 wanted)
{
	for (; filter->ahead_count < wanted; filter->ahead_count++)
	{
		SnnVisit *visit = snn_filter_ahead(filter, filter->ahead_count);

		if (!snn_walk_next(&filter->walk, visit))
			return;
		if (filter->ahead_count < LOOKAHEAD)
			snn_page_prefetch(filter->index, visit->slot->link.target);
	}
}

/* The halves of a split leaf may come before the visits that were lined up behind it. */
static void
give_back_visits(SnnFilter *filter)
{
	for (; filter->ahead_count > 0; filter->ahead_count--)
		snn_walk_retry(&filter->walk, *snn_filter_ahead(filter, filter->ahead_count - 1));
}

static void
visit_one(SnnFilter *filter)
{
	SnnIndex *index = filter->index;
	SnnCandidates *candidates = filter->candidates;
	const SnnVisit *visit = snn_filter_ahead(filter, 0);
	const char *upcoming =
		filter->ahead_count > 1
			? snn_page_guess(index, snn_filter_ahead(filter, 1)->slot->link.target)
			: NULL;
	int count = 0;

	snn_filter_make_room(filter, index->leaf.capacity);

	Buffer buffer = snn_tree_lock_leaf(index, visit->slot, BUFFER_LOCK_SHARE);

	if (buffer)
	{
		count = snn_filter_score_leaf(filter, visit, BufferGetPage(buffer), upcoming,
									  candidates->scores + candidates->count,
									  candidates->rows + candidates->count);
		UnlockReleaseBuffer(buffer);
		snn_filter_finish_visit(filter, count);
	}
	else
		give_back_visits(filter);
}

static bool
advance_in_tree(SnnFilter *filter, double rows)
{
	double expected = Min(Min(rows, filter->index->meta.rows) - (double) filter->rows,
						  (double) filter->max_candidates - (double) filter->candidates->count);

	if (expected > 0 && !filter->trimmed)
		snn_borrowed_reserve(filter->candidates, (size_t) expected + filter->index->leaf.capacity);
	while ((double) filter->rows < rows && !filter->finished)
	{
		uint32 batch = snn_batch_size(filter, rows);

		if (filter->visits >= filter->most_visits)
			return false;
		look_ahead(filter, Max(batch, LOOKAHEAD));
		if (filter->ahead_count == 0)
			filter->finished = true;
		else if (batch == 0 || !snn_visit_batch(filter, rows))
			visit_one(filter);
	}
	return true;
}

static bool
advance_in_balls(SnnFilter *filter, double rows)
{
	while ((double) snn_filter_passed(filter) < rows && !filter->finished)
		if (!snn_ball_visits_next(filter, rows))
			return false;
	return true;
}

bool
snn_filter_advance(SnnFilter *filter, double rows)
{
	instr_time start = {0};
	instr_time end;

	if (track_io_timing)
		INSTR_TIME_SET_CURRENT(start);

	bool advanced = (filter->balls ? advance_in_balls : advance_in_tree)(filter, rows);

	if (track_io_timing)
	{
		INSTR_TIME_SET_CURRENT(end);
		INSTR_TIME_SUBTRACT(end, start);
		filter->ms += INSTR_TIME_GET_MILLISEC(end);
	}
	return advanced;
}

void
snn_filter_count(const SnnFilter *filter, SnnScanCounts *counts)
{
	size_t block_size = snn_block_size(filter->index->space.wide);

	counts->buckets += filter->buckets;
	counts->rows += filter->rows;
	counts->pivot_distances +=
		filter->balls ? filter->balls->walk.centre_costs : filter->walk.pivot_distances;
	counts->filter_ms += filter->ms;
	if (filter->scores)
		counts->filter_bytes +=
			filter->rows * (int64) (block_size / SNN_BLOCK_ROWS + sizeof(SnnLocator));
}
