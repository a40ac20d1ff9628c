/* The two filters. */
#include "postgres.h"

#include <math.h>

#include "index/candidate_memory.h"
#include "index/filter.h"
#include "index/leaf.h"
#include "index/server_host.h"

/* While one leaf is scored, the next is prefetched whole, and the header of the one after. */
#define LOOKAHEAD 3

/* Threads pay only when there are many leaves to visit. */
#define THREADED_VISITS 32
#define VISITS_A_TURN 8

/* The sketches that a small index tries before it reads all rows; more if K is set by hand. */
#define MIN_VISITS (1 << 13)
#define MIN_HAND_SET_VISITS (1 << 17)

#define MAX_LEAF_ROWS (BLCKSZ / 8)

/* One visit's share of a batch. */
typedef struct Task
{
	Buffer buffer;
	bool holds_buffer; /* else an earlier task has the same leaf */
	bool stale;
	int count;
	float *scores;
	SnnLocator *rows;
} Task;

typedef struct Batch
{
	const SnnFilter *filter;
	Task tasks[SNN_FILTER_BATCH];
} Batch;

void
snn_filter_begin(SnnFilter *filter, SnnIndex *index, const SnnProbe *probe,
				 const SnnSettings *settings, size_t memory)
{
	memset(filter, 0, sizeof(SnnFilter));
	snn_walk_begin(&filter->walk, index, probe, settings);
	filter->host = snn_server_host(settings->search_threads);
	filter->candidates = snn_candidates_borrow();
	filter->scores = settings->double_filter && index->meta.root.is_node;
	filter->max_candidates = memory / (sizeof(float) + sizeof(SnnLocator));

	double visits = Max(index->meta.rows, settings->candidates ? MIN_HAND_SET_VISITS : MIN_VISITS);

	/* The enumeration's heap grows with every sketch. */
	filter->visits_left =
		index->meta.width ? (int64) Min(visits, (double) memory / 16) : PG_INT64_MAX;
}

static SnnVisit *
ahead(const SnnFilter *filter, uint32 i)
{
	return (SnnVisit *) &filter->ahead[(filter->ahead_first + i) % SNN_FILTER_BATCH];
}

static void
look_ahead(SnnFilter *filter, uint32 wanted)
{
	while (filter->ahead_count < wanted &&
		   snn_walk_next(&filter->walk, ahead(filter, filter->ahead_count)))
		snn_page_prefetch(filter->walk.index,
						  ahead(filter, filter->ahead_count++)->slot->link.target);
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
	int count = (int) snn_leaf_header(page)->count;
	float all_scores[MAX_LEAF_ROWS];
	int begin = count;
	int end = 0;
	int found = 0;

	for (int i = 0; i < count; i++)
	{
		begin = Min(begin, sketches[i] == visit->sketch ? i : count);
		end = Max(end, sketches[i] == visit->sketch ? i + 1 : 0);
	}
	if (begin < end)
		score_entries(filter, visit, page, begin, end, NULL, all_scores);
	for (int i = begin; i < end; i++)
	{
		scores[found] = all_scores[i];
		rows[found] = snn_leaf_locators(index, page)[i];
		found += sketches[i] == visit->sketch;
	}
	return found;
}

/* Calls nothing of the server.  Both arrays have room for a leaf. */
static int
score_leaf(const SnnFilter *filter, const SnnVisit *visit, Page page, const char *upcoming,
		   float *scores, SnnLocator *rows)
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

static void
make_room_for_leaf(SnnFilter *filter)
{
	const SnnIndex *index = filter->walk.index;

	if (filter->candidates->count > filter->max_candidates)
	{
		snn_candidates_trim(&filter->host, index->space.metric->simd, filter->candidates,
							filter->max_candidates / 2);
		filter->trimmed = true;
	}
	snn_borrowed_reserve(filter->candidates, index->leaf.capacity);
}

/* Drops the first visit ahead, whose rows have been written past the end of the candidates. */
static void
finish_visit(SnnFilter *filter, int count)
{
	filter->ahead_first++;
	filter->ahead_count--;
	filter->visits_left--;
	filter->candidates->count += count;
	filter->rows += count;
	filter->buckets += count > 0;
}

/* The halves of a split leaf may come before the visits that were lined up behind it. */
static void
give_back_visits(SnnFilter *filter)
{
	for (; filter->ahead_count > 0; filter->ahead_count--)
		snn_walk_retry(&filter->walk, *ahead(filter, filter->ahead_count - 1));
}

static void
visit_one(SnnFilter *filter)
{
	SnnIndex *index = filter->walk.index;
	SnnCandidates *candidates = filter->candidates;
	const SnnVisit *visit = ahead(filter, 0);
	const char *upcoming =
		filter->ahead_count > 1 ? snn_page_guess(index, ahead(filter, 1)->slot->link.target) : NULL;
	int count = 0;

	make_room_for_leaf(filter);

	Buffer buffer = snn_tree_lock_leaf(index, visit->slot, BUFFER_LOCK_SHARE);

	if (buffer)
	{
		count = score_leaf(filter, visit, BufferGetPage(buffer), upcoming,
						   candidates->scores + candidates->count,
						   candidates->rows + candidates->count);
		UnlockReleaseBuffer(buffer);
		finish_visit(filter, count);
	}
	else
		give_back_visits(filter);
}

static void
score_tasks(void *context, size_t begin, size_t end, int thread)
{
	Batch *batch = context;

	for (size_t i = begin; i < end; i++)
	{
		Task *task = &batch->tasks[i];
		const char *upcoming = i + 1 < end && task[1].buffer ? BufferGetPage(task[1].buffer) : NULL;

		if (!task->stale)
			task->count =
				score_leaf(batch->filter, ahead(batch->filter, i), BufferGetPage(task->buffer),
						   upcoming, task->scores, task->rows);
	}
}

/* No writer waits for anything of ours while it holds a leaf, so leaves can be locked in any order.
 */
static void
lock_batch(SnnFilter *filter, Batch *batch)
{
	SnnIndex *index = filter->walk.index;
	int capacity = index->leaf.capacity;

	if (!filter->batch_memory)
		filter->batch_memory =
			palloc((sizeof(float) + sizeof(SnnLocator)) * capacity * SNN_FILTER_BATCH);
	for (uint32 i = 0; i < filter->ahead_count; i++)
	{
		const SnnVisit *visit = ahead(filter, i);
		Task *task = &batch->tasks[i];

		*task = (Task){.stale = visit->slot->link.is_node,
					   .scores = (float *) filter->batch_memory + 2 * i * capacity};
		task->rows = (SnnLocator *) (task->scores + capacity);
		for (uint32 j = i; snn_visit_is_partial(&filter->walk, visit) && j-- > 0 && !task->buffer;)
			if (ahead(filter, j)->slot == visit->slot)
				task->buffer = batch->tasks[j].buffer;
		task->holds_buffer = !task->buffer && !task->stale;
		if (task->holds_buffer)
			task->buffer = snn_page_pin(index, visit->slot->link.target);
	}
	for (uint32 i = 0; i < filter->ahead_count; i++)
	{
		Task *task = &batch->tasks[i];

		if (task->holds_buffer)
		{
			LockBuffer(task->buffer, BUFFER_LOCK_SHARE);
			snn_page_check(index, task->buffer, SNN_PAGE_LEAF);
		}
		task->stale =
			task->stale || !snn_tree_owns_leaf(index, ahead(filter, i)->slot, task->buffer);
	}
}

/* Takes the results in order and stops where one thread would, so the answer is the same. */
static void
visit_batch(SnnFilter *filter, double rows)
{
	SnnCandidates *candidates = filter->candidates;
	uint32 count = filter->ahead_count;
	Batch batch = {filter};

	lock_batch(filter, &batch);
	snn_scan_parallel_for(filter->host.threads, count, VISITS_A_TURN, score_tasks, &batch);
	for (uint32 i = 0; i < count; i++)
		if (batch.tasks[i].holds_buffer)
			UnlockReleaseBuffer(batch.tasks[i].buffer);
	for (const Task *task = batch.tasks;
		 task < batch.tasks + count && (double) filter->rows < rows && filter->visits_left > 0;
		 task++)
	{
		if (task->stale)
		{
			visit_one(filter);
			return;
		}
		make_room_for_leaf(filter);
		memcpy(candidates->scores + candidates->count, task->scores, sizeof(float) * task->count);
		memcpy(candidates->rows + candidates->count, task->rows, sizeof(SnnLocator) * task->count);
		finish_visit(filter, task->count);
	}
}

static uint32
visits_to_gather(const SnnFilter *filter, double rows)
{
	const SnnIndex *index = filter->walk.index;

	/* A batch pins its pages, which a small buffer pool cannot spare. */
	if (filter->host.threads == 1 || RelationUsesLocalBuffers(index->relation) ||
		NBuffers < 32 * SNN_FILTER_BATCH)
		return LOOKAHEAD;

	double rows_a_visit =
		(double) (filter->rows + index->leaf.capacity) / (double) (filter->buckets + 1);
	double visits = (rows - (double) filter->rows) / rows_a_visit;

	return visits < THREADED_VISITS ? LOOKAHEAD : (uint32) Min(visits, SNN_FILTER_BATCH);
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
		uint32 wanted = visits_to_gather(filter, rows);

		if (filter->visits_left <= 0)
			return false;
		look_ahead(filter, wanted);
		if (filter->ahead_count == 0)
			filter->finished = true;
		else if (wanted > LOOKAHEAD)
			visit_batch(filter, rows);
		else
			visit_one(filter);
	}
	return true;
}
