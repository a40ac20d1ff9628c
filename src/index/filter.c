/* The two filters. */
#include "postgres.h"

#include <math.h>

#include "port/pg_bitutils.h"

#include "index/candidate_memory.h"
#include "index/filter_visit.h"
#include "index/leaf.h"
#include "index/server_host.h"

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

static float
base_of(const SnnWalk *walk, const SnnVisit *visit)
{
	if (!isnan(visit->base))
		return visit->base;
	if (walk->probe->base_scale == 0 || !visit->slot->centre)
		return 0;
	return (float) (walk->probe->base_scale *
					snn_space_cost(&walk->index->space, walk->probe->route, *visit->slot->centre));
}

/* Scores the blocks that hold entries [begin, end), into the same places of scores. */
static void
score_entries(const SnnFilter *filter, const SnnVisit *visit, Page page, int begin, int end,
			  const char *upcoming, float *scores)
{
	const SnnWalk *walk = &filter->walk;
	int first = begin / SNN_BLOCK_ROWS;
	size_t skipped = first * snn_block_size(walk->index->space.wide);

	if (!filter->scores)
		memset(scores + begin, 0, sizeof(float) * (end - begin));
	else
		snn_score_blocks(walk->index->space.metric->simd, &walk->probe->scorer,
						 snn_leaf_blocks(page) + skipped,
						 (end + SNN_BLOCK_ROWS - 1) / SNN_BLOCK_ROWS - first, base_of(walk, visit),
						 snn_leaf_blocks(upcoming ? (Page) upcoming : page) + skipped,
						 scores + first * SNN_BLOCK_ROWS);
}

static int
score_one_sketch(const SnnFilter *filter, const SnnVisit *visit, Page page, float *scores,
				 SnnLocator *rows)
{
	const SnnIndex *index = filter->walk.index;
	const uint32 *sketches = snn_leaf_sketches(index, page);
	SnnEntryRange range = snn_leaf_find_sketch(index, page, visit->sketch);
	float all_scores[SNN_MAX_LEAF_ROWS];
	int found = 0;

	if (range.begin < range.end)
		score_entries(filter, visit, page, range.begin, range.end, NULL, all_scores);
	for (int i = range.begin; i < range.end; i++)
	{
		scores[found] = all_scores[i];
		rows[found] = snn_leaf_locators(index, page)[i];
		found += sketches[i] == visit->sketch;
	}
	return found;
}

int
snn_filter_score_leaf(const SnnFilter *filter, const SnnVisit *visit, Page page,
					  const char *upcoming, float *scores, SnnLocator *rows)
{
	const SnnIndex *index = filter->walk.index;
	int count = (int) snn_leaf_header(page)->count;

	if (snn_visit_is_partial(&filter->walk, visit))
		return score_one_sketch(filter, visit, page, scores, rows);
	for (size_t at = 0; upcoming && at < sizeof(SnnLocator) * count; at += 64)
		__builtin_prefetch(upcoming + index->leaf.locators + at);
	score_entries(filter, visit, page, 0, count, upcoming, scores);
	memcpy(rows, snn_leaf_locators(index, page), sizeof(SnnLocator) * count);
	return count;
}

void
snn_filter_make_room(SnnFilter *filter, size_t rows)
{
	const SnnIndex *index = filter->walk.index;

	if (filter->candidates->count > filter->max_candidates)
	{
		snn_candidates_trim(&filter->host, index->space.metric->simd, filter->candidates,
							filter->max_candidates / 2);
		filter->trimmed = true;
	}
	snn_borrowed_reserve(filter->candidates, rows);
}

void
snn_filter_finish_visit(SnnFilter *filter, int count)
{
	filter->ahead_first++;
	filter->ahead_count--;
	filter->visits++;
	filter->candidates->count += count;
	filter->rows += count;
	filter->buckets += count > 0;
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
