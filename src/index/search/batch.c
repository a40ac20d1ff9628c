/*
 * Visits many buckets of narrow sketches at once.  A leaf holds several, which the enumeration
 * reaches at different times.  A batch reads each leaf once for all of them, and on threads.
 *
 * Leaves that are one bucket each gain nothing from it: finding and locking them, which only the
 * backend's own thread may do, takes as long as scoring them.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/base/server_host.h"
#include "index/search/batch.h"
#include "index/search/visits.h"
#include "index/storage/leaf.h"

#define MIN_BATCH 64
#define MAX_BATCH_ROWS (1 << 17)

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

typedef struct Outcome
{
	int32 start; /* in the batch's scores and rows; NONE until it is scored */
	int32 count;
} Outcome;

typedef struct Batch
{
	const SnnFilter *filter;
	int leaf_count;
	Leaf leaves[SNN_MAX_BATCH];
	Leaf *locked;
	int16 earlier_visit[SNN_MAX_BATCH]; /* to the same leaf */
	Outcome outcomes[SNN_MAX_BATCH];
	int16 table[1 << TABLE_BITS]; /* of leaves, with open addressing */

	float *scores;
	SnnLocator *rows;
	size_t room;
	size_t used; /* by all threads */
} Batch;

/* No more than a backend's share of the buffers. */
static int
leaves_at_once(void)
{
	return Min(MOST_LOCKED, NBuffers / MaxBackends);
}

uint32
snn_batch_size(const SnnFilter *filter, double rows)
{
	const SnnIndex *index = filter->index;

	if (!filter->walk.buckets || RelationUsesLocalBuffers(index->relation) ||
		leaves_at_once() < FEWEST_LOCKED)
		return 0;

	/* Buckets get emptier along the order, so this rarely goes too far. */
	double wanted = Min(rows - (double) filter->rows, MAX_BATCH_ROWS);
	double visits = (double) filter->visits * Min(4, wanted / ((double) filter->rows + 1));

	return visits < MIN_BATCH ? 0 : (uint32) Min(visits, SNN_MAX_BATCH);
}

static void
group_by_leaf(Batch *batch)
{
	batch->leaf_count = 0;
	memset(batch->table, NONE, sizeof(batch->table));
	for (uint32 i = 0; i < batch->filter->ahead_count; i++)
	{
		SnnSlot *slot = snn_filter_ahead(batch->filter, i)->slot;
		uint64 place = snn_mix64((uintptr_t) slot) >> (64 - TABLE_BITS);

		while (batch->table[place] != NONE && batch->leaves[batch->table[place]].slot != slot)
			place = (place + 1) % lengthof(batch->table);
		if (batch->table[place] == NONE)
		{
			batch->table[place] = (int16) batch->leaf_count;
			batch->leaves[batch->leaf_count++] = (Leaf){slot, InvalidBuffer, NONE};
		}

		Leaf *leaf = &batch->leaves[batch->table[place]];

		batch->earlier_visit[i] = leaf->last_visit;
		leaf->last_visit = (int16) i;
		batch->outcomes[i].start = NONE;
	}
}

/* A leaf whose rows do not fit in the batch stays unscored. */
static void
score_visits(Batch *batch, const Leaf *leaf)
{
	float scores[2 * SNN_MAX_LEAF_ROWS];
	SnnLocator rows[2 * SNN_MAX_LEAF_ROWS];
	int count = 0;

	/* Its buckets are distinct, so together they have no more rows than the leaf. */
	for (int i = leaf->last_visit; i != NONE; i = batch->earlier_visit[i])
	{
		batch->outcomes[i].count =
			snn_filter_score_leaf(batch->filter, snn_filter_ahead(batch->filter, i),
								  BufferGetPage(leaf->buffer), NULL, scores + count, rows + count);
		count += batch->outcomes[i].count;
	}

	size_t start = __atomic_fetch_add(&batch->used, count, __ATOMIC_RELAXED);

	if (start + count > batch->room)
		return;
	memcpy(batch->scores + start, scores, sizeof(float) * count);
	memcpy(batch->rows + start, rows, sizeof(SnnLocator) * count);
	for (int i = leaf->last_visit; i != NONE; i = batch->earlier_visit[i])
	{
		batch->outcomes[i].start = (int32) start;
		start += batch->outcomes[i].count;
	}
}

static void
score_leaves(void *context, size_t begin, size_t end, int thread)
{
	Batch *batch = context;
	const SnnLeafLayout *layout = &batch->filter->index->leaf;

	for (const Leaf *leaf = batch->locked + begin; leaf < batch->locked + end; leaf++)
	{
		if (leaf + 1 < batch->locked + end && leaf[1].is_current)
			for (int at = layout->locators; at < BLCKSZ; at += 64)
				__builtin_prefetch(BufferGetPage(leaf[1].buffer) + at);
		if (leaf->is_current)
			score_visits(batch, leaf);
	}
}

/* No writer waits for anything of ours while it holds a leaf, so any order of locking is safe. */
static void
visit_leaves(Batch *batch, Leaf *leaves, int count)
{
	SnnIndex *index = batch->filter->index;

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
	batch->locked = leaves;
	snn_scan_parallel_for(batch->filter->host.threads, count, LEAVES_A_TURN, score_leaves, NULL,
						  batch);

	/* The server finds its latest lock and pin soonest. */
	while (count-- > 0)
		if (leaves[count].buffer)
			UnlockReleaseBuffer(leaves[count].buffer);
}

bool
snn_visit_batch(SnnFilter *filter, double rows)
{
	/* Static, since nothing here can start another scan, and fresh memory is slow to fault in. */
	static Batch batch;
	SnnCandidates *candidates = filter->candidates;

	/* Rows are scored into the spare end of the candidates, then moved down in visit order. */
	batch.filter = filter;
	batch.room =
		(size_t) (2 * Min(rows - (double) filter->rows, MAX_BATCH_ROWS)) + SNN_MAX_LEAF_ROWS;
	batch.used = 0;
	snn_filter_make_room(filter, 2 * batch.room);
	batch.scores = candidates->scores + candidates->count + batch.room;
	batch.rows = candidates->rows + candidates->count + batch.room;
	group_by_leaf(&batch);
	for (int first = 0; first < batch.leaf_count; first += leaves_at_once())
		visit_leaves(&batch, batch.leaves + first, Min(leaves_at_once(), batch.leaf_count - first));

	for (const Outcome *outcome = batch.outcomes;
		 filter->ahead_count > 0 && (double) filter->rows < rows &&
		 filter->visits < filter->most_visits;
		 outcome++)
	{
		if (outcome->start == NONE)
			return false;
		if (filter->ahead_count > 8)
		{
			__builtin_prefetch(batch.scores + outcome[8].start);
			__builtin_prefetch(batch.rows + outcome[8].start);
		}
		memcpy(candidates->scores + candidates->count, batch.scores + outcome->start,
			   sizeof(float) * outcome->count);
		memcpy(candidates->rows + candidates->count, batch.rows + outcome->start,
			   sizeof(SnnLocator) * outcome->count);
		snn_filter_finish_visit(filter, outcome->count);
	}
	return true;
}
