/* Drafts, and the list of free pages that they draw on. */
#include "postgres.h"

#include "core/spaces/marks.h"
#include "index/reshape/draft.h"
#include "index/storage/item_fetch.h"
#include "index/storage/item_write.h"
#include "index/storage/meta.h"

#define MOST_DRAFTS 3

typedef struct Gathering
{
	const SnnIndex *index;
	Page page;
	int64 *codes;
	int next_entry;
	SnnBallMembers members;
} Gathering;

static SnnDraft *
copy_page(SnnIndex *index, BlockNumber block, int level)
{
	SnnDraft *draft = palloc(sizeof(SnnDraft));
	Buffer buffer = snn_ball_lock_page(index, block, BUFFER_LOCK_SHARE);

	memcpy(draft->page.data, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
	if (snn_draft_header(draft)->level != level)
	{
		snn_expect_reshape(index, block, "A ball is not at the level that leads to it.");
		return NULL;
	}
	draft->block = block;
	draft->generation = snn_draft_header(draft)->generation;
	draft->next_free = snn_draft_header(draft)->next_free;
	draft->was_free = level == SNN_FREE_LEVEL;
	return draft;
}

SnnDraft *
snn_draft_of(SnnIndex *index, const SnnBall *ball)
{
	return copy_page(index, ball->block, ball->level);
}

/* A new page goes onto the list first, so that no failure loses it. */
static void
add_free_page(SnnIndex *index)
{
	Buffer meta = snn_page_lock(index, SNN_META_BLOCK, SNN_PAGE_META, BUFFER_LOCK_EXCLUSIVE);
	Buffer buffer = snn_page_extend(index);
	SnnChange change = snn_change_begin(index);
	SnnBallMeta *balls = &snn_meta_contents(snn_change_page(change, meta, false))->balls;
	Page page = snn_change_page(change, buffer, true);

	snn_ball_init(page, SNN_FREE_LEVEL);
	snn_ball_header(page)->next_free = balls->first_free;

	/* WAL leaves out the gap from here on. */
	((PageHeader) page)->pd_lower = SNN_LEAF_DATA;
	index->balls.first_free = balls->first_free = BufferGetBlockNumber(buffer);
	snn_change_commit(change);
	UnlockReleaseBuffer(buffer);
	UnlockReleaseBuffer(meta);
}

SnnDraft *
snn_draft_new(void)
{
	return palloc0(sizeof(SnnDraft));
}

void
snn_draft_take_page(SnnIndex *index, SnnDraft *draft)
{
	Assert(index->shape_locked);
	if (!index->balls.first_free)
		add_free_page(index);

	SnnDraft *unused = copy_page(index, index->balls.first_free, SNN_FREE_LEVEL);

	memcpy(draft, unused, offsetof(SnnDraft, page));
	pfree(unused);
}

void
snn_draft_clear(SnnDraft *draft, int level)
{
	*snn_draft_header(draft) = (SnnBallHeader){.level = level};
}

bool
snn_draft_is_current(SnnIndex *index, const SnnDraft *draft)
{
	return snn_ball_read_header(index, draft->block).generation == draft->generation;
}

static void
write_draft(SnnChange change, Buffer buffer, SnnDraft *draft, SnnBallMeta *balls)
{
	SnnBallHeader *header = snn_draft_header(draft);
	Page page = snn_change_page(change, buffer, false);

	header->stamp = balls->stamp;
	header->generation = draft->generation + 1;
	if (draft->was_free)
		balls->first_free = draft->next_free;
	if (header->level == SNN_FREE_LEVEL)
	{
		header->next_free = balls->first_free;
		balls->first_free = draft->block;
	}
	((PageHeader) page)->pd_lower = BLCKSZ;
	memcpy(snn_ball_header(page), header, BLCKSZ - MAXALIGN(SizeOfPageHeaderData));
}

bool
snn_drafts_commit(SnnIndex *index, SnnDraft *first, SnnDraft *second, SnnDraft *third)
{
	SnnDraft *drafts[MOST_DRAFTS] = {first, second, third};
	Buffer buffers[MOST_DRAFTS];
	int count = third ? 3 : second ? 2 : 1;
	bool unchanged = true;

	/* Only its holder may lock more than one ball. */
	Assert(index->shape_locked);

	/* Locking a page twice would wait for ever. */
	for (int i = 1; i < count; i++)
		if (drafts[i]->block == drafts[i - 1]->block || drafts[i]->block == first->block)
			snn_report_corruption(index, drafts[i]->block, "Two entries lead to one ball.");

	Buffer meta = snn_page_lock(index, SNN_META_BLOCK, SNN_PAGE_META, BUFFER_LOCK_EXCLUSIVE);

	for (int i = 0; i < count; i++)
	{
		buffers[i] = snn_ball_lock_page(index, drafts[i]->block, BUFFER_LOCK_EXCLUSIVE);
		unchanged &=
			snn_ball_header(BufferGetPage(buffers[i]))->generation == drafts[i]->generation;
	}
	if (unchanged)
	{
		SnnChange change = snn_change_begin(index);
		SnnBallMeta *balls = &snn_meta_contents(snn_change_page(change, meta, false))->balls;

		balls->stamp++;
		balls->centroid_block = index->balls.centroid_block;
		for (int i = 0; i < count; i++)
		{
			/* The root keeps its block (invariant 5). */
			Assert(drafts[i]->block != index->meta.root.target ||
				   snn_draft_header(drafts[i])->level != SNN_FREE_LEVEL);
			write_draft(change, buffers[i], drafts[i], balls);
		}
		index->balls = *balls;
		snn_change_commit(change);
	}
	while (count-- > 0)
		UnlockReleaseBuffer(buffers[count]);
	UnlockReleaseBuffer(meta);
	return unchanged;
}

void
snn_members_swap(SnnBallMembers members, int a, int b)
{
	SnnRow row = members.rows[a];
	SnnLocator locator = members.locators[a];

	members.rows[a] = members.rows[b];
	members.locators[a] = members.locators[b];
	members.rows[b] = row;
	members.locators[b] = locator;
	if (members.sketches)
	{
		SnnWideSketch sketch = members.sketches[a];

		members.sketches[a] = members.sketches[b];
		members.sketches[b] = sketch;
	}
}

static SnnValue
copy_value(const SnnSpace *space, SnnValue value, const SnnWideSketch *sketch)
{
	if (!sketch || !space->marks)
		return (SnnValue){memcpy(palloc(value.size), value.data, value.size), value.size};
	return snn_marked(space, sketch->bits, value, palloc(snn_mark_size(space) + value.size));
}

/* Items come in the order of the entries, with gaps.  A freed slot may hold another row by now. */
static void
gather_member(void *context, SnnLocator locator, const SnnItem *item)
{
	Gathering *gathering = context;
	const SnnLocator *locators = snn_leaf_locators(gathering->index, gathering->page);
	SnnBallMembers *members = &gathering->members;

	while (locators[gathering->next_entry] != locator)
		gathering->next_entry++;

	int entry = gathering->next_entry++;
	SnnRow row = snn_ball_entry(gathering->index, gathering->page, entry,
								gathering->codes + (size_t) entry * gathering->index->keys.count);

	if (!snn_ball_item_is_for(item, row.id))
		return;

	SnnWideSketch *sketch = members->sketches ? &members->sketches[members->count] : NULL;

	if (sketch)
		snn_block_get(gathering->index->space.wide,
					  snn_leaf_blocks(gathering->index, gathering->page), entry, sketch);
	if (item->header.chained)
		row.is_too_long = true;
	row.stored = copy_value(&gathering->index->space, item->body, sketch);
	members->locators[members->count] = locator;
	members->rows[members->count++] = row;
}

static SnnBallMembers
gather_members(SnnIndex *index, Page page, int first, int count)
{
	int level = snn_ball_header(page)->level;
	Gathering gathering = {index,
						   page,
						   palloc(sizeof(int64) * index->keys.count * (first + count)),
						   first,
						   {0, palloc(sizeof(SnnRow) * count), palloc(sizeof(SnnLocator) * count)}};

	if (level == 0 && index->space.encoder && snn_sketches_stand_alone(&index->space))
		gathering.members.sketches = palloc(sizeof(SnnWideSketch) * count);

	/* Marks place a row, so a long value would be read only for the radius. */
	(gathering.members.sketches && index->space.marks ? snn_items_fetch_short : snn_items_fetch)(
		index, level > 0 ? SNN_ITEM_CENTROID : SNN_ITEM_ROW, snn_leaf_locators(index, page) + first,
		count, gather_member, &gathering);
	return gathering.members;
}

SnnBallMembers
snn_draft_guests(SnnIndex *index, SnnDraft *draft)
{
	const SnnBallHeader *header = snn_draft_header(draft);

	return header->guests > 0
			   ? gather_members(index, draft->page.data, header->count, header->guests)
			   : (SnnBallMembers){0};
}

bool
snn_draft_members(SnnIndex *index, SnnDraft *draft, SnnBallMembers *members)
{
	if (!draft)
		return false;

	Page page = draft->page.data;
	const SnnBallHeader *header = snn_ball_header(page);
	const SnnLocator *locators = snn_leaf_locators(index, page);

	*members = gather_members(index, page, 0, header->count);
	if (header->level > 0 && members->count < header->count)
	{
		snn_expect_reshape(index, draft->block, "An entry refers to a centroid that is missing.");
		return false;
	}
	for (int entry = header->count - 1, member = members->count - 1; entry >= 0; entry--)
		if (member >= 0 && locators[entry] == members->locators[member] &&
			snn_ball_entry_id(index, page, entry) == members->rows[member].id)
			member--;
		else
			snn_ball_remove(index, page, entry);
	return true;
}

/* A search reads many centroids, so they are kept together, apart from the rows. */
SnnLocator
snn_centroid_add(SnnIndex *index, const SnnRow *ball, SnnLocator old)
{
	SnnItem item = snn_ball_item(1, ball);
	SnnItemImage image = snn_item_prepare(index, &item);
	Buffer buffer = InvalidBuffer;
	Size room;

	if (old)
		buffer = snn_item_try_block(index, snn_locator_block(index, old), &image, &room);
	if (!buffer && index->balls.centroid_block)
		buffer = snn_item_try_block(index, index->balls.centroid_block, &image, &room);
	if (!buffer)
	{
		buffer = snn_item_empty_page(index, &image);
		index->balls.centroid_block = BufferGetBlockNumber(buffer);
	}
	return snn_item_add_to(index, buffer, image);
}
