/* Only the reshape that stored a centroid can start to use it, and only VACUUM frees it. */
#include "postgres.h"

#include "index/balls/ball.h"
#include "index/balls/shape_lock.h"
#include "index/maintain/old_centroids.h"
#include "index/storage/item_read.h"
#include "index/storage/item_write.h"

typedef struct Centroids
{
	BlockNumber block;
	int count;
	OffsetNumber offsets[MaxOffsetNumber];

	/* By offset. */
	BlockNumber balls[MaxOffsetNumber + 1];
	SnnLocator fragments[MaxOffsetNumber + 1];
} Centroids;

static void
list_centroids(SnnIndex *index, Centroids *centroids)
{
	Buffer buffer = snn_page_lock(index, centroids->block, SNN_PAGE_ITEMS, BUFFER_LOCK_SHARE);
	Page page = BufferGetPage(buffer);
	OffsetNumber last = PageGetMaxOffsetNumber(page);
	SnnItem item;

	centroids->count = 0;
	for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
	{
		if (!snn_item_at(index, page, centroids->block, offset, &item) ||
			item.header.kind != SNN_ITEM_CENTROID)
			continue;
		centroids->offsets[centroids->count++] = offset;
		centroids->balls[offset] = item.centroid.ball;
		centroids->fragments[offset] =
			item.header.chained ? ((const SnnChain *) item.body.data)->next : 0;
	}
	UnlockReleaseBuffer(buffer);
}

/* Returns whether any is left. */
static bool
keep_unnamed(SnnIndex *index, Centroids *centroids)
{
	int kept = 0;

	for (int i = 0; i < centroids->count; i++)
	{
		OffsetNumber offset = centroids->offsets[i];
		Buffer buffer = snn_ball_lock_page(index, centroids->balls[offset], BUFFER_LOCK_SHARE);

		if (snn_ball_header(BufferGetPage(buffer))->centroid !=
			snn_locator(index, centroids->block, offset))
			centroids->offsets[kept++] = offset;
		UnlockReleaseBuffer(buffer);
	}
	centroids->count = kept;
	return kept > 0;
}

static void
free_centroids(SnnIndex *index, const Centroids *centroids)
{
	Buffer buffer = snn_page_lock(index, centroids->block, SNN_PAGE_ITEMS, BUFFER_LOCK_EXCLUSIVE);

	snn_items_free(index, buffer, centroids->offsets, centroids->count);
	snn_item_page_release(index, buffer);
	for (int i = 0; i < centroids->count; i++)
		snn_fragments_free(index, centroids->fragments[centroids->offsets[i]]);
}

void
snn_old_centroids_free(SnnIndex *index, BlockNumber block)
{
	Centroids *centroids = palloc(sizeof(Centroids));

	centroids->block = block;
	list_centroids(index, centroids);
	if (keep_unnamed(index, centroids))
	{
		/* One of them may belong to a reshape that has yet to be written. */
		snn_shape_wait(index);
		if (keep_unnamed(index, centroids))
			free_centroids(index, centroids);
	}
	pfree(centroids);
}
