/* Only the reshape that stored a centre can start to use it, and only VACUUM frees it. */
#include "postgres.h"

#include "index/balls/ball.h"
#include "index/balls/shape_lock.h"
#include "index/maintain/old_centres.h"
#include "index/storage/item_read.h"
#include "index/storage/item_write.h"

typedef struct Centres
{
	BlockNumber block;
	int count;
	OffsetNumber offsets[MaxOffsetNumber];

	/* By offset. */
	BlockNumber balls[MaxOffsetNumber + 1];
	SnnLocator fragments[MaxOffsetNumber + 1];
} Centres;

static void
list_centres(SnnIndex *index, Centres *centres)
{
	Buffer buffer = snn_page_lock(index, centres->block, SNN_PAGE_ITEMS, BUFFER_LOCK_SHARE);
	Page page = BufferGetPage(buffer);
	OffsetNumber last = PageGetMaxOffsetNumber(page);
	SnnItem item;

	centres->count = 0;
	for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
	{
		if (!snn_item_at(index, page, centres->block, offset, &item) ||
			item.header.kind != SNN_ITEM_CENTRE)
			continue;
		centres->offsets[centres->count++] = offset;
		centres->balls[offset] = item.centre.ball;
		centres->fragments[offset] =
			item.header.chained ? ((const SnnChain *) item.body.data)->next : 0;
	}
	UnlockReleaseBuffer(buffer);
}

/* Returns whether any is left. */
static bool
keep_unnamed(SnnIndex *index, Centres *centres)
{
	int kept = 0;

	for (int i = 0; i < centres->count; i++)
	{
		OffsetNumber offset = centres->offsets[i];
		Buffer buffer = snn_ball_lock_page(index, centres->balls[offset], BUFFER_LOCK_SHARE);

		if (snn_ball_header(BufferGetPage(buffer))->centre !=
			snn_locator(index, centres->block, offset))
			centres->offsets[kept++] = offset;
		UnlockReleaseBuffer(buffer);
	}
	centres->count = kept;
	return kept > 0;
}

static void
free_centres(SnnIndex *index, const Centres *centres)
{
	Buffer buffer = snn_page_lock(index, centres->block, SNN_PAGE_ITEMS, BUFFER_LOCK_EXCLUSIVE);

	snn_items_free(index, buffer, centres->offsets, centres->count);
	snn_item_page_release(index, buffer);
	for (int i = 0; i < centres->count; i++)
		snn_fragments_free(index, centres->fragments[centres->offsets[i]]);
}

void
snn_old_centres_free(SnnIndex *index, BlockNumber block)
{
	Centres *centres = palloc(sizeof(Centres));

	centres->block = block;
	list_centres(index, centres);
	if (keep_unnamed(index, centres))
	{
		/* One of them may belong to a reshape that has yet to be written. */
		snn_shape_wait(index);
		if (keep_unnamed(index, centres))
			free_centres(index, centres);
	}
	pfree(centres);
}
