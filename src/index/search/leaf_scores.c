/*
 * Scores the entries of leaves by their wide sketches.
 *
 * A leaf holds several buckets of narrow sketches, which the enumeration reaches at different
 * times.  Scoring many visits at once reads each leaf once for all of them, and on threads.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/base/server_host.h"
#include "index/search/leaf_scores.h"
#include "index/storage/leaf.h"

/* Locked at once; the server allows 200 locks. */
#define MOST_LOCKED 160
#define FEWEST_LOCKED 16
#define LEAVES_A_TURN 8

#define TABLE_BITS 13
#define NONE (-1)

typedef struct Leaf
{
	SnnSlot *slot;
	Buffer buffer; /* invalid if it is known to have been split */
	int16 last_visit;
	bool is_current;
} Leaf;

typedef struct Work
{
	const SnnLineUp *line;
	int leaf_count;
	Leaf leaves[SNN_MOST_VISITS_AT_ONCE];
	Leaf *locked;
	int16 earlier_visit[SNN_MOST_VISITS_AT_ONCE]; /* to the same leaf */
	SnnScoredVisit outcomes[SNN_MOST_VISITS_AT_ONCE];
	int16 table[1 << TABLE_BITS]; /* of leaves, with open addressing */

	int threads;
	SnnCandidates room; /* all threads raise its count */
} Work;

float
snn_visit_base(const SnnWalk *walk, const SnnVisit *visit)
{
	if (!isnan(visit->base))
		return visit->base;
	if (walk->probe->base_scale == 0 || !visit->slot->centroid)
		return 0;
	return (float) (walk->probe->base_scale * snn_space_cost(&walk->index->space,
															 walk->probe->route,
															 *visit->slot->centroid));
}

/* Scores the blocks that hold entries [begin, end), into the same places of scores. */
static void
score_entries(const SnnLineUp *line, const SnnVisit *visit, Page page, int begin, int end,
			  const char *upcoming, float *scores)
{
	const SnnWalk *walk = &line->walk;
	int first = begin / SNN_BLOCK_ROWS;
	size_t skipped = first * snn_block_size(walk->index->space.wide);
	SnnScoring scoring = {snn_leaf_blocks(walk->index, page) + skipped,
						  end - first * SNN_BLOCK_ROWS};

	if (!line->scores)
	{
		memset(scores + begin, 0, sizeof(float) * (end - begin));
		return;
	}
	scoring.base = snn_visit_base(walk, visit);
	if (upcoming)
	{
		scoring.upcoming = snn_leaf_blocks(walk->index, (Page) upcoming) + skipped;
		scoring.upcoming_rows = scoring.rows;
	}
	snn_score_blocks(walk->index->space.metric->simd, &walk->probe->scorer, &scoring,
					 scores + first * SNN_BLOCK_ROWS);
}

static int
score_one_sketch(const SnnLineUp *line, const SnnVisit *visit, Page page, float *scores,
				 SnnLocator *rows)
{
	const SnnIndex *index = line->walk.index;
	const uint32 *sketches = snn_leaf_sketches(index, page);
	SnnEntryRange range = snn_leaf_find_sketch(index, page, visit->sketch);
	float all_scores[SNN_MAX_LEAF_ROWS];
	int found = 0;

	if (range.begin < range.end)
		score_entries(line, visit, page, range.begin, range.end, NULL, all_scores);
	for (int i = range.begin; i < range.end; i++)
	{
		scores[found] = all_scores[i];
		rows[found] = snn_leaf_locators(index, page)[i];
		found += sketches[i] == visit->sketch;
	}
	return found;
}

int
snn_score_leaf(const SnnLineUp *line, const SnnVisit *visit, Page page, const char *upcoming,
			   const float *known, float *scores, SnnLocator *rows)
{
	const SnnIndex *index = line->walk.index;
	int count = (int) snn_leaf_header(page)->count;

	if (snn_visit_is_partial(&line->walk, visit))
		return score_one_sketch(line, visit, page, scores, rows);
	for (size_t at = 0; upcoming && at < sizeof(SnnLocator) * count; at += 64)
		__builtin_prefetch(upcoming + index->leaf.locators + at);
	if (known)
		memcpy(scores, known, sizeof(float) * count);
	else
		score_entries(line, visit, page, 0, count, upcoming, scores);
	memcpy(rows, snn_leaf_locators(index, page), sizeof(SnnLocator) * count);
	return count;
}

/* No more than a backend's share of the buffers. */
static int
leaves_at_once(void)
{
	return Min(MOST_LOCKED, NBuffers / MaxBackends);
}

bool
snn_can_score_line_up(const SnnLineUp *line)
{
	return line->walk.buckets && !RelationUsesLocalBuffers(line->walk.index->relation) &&
		   leaves_at_once() >= FEWEST_LOCKED;
}

static void
group_by_leaf(Work *work)
{
	work->leaf_count = 0;
	memset(work->table, NONE, sizeof(work->table));
	for (uint32 i = 0; i < work->line->count; i++)
	{
		SnnSlot *slot = snn_lined_up(work->line, i)->slot;
		uint64 place = snn_mix64((uintptr_t) slot) >> (64 - TABLE_BITS);

		while (work->table[place] != NONE && work->leaves[work->table[place]].slot != slot)
			place = (place + 1) % lengthof(work->table);
		if (work->table[place] == NONE)
		{
			work->table[place] = (int16) work->leaf_count;
			work->leaves[work->leaf_count++] = (Leaf){slot, InvalidBuffer, NONE};
		}

		Leaf *leaf = &work->leaves[work->table[place]];

		work->earlier_visit[i] = leaf->last_visit;
		leaf->last_visit = (int16) i;
		work->outcomes[i].start = NONE;
	}
}

/* A leaf whose rows do not fit in the room stays unscored. */
static void
score_visits(Work *work, const Leaf *leaf)
{
	float scores[2 * SNN_MAX_LEAF_ROWS];
	SnnLocator rows[2 * SNN_MAX_LEAF_ROWS];
	int count = 0;

	/* Its buckets are distinct, so together they have no more rows than the leaf. */
	for (int i = leaf->last_visit; i != NONE; i = work->earlier_visit[i])
	{
		work->outcomes[i].count =
			snn_score_leaf(work->line, snn_lined_up(work->line, i), BufferGetPage(leaf->buffer),
						   NULL, NULL, scores + count, rows + count);
		count += work->outcomes[i].count;
	}

	size_t start = __atomic_fetch_add(&work->room.count, count, __ATOMIC_RELAXED);

	if (start + count > work->room.capacity)
		return;
	memcpy(work->room.scores + start, scores, sizeof(float) * count);
	memcpy(work->room.rows + start, rows, sizeof(SnnLocator) * count);
	for (int i = leaf->last_visit; i != NONE; i = work->earlier_visit[i])
	{
		work->outcomes[i].start = (int32) start;
		start += work->outcomes[i].count;
	}
}

static void
score_leaves(void *context, size_t begin, size_t end, int thread)
{
	Work *work = context;
	const SnnLeafLayout *layout = &work->line->walk.index->leaf;

	for (const Leaf *leaf = work->locked + begin; leaf < work->locked + end; leaf++)
	{
		if (leaf + 1 < work->locked + end && leaf[1].is_current)
			for (int at = layout->locators; at < BLCKSZ; at += 64)
				__builtin_prefetch(BufferGetPage(leaf[1].buffer) + at);
		if (leaf->is_current)
			score_visits(work, leaf);
	}
}

/* No writer waits for anything of ours while it holds a leaf, so any order of locking is safe. */
static void
visit_leaves(Work *work, Leaf *leaves, int count)
{
	SnnIndex *index = work->line->walk.index;

	for (Leaf *leaf = leaves; leaf < leaves + count; leaf++)
		snn_page_prefetch(index, leaf->slot->link.target);
	for (Leaf *leaf = leaves; leaf < leaves + count; leaf++)
		if (!leaf->slot->link.is_node)
			leaf->buffer = snn_page_pin(index, leaf->slot->link.target);
	for (Leaf *leaf = leaves; leaf < leaves + count; leaf++)
		if (leaf->buffer)
		{
			LockBuffer(leaf->buffer, BUFFER_LOCK_SHARE);
			snn_page_check(index, leaf->buffer, SNN_PAGE_LEAF);
			leaf->is_current = snn_tree_owns_leaf(index, leaf->slot, leaf->buffer);
		}
	work->locked = leaves;
	snn_scan_parallel_for(work->threads, count, LEAVES_A_TURN, score_leaves, NULL, work);

	/* The server finds its latest lock and pin soonest. */
	while (count-- > 0)
		if (leaves[count].buffer)
			UnlockReleaseBuffer(leaves[count].buffer);
}

const SnnScoredVisit *
snn_score_line_up(const SnnLineUp *line, int threads, SnnCandidates room)
{
	/* Static, since nothing here can start another scan, and fresh memory is slow to fault in. */
	static Work work;

	work.line = line;
	work.threads = threads;
	work.room = room;
	group_by_leaf(&work);
	for (int first = 0; first < work.leaf_count; first += leaves_at_once())
		visit_leaves(&work, work.leaves + first, Min(leaves_at_once(), work.leaf_count - first));
	return work.outcomes;
}
