/* The two filters. */
#include "postgres.h"

#include <math.h>

#include "port/pg_bitutils.h"

#include "index/base/server_host.h"
#include "index/search/batch.h"
#include "index/search/candidate_memory.h"
#include "index/search/filter.h"
#include "index/storage/leaf.h"

/* While one leaf is scored, the next is prefetched whole, and the header of the one after. */
#define LOOKAHEAD 3

/* The sketches that a small index tries before it reads all rows; more if K is set by hand. */
#define MIN_VISITS (1 << 13)
#define MIN_HAND_SET_VISITS (1 << 17)

void
snn_filter_begin(SnnFilter *filter, SnnIndex *index, const SnnProbe *probe,
				 const SnnSettings *settings, size_t memory)
{
	memset(filter, 0, sizeof(SnnFilter));
	snn_walk_begin(&filter->walk, index, probe, settings);
	filter->host = snn_server_host(settings->search_threads);
	filter->candidates = snn_candidates_borrow();
	filter->ahead_mask = (index->meta.width ? SNN_MAX_BATCH : pg_nextpower2_32(LOOKAHEAD)) - 1;
	filter->ahead = palloc(sizeof(SnnVisit) * (filter->ahead_mask + 1));
	filter->scores = settings->double_filter && index->meta.root.is_node;
	filter->max_candidates = memory / (sizeof(float) + sizeof(SnnLocator));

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
			snn_page_prefetch(filter->walk.index, visit->slot->link.target);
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
	SnnIndex *index = filter->walk.index;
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

bool
snn_filter_advance(SnnFilter *filter, double rows)
{
	double expected = Min(Min(rows, filter->walk.index->meta.rows) - (double) filter->rows,
						  (double) filter->max_candidates - (double) filter->candidates->count);

	if (expected > 0 && !filter->trimmed)
		snn_borrowed_reserve(filter->candidates,
							 (size_t) expected + filter->walk.index->leaf.capacity);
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
