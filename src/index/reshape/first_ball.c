/* Trains the encoder on the root's rows, and fills in the sketches that are all zeros. */
#include "postgres.h"

#include "index/balls/shape_lock.h"
#include "index/reshape/budget.h"
#include "index/reshape/first_ball.h"
#include "index/storage/item_read.h"
#include "index/storage/meta.h"
#include "index/storage/open.h"

/* Shares of the page.  More rows train a better encoder, and leave fewer inserts to catch up. */
#define DUE 0.875
#define DUE_IF_SLOW 0.5

#define MOST_BYTES (1 << 20)

bool
snn_encoder_is_due(const SnnIndex *index, size_t rows, size_t bytes)
{
	double due = index->column->metric.kind == SNN_METRIC_CUSTOM ? DUE_IF_SLOW : DUE;

	return rows > 0 && snn_sketches_stand_alone(&index->space) &&
		   ((double) rows >= due * index->leaf.capacity || bytes > MOST_BYTES);
}

/* The extra row may be NULL. */
static void
train(SnnIndex *index, SnnDraft *root, const SnnRow *extra)
{
	SnnBallMembers members;

	if (!snn_draft_members(index, root, &members) || (members.count == 0 && !extra))
		return;
	members.rows = repalloc(members.rows, sizeof(SnnRow) * (members.count + 1));
	if (extra)
		members.rows[members.count++] = *extra;
	if (index->space.metric->kind == SNN_METRIC_EDIT)
		snn_meta_raise_version(index);
	snn_index_train_first_encoder(index, members.rows, members.count,
								  !snn_budget_affords(index, members.rows, members.count,
													  (double) members.count * members.count));
}

/* Returns how many it has filled in.  A sketch may really be blank, so the first to try varies. */
static int
fill_sketches(SnnIndex *index, SnnDraft *root, bool all)
{
	static const uint8 blank[SNN_MAX_WIDE_BYTES];
	Page page = root->page.data;
	int count = snn_ball_header(page)->count;
	int filled = 0;

	for (int i = 0; i < count && (all || filled == 0 || !snn_budget_is_spent(index)); i++)
	{
		int entry = (int) ((root->generation + i) % count);
		SnnWideSketch sketch;
		SnnItem item;

		snn_block_get(index->space.wide, snn_leaf_blocks(index, page), entry, &sketch);
		if (memcmp(sketch.bits, blank, index->space.wide.bytes) != 0 ||
			!snn_item_read(index, snn_leaf_locators(index, page)[entry], &item) ||
			!snn_ball_item_is_for(&item, snn_ball_entry_id(index, page, entry)))
			continue;
		snn_ball_sketches(index, 0, (SnnBasis){0}, &(SnnRow){item.body}, 1, &sketch,
						  index->scratch);
		snn_block_put(index->space.wide, snn_leaf_blocks(index, page), entry, &sketch);
		filled += memcmp(sketch.bits, blank, index->space.wide.bytes) != 0;
		pfree((void *) item.body.data);
	}
	return filled;
}

bool
snn_first_ball_prepare(SnnIndex *index, const SnnRow *row)
{
	if (!snn_sketches_stand_alone(&index->space))
		return false;

	SnnBall ball = snn_ball_root(index);
	SnnDraft *root = ball.centroid ? NULL : snn_draft_of(index, &ball);

	if (!root || snn_draft_header(root)->centroid)
		return false;
	snn_budget_begin(index);
	if (!index->space.encoder &&
		snn_encoder_is_due(index, snn_draft_header(root)->count + 1,
						   (size_t) RelationGetNumberOfBlocks(index->relation) * BLCKSZ))
		train(index, root, row);
	if (!index->space.encoder || fill_sketches(index, root, false) == 0)
		return false;
	snn_shape_lock(index);
	snn_drafts_commit(index, root, NULL, NULL);
	snn_shape_unlock(index);
	return true;
}

bool
snn_first_ball_complete(SnnIndex *index, SnnDraft *root)
{
	if (!index->space.encoder)
		train(index, root, NULL);
	if (index->space.encoder && snn_sketches_stand_alone(&index->space))
		fill_sketches(index, root, true);
	return index->space.encoder;
}
