/* Asks the upper levels for the pages, and then reads those in the order of the file. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/balls/ball.h"
#include "index/check/prewarm.h"
#include "index/storage/read_ahead.h"
#include "index/tree/tree.h"

/* A page that has been used only once is the first to leave the buffers. */
#define TOUCHES 3

typedef struct Pages
{
	SnnIndex *index;
	BlockNumber blocks;
	uint8 *wanted; /* a bit for each */
} Pages;

static bool
is_wanted(const Pages *pages, BlockNumber block)
{
	return block < pages->blocks &&
		   pages->wanted[block / BITS_PER_BYTE] >> block % BITS_PER_BYTE & 1;
}

static void
want(const Pages *pages, BlockNumber block)
{
	if (block < pages->blocks)
		pages->wanted[block / BITS_PER_BYTE] |= 1 << block % BITS_PER_BYTE;
}

/* A ball that is reshaped meanwhile may be missed. */
static void
want_ball(const Pages *pages, SnnBall ball)
{
	SnnIndex *index = pages->index;
	PGAlignedBlock copy;

	want(pages, ball.block);
	want(pages, snn_locator_block(index, ball.centroid));
	if (ball.level == 0)
		return;
	CHECK_FOR_INTERRUPTS();

	Buffer buffer = snn_ball_lock_page(index, ball.block, BUFFER_LOCK_SHARE);

	memcpy(copy.data, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
	for (int entry = 0; snn_ball_header(copy.data)->level == ball.level &&
						entry < snn_ball_header(copy.data)->count;
		 entry++)
		want_ball(pages, snn_ball_child(index, copy.data, entry));
}

static void
want_subtree(const Pages *pages, SnnSlot *slot)
{
	SnnNode *node = snn_tree_node(pages->index, slot);

	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	want(pages, node ? snn_locator_block(pages->index, slot->link.target) : slot->link.target);
	for (int side = 0; node && side < 2; side++)
		want_subtree(pages, &node->slots[side]);
	if (node)
		snn_tree_unload(slot);
}

static int
read_some(const Pages *pages, BlockNumber *next)
{
	Relation relation = pages->index->relation;
	BlockNumber blocks[SNN_MOST_READ_AHEAD];
	int count = 0;

	for (; *next < pages->blocks && count < SNN_MOST_READ_AHEAD; ++*next)
		if (is_wanted(pages, *next))
			PrefetchBuffer(relation, MAIN_FORKNUM, blocks[count++] = *next);
	for (int i = 0; i < TOUCHES * count; i++)
		ReleaseBuffer(snn_page_pin(pages->index, blocks[i / TOUCHES]));
	return count;
}

int64
snn_prewarm(SnnIndex *index)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(index->relation);
	Pages pages = {index, blocks, palloc0(blocks / BITS_PER_BYTE + 1)};
	int64 count = 0;

	want(&pages, SNN_META_BLOCK);
	if (snn_index_has_values(index) && snn_index_has_balls(index))
		want_ball(&pages, snn_ball_root(index));
	else if (snn_index_has_values(index))
		want_subtree(&pages, &index->cache->root);
	for (BlockNumber next = 0; next < blocks; count += read_some(&pages, &next))
		CHECK_FOR_INTERRUPTS();
	return count;
}
