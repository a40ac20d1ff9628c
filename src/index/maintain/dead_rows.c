/*
 * VACUUM finds dead rows on the item pages, where nothing moves.  In a tree it removes their
 * entries, following any split, and only then frees their slots.  In balls it frees the slots
 * first: entries move between pages there, but one whose row is gone is never taken along, so a
 * sweep finds all.
 */
#include "postgres.h"

#include "storage/freespace.h"

#include "index/balls/ball.h"
#include "index/balls/shape_lock.h"
#include "index/base/id_set.h"
#include "index/maintain/dead_rows.h"
#include "index/maintain/old_centroids.h"
#include "index/storage/item_read.h"
#include "index/storage/item_write.h"
#include "index/storage/leaf.h"
#include "index/storage/meta.h"
#include "index/storage/unranked_rows.h"
#include "index/storage/open.h"
#include "index/tree/tree.h"

typedef struct Vacuum
{
	SnnIndex *index;
	IndexBulkDeleteResult *stats;
	IndexBulkDeleteCallback is_dead; /* NULL if there is only counting to do */
	void *is_dead_state;

	/* Dead items, as the ids of their places in the index, ascending. */
	SnnIdSet dead;
	SnnIdSet dead_fragments; /* freed last, since their row may be in a later batch */
	size_t dead_entries;
	uint8 *item_pages; /* a bit for each block that there was at first */
	BlockNumber first_blocks;
	double live_entries;
	double removed_entries;
} Vacuum;

static uint64
place_id(BlockNumber block, OffsetNumber offset)
{
	ItemPointerData place;

	ItemPointerSet(&place, block, offset);
	return snn_tid_to_id(&place);
}

static Buffer
lock_block(const Vacuum *vacuum, BlockNumber block, int mode)
{
	snn_index_pause(vacuum->index);

	Buffer buffer = ReadBufferExtended(vacuum->index->relation, MAIN_FORKNUM, block, RBM_NORMAL,
									   vacuum->index->strategy);

	LockBuffer(buffer, mode);
	return buffer;
}

static void
find_dead_items(Vacuum *vacuum, BlockNumber block)
{
	Buffer buffer = lock_block(vacuum, block, BUFFER_LOCK_SHARE);
	Page page = BufferGetPage(buffer);
	OffsetNumber last =
		snn_page_has_items(vacuum->index, buffer) ? PageGetMaxOffsetNumber(page) : 0;
	bool has_centroids = false;

	if (last > 0)
		vacuum->item_pages[block / BITS_PER_BYTE] |= 1 << block % BITS_PER_BYTE;
	for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
	{
		SnnItem item;

		if (!snn_item_at(vacuum->index, page, block, offset, &item))
			continue;
		has_centroids |= item.header.kind == SNN_ITEM_CENTROID;
		if (!ItemPointerIsValid(&item.header.tid))
			continue;

		bool dead = vacuum->is_dead && vacuum->is_dead(&item.header.tid, vacuum->is_dead_state);

		if (dead)
			snn_id_set_add(item.header.kind == SNN_ITEM_FRAGMENT ? &vacuum->dead_fragments
																 : &vacuum->dead,
						   place_id(block, offset));
		if (snn_item_is_row(item.header.kind))
			*(dead ? &vacuum->stats->tuples_removed : &vacuum->stats->num_index_tuples) += 1;
		if (item.header.kind == SNN_ITEM_ROW && dead)
			vacuum->dead_entries++;
		else if (item.header.kind == SNN_ITEM_ROW)
			vacuum->live_entries++;
	}
	snn_item_page_release(vacuum->index, buffer);
	if (has_centroids && snn_index_has_values(vacuum->index))
		snn_old_centroids_free(vacuum->index, block);
}

static void
remove_dead_entries(void *context, Buffer buffer)
{
	Vacuum *vacuum = context;
	const SnnIndex *index = vacuum->index;
	Page page = BufferGetPage(buffer);
	SnnChange change = {NULL};

	for (int entry = (int) snn_leaf_header(page)->count - 1; entry >= 0; entry--)
	{
		SnnLocator locator = snn_leaf_locators(index, page)[entry];

		if (!snn_id_set_has(&vacuum->dead, place_id(snn_locator_block(index, locator),
													snn_locator_offset(index, locator))))
			continue;
		if (!change.xlog)
		{
			change = snn_change_begin(index);
			page = snn_change_page(change, buffer, false);
			snn_leaf_header(page)->generation++;
		}
		snn_leaf_move(index, page, (int) --snn_leaf_header(page)->count, entry);
	}
	snn_change_commit(change);
	UnlockReleaseBuffer(buffer);
	snn_index_pause(vacuum->index);
}

static void
free_items(Vacuum *vacuum, const SnnIdSet *places)
{
	for (size_t i = 0; i < places->count;)
	{
		ItemPointerData place = snn_id_to_tid(places->ids[i]);
		BlockNumber block = ItemPointerGetBlockNumber(&place);
		Buffer buffer = lock_block(vacuum, block, BUFFER_LOCK_EXCLUSIVE);
		OffsetNumber offsets[MaxOffsetNumber];
		int count = 0;

		for (; i < places->count && places->ids[i] <= place_id(block, MaxOffsetNumber); i++)
			offsets[count++] = snn_id_to_tid(places->ids[i]).ip_posid;
		snn_items_free(vacuum->index, buffer, offsets, count);
		snn_item_page_release(vacuum->index, buffer);
	}
}

static void
remove_dead_items(Vacuum *vacuum)
{
	if (vacuum->dead_entries > 0 && !snn_index_has_balls(vacuum->index))
	{
		snn_index_refresh(vacuum->index);
		snn_tree_visit_leaves(vacuum->index, remove_dead_entries, vacuum);
	}
	free_items(vacuum, &vacuum->dead);
	vacuum->removed_entries += (double) vacuum->dead_entries;
	vacuum->dead.count = vacuum->dead_entries = 0;
}

static void
clean_ball(Vacuum *vacuum, Buffer buffer)
{
	const SnnIndex *index = vacuum->index;
	Page page = BufferGetPage(buffer);
	SnnChange change = {NULL};

	snn_ball_check_page(index, buffer);
	for (int entry = snn_ball_entries(page) - 1; snn_ball_header(page)->level == 0 && entry >= 0;
		 entry--)
	{
		ItemPointerData tid = snn_id_to_tid(snn_ball_entry_id(index, page, entry));

		if (!ItemPointerIsValid(&tid))
			snn_report_corruption(index, BufferGetBlockNumber(buffer), "An entry names no row.");
		if (!vacuum->is_dead(&tid, vacuum->is_dead_state))
			continue;
		if (!change.xlog)
		{
			change = snn_change_begin(index);
			page = snn_change_page(change, buffer, false);
			snn_ball_header(page)->generation++;
		}
		snn_ball_remove(index, page, entry);
	}
	snn_change_commit(change);
}

/* Even if no row was freed now: an earlier VACUUM may have ended before this step. */
static void
clean_balls(Vacuum *vacuum)
{
	SnnIndex *index = vacuum->index;

	/* A change of shape may have read its rows before they were freed. */
	snn_shape_begin_sweep(index);

	BlockNumber blocks =
		snn_index_has_values(index) ? RelationGetNumberOfBlocks(index->relation) : 0;

	for (BlockNumber block = SNN_META_BLOCK + 1; block < blocks; block++)
	{
		if (block < vacuum->first_blocks &&
			vacuum->item_pages[block / BITS_PER_BYTE] >> block % BITS_PER_BYTE & 1)
			continue;

		Buffer buffer = lock_block(vacuum, block, BUFFER_LOCK_EXCLUSIVE);

		if (snn_page_kind(BufferGetPage(buffer)) == SNN_PAGE_BALL)
			clean_ball(vacuum, buffer);
		UnlockReleaseBuffer(buffer);
	}
}

/* Pages that are added meanwhile hold no row that was dead when VACUUM began. */
static void
sweep(Vacuum *vacuum)
{
	Relation relation = vacuum->index->relation;
	size_t most_dead = vacuum->index->vacuum_memory / (4 * sizeof(uint64));
	BlockNumber blocks = RelationGetNumberOfBlocks(relation);
	double rows_before = vacuum->index->meta.rows;

	vacuum->first_blocks = blocks;
	vacuum->item_pages = palloc0(blocks / BITS_PER_BYTE + 1);
	vacuum->stats->num_index_tuples = 0;
	for (BlockNumber block = SNN_META_BLOCK + 1; block < blocks; block++)
	{
		find_dead_items(vacuum, block);
		if (vacuum->dead.count >= most_dead)
			remove_dead_items(vacuum);
	}
	remove_dead_items(vacuum);
	free_items(vacuum, &vacuum->dead_fragments);
	if (vacuum->is_dead && snn_index_has_balls(vacuum->index))
		clean_balls(vacuum);
	FreeSpaceMapVacuum(relation);
	vacuum->stats->num_pages = RelationGetNumberOfBlocks(relation);

	SnnMetaUpdate update = snn_meta_begin_update(vacuum->index);
	SnnMeta *meta = &update.page->meta;

	meta->rows = vacuum->live_entries + Max(0, meta->rows - rows_before);
	meta->changes += vacuum->removed_entries;
	if (vacuum->stats->tuples_removed > vacuum->removed_entries)
		snn_unranked_rows_reuse(update.page);
	snn_meta_end_update(update);
}

void
snn_dead_rows_remove(SnnIndex *index, IndexBulkDeleteResult *stats, IndexBulkDeleteCallback is_dead,
					 void *is_dead_state)
{
	sweep(&(Vacuum){index, stats, is_dead, is_dead_state});
}
