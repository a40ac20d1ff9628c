/* Ball pages. */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "core/base/select.h"
#include "core/buckets/centroid.h"
#include "index/balls/ball.h"
#include "index/storage/item_read.h"
#include "index/storage/meta.h"

uint64
snn_ball_id(BlockNumber block, double radius)
{
	if (radius == 0)
		return (uint64) block << 16;
	return (uint64) block << 16 |
		   snn_half_at_least(
			   radius < FLT_MAX / 2 ? (float) (radius * (1 + SNN_COST_ERROR)) + FLT_MIN : INFINITY);
}

int
snn_ball_find_child(const SnnIndex *index, Page page, BlockNumber block)
{
	for (int entry = 0; entry < snn_ball_header(page)->count; entry++)
		if (snn_ball_targets(index, page)[entry] == block)
			return entry;
	return -1;
}

int
snn_ball_find_entry(const SnnIndex *index, Page page, SnnLocator locator, uint64 id)
{
	for (int entry = 0; entry < snn_ball_entries(page); entry++)
		if (snn_leaf_locators(index, page)[entry] == locator &&
			snn_ball_entry_id(index, page, entry) == id)
			return entry;
	return -1;
}

SnnItem
snn_ball_item(int level, const SnnRow *row)
{
	if (level == 0)
		return (SnnItem){{snn_id_to_tid(row->id), SNN_ITEM_ROW}, .body = row->stored};
	return (SnnItem){.header.kind = SNN_ITEM_CENTROID,
					 .centroid = {(BlockNumber) (row->id >> 16)},
					 .body = row->stored};
}

/* Without the noise of a sum, so that a ball of copies has the radius 0. */
static double
cost_from(const SnnIndex *index, SnnValue centroid, const SnnRow *row)
{
	return snn_value_equal(centroid, row->stored)
			   ? 0
			   : snn_space_cost(&index->space, centroid, row->stored);
}

static double
reach_at(const SnnIndex *index, int level, const SnnRow *row, double cost)
{
	double reach = snn_space_span(&index->space, cost) + (level > 0 ? snn_id_radius(row->id) : 0);

	return isnan(reach) ? INFINITY : reach;
}

double
snn_ball_reach(const SnnIndex *index, int level, SnnValue centroid, const SnnRow *row)
{
	return level == 0 && row->is_too_long
			   ? INFINITY
			   : reach_at(index, level, row, cost_from(index, centroid, row));
}

void
snn_ball_init(Page page, int level)
{
	snn_page_init(page, SNN_PAGE_BALL);
	snn_ball_header(page)->level = level;
}

SnnRow
snn_ball_entry(const SnnIndex *index, Page page, int entry, int64 *codes)
{
	SnnRow row = {.id = snn_ball_entry_id(index, page, entry), .codes = codes};

	if (snn_ball_header(page)->level > 0)
	{
		row.spread = snn_half_float(snn_ball_spreads(index, page)[entry]);
		row.groups = snn_ball_child(index, page, entry).groups;
	}
	else
	{
		row.is_dead = snn_ball_entry_is_dead(index, page, entry);
		for (int key = 0; key < index->keys.count; key++)
			codes[key] = snn_ball_codes(index, page, key)[entry];
	}
	return row;
}

static void
put_row(const SnnIndex *index, Page page, int entry, const SnnRow *row)
{
	snn_ball_targets(index, page)[entry] = (BlockNumber) (row->id >> 16);
	snn_ball_numbers(index, page)[entry] = (uint16) row->id;
	if (snn_ball_header(page)->level == 0)
	{
		snn_ball_numbers(index, page)[entry] |= row->is_dead ? SNN_DEAD_BIT : 0;
		for (int key = 0; key < index->keys.count; key++)
			snn_ball_codes(index, page, key)[entry] = row->codes[key];
		return;
	}
	snn_ball_spreads(index, page)[entry] = snn_half_at_least(row->spread);
	if (index->keys.leading)
		snn_ball_groups(index, page)[entry] = row->groups;
}

void
snn_ball_put(const SnnIndex *index, Page page, int entry, SnnLocator locator, const SnnRow *row,
			 const SnnWideSketch *wide)
{
	snn_leaf_put(index, page, entry, locator, 0, wide);
	put_row(index, page, entry, row);
	snn_ball_header(page)->dead += snn_ball_header(page)->level == 0 && row->is_dead;
}

static void
move_entry(const SnnIndex *index, Page page, int from, int to)
{
	int64 codes[INDEX_MAX_KEYS];
	SnnRow moved = snn_ball_entry(index, page, from, codes);

	snn_leaf_move(index, page, from, to);
	put_row(index, page, to, &moved);
}

void
snn_ball_add(const SnnIndex *index, Page page, SnnLocator locator, const SnnRow *row,
			 const SnnWideSketch *wide)
{
	SnnBallHeader *header = snn_ball_header(page);

	if (header->guests > 0 && snn_ball_entries(page) == index->leaf.capacity)
		header->guests--;
	else if (header->guests > 0)
		move_entry(index, page, header->count, snn_ball_entries(page));
	snn_ball_put(index, page, header->count++, locator, row, wide);
}

void
snn_ball_add_guest(const SnnIndex *index, Page page, SnnLocator locator, const SnnRow *row,
				   const SnnWideSketch *wide)
{
	Assert(snn_ball_header(page)->level == 0 && !row->is_dead);
	Assert(snn_ball_entries(page) < index->leaf.capacity);
	snn_ball_put(index, page, snn_ball_entries(page), locator, row, wide);
	snn_ball_header(page)->guests++;
}

void
snn_ball_remove(const SnnIndex *index, Page page, int entry)
{
	SnnBallHeader *header = snn_ball_header(page);
	int last = snn_ball_entries(page) - 1;

	if (entry < header->count)
	{
		bool is_dead = snn_ball_entry_is_dead(index, page, entry);

		move_entry(index, page, --header->count, entry);
		header->dead -= is_dead;
		header->changes++;
		header->losses++;
		entry = header->count;
	}
	else
		header->guests--;
	if (entry < last)
		move_entry(index, page, last, entry);
}

void
snn_ball_add_guests(const SnnIndex *index, Page page, SnnBasis basis, const SnnRow *rows,
					const SnnLocator *locators, int count, void *scratch)
{
	SnnWideSketch sketches[SNN_BLOCK_ROWS];

	count = Min(count, index->leaf.capacity - snn_ball_entries(page));
	for (int i = 0; i < count; i++)
	{
		if (i % SNN_BLOCK_ROWS == 0)
			snn_ball_sketches(index, 0, basis, rows + i, Min(SNN_BLOCK_ROWS, count - i), sketches,
							  scratch);
		snn_ball_add_guest(index, page, locators[i], &rows[i], &sketches[i % SNN_BLOCK_ROWS]);
	}
}

void
snn_ball_sketches(const SnnIndex *index, int level, SnnBasis basis, const SnnRow *rows, int count,
				  SnnWideSketch *sketches, void *scratch)
{
	SnnSpace space = index->space;

	/* Above the rows, only estimates of costs and marks are of use. */
	bool useful = space.encoder && (basis.centroid.data || snn_sketches_stand_alone(&space)) &&
				  (level == 0 || space.wide.has_factors || space.marks);

	space.origin = basis.origin;
	snn_leaf_wide_sketches(&space, useful ? &basis.centroid : NULL, rows, count, sketches, scratch);
}

SnnValue
snn_ball_read_origin(SnnIndex *index, SnnLocator origin)
{
	SnnValue value = origin ? snn_blob_read(index, origin) : (SnnValue){0};

	if (origin && (value.size != index->space.stored_size || !index->space.ops->fill_scorer))
		snn_report_corruption(index, snn_locator_block(index, origin),
							  "A ball's origin is malformed.");
	return value;
}

SnnRow
snn_ball_fill(const SnnIndex *index, Page page, BlockNumber block, SnnBasis basis,
			  const SnnRow *rows, const SnnLocator *locators, const SnnWideSketch *known, int count,
			  bool measures, void *scratch)
{
	SnnValue centroid = basis.centroid;
	const SnnSpace *space = &index->space;
	SnnBallHeader *header = snn_ball_header(page);
	SnnWideSketch sketches[SNN_BLOCK_ROWS];
	double radius = measures ? 0 : INFINITY;
	SnnGroups groups = {UINT32_MAX, 0};
	double costs[SNN_MAX_BALL_ROWS];

	for (int i = 0; i < count; i++)
	{
		if (!known && i % SNN_BLOCK_ROWS == 0)
			snn_ball_sketches(index, header->level, basis, rows + i, Min(SNN_BLOCK_ROWS, count - i),
							  sketches, scratch);
		snn_ball_add(index, page, locators[i], &rows[i],
					 known ? &known[i] : &sketches[i % SNN_BLOCK_ROWS]);
		costs[i] = measures ? cost_from(index, centroid, &rows[i]) : 0;
		radius = fmax(radius, reach_at(index, header->level, &rows[i], costs[i]));
		groups = snn_groups_join(groups, snn_entry_groups(index, header->level, &rows[i]));
		costs[i] = costs[i] > 0 ? costs[i] : 0;
	}

	/* A median, so that one far row does not hide the others. */
	double spread = count > 0 ? snn_space_span(space, snn_select(costs, count, count / 2)) : 0;

	return (SnnRow){centroid, snn_ball_id(block, radius),
					.spread = (float) fmin(spread, FLT_MAX / 2), .groups = groups};
}

void
snn_ball_check_page(const SnnIndex *index, Buffer buffer)
{
	const SnnBallHeader *header = snn_ball_header(BufferGetPage(buffer));

	snn_page_check(index, buffer, SNN_PAGE_BALL);
	if (snn_index_has_values(index) &&
		(header->count > snn_ball_capacity(index, header->level) ||
		 header->guests > (header->level == 0 ? index->leaf.capacity - header->count : 0)))
		snn_report_corruption(index, BufferGetBlockNumber(buffer),
							  "A ball has more entries than fit.");
	if (header->dead > (header->level == 0 ? header->count : 0))
		snn_report_corruption(index, BufferGetBlockNumber(buffer),
							  "A ball has more dead entries than rows.");
}

Buffer
snn_ball_lock_page(SnnIndex *index, BlockNumber block, int mode)
{
	Buffer buffer = snn_page_pin(index, block);

	LockBuffer(buffer, mode);
	snn_ball_check_page(index, buffer);
	return buffer;
}

Buffer
snn_ball_lock(SnnIndex *index, const SnnBall *ball, uint64 stamp, int mode)
{
	Buffer buffer = snn_ball_lock_page(index, ball->block, mode);
	const SnnBallHeader *header = snn_ball_header(BufferGetPage(buffer));

	if (header->stamp > stamp)
	{
		UnlockReleaseBuffer(buffer);
		return InvalidBuffer;
	}
	if (header->level != ball->level)
		snn_report_corruption(index, ball->block, "A ball is not at the level below its parent.");
	return buffer;
}

SnnBallHeader
snn_ball_read_header(SnnIndex *index, BlockNumber block)
{
	Buffer buffer = snn_ball_lock_page(index, block, BUFFER_LOCK_SHARE);
	SnnBallHeader header = *snn_ball_header(BufferGetPage(buffer));

	UnlockReleaseBuffer(buffer);
	return header;
}

SnnBall
snn_ball_root(SnnIndex *index)
{
	BlockNumber block = index->meta.root.target;
	SnnBallHeader header = snn_ball_read_header(index, block);

	if (header.level >= SNN_MAX_LEVELS || (header.level > 0 && !header.centroid))
		snn_report_corruption(index, block, "The root is malformed.");
	return (SnnBall){block, header.centroid, INFINITY, header.level, SNN_ALL_GROUPS};
}

bool
snn_ball_read_centroid(SnnIndex *index, const SnnBall *ball, SnnValue *centroid)
{
	SnnItem item;

	if (!ball->centroid || !snn_item_read(index, ball->centroid, &item) ||
		item.header.kind != SNN_ITEM_CENTROID || item.centroid.ball != ball->block)
		return false;
	*centroid = item.body;
	return true;
}

void
snn_ball_check_stamp(SnnIndex *index, BlockNumber block)
{
	uint64 stamp = snn_ball_read_header(index, block).stamp;

	snn_meta_read(index);
	if (stamp > index->balls.stamp)
		snn_report_corruption(index, block, "A ball's stamp is ahead of the metapage's.");
}

bool
snn_ball_path_refresh(SnnIndex *index, SnnBallPath *path, int level)
{
	SnnBall root = snn_ball_root(index);

	if (root.level != path->top)
		return false;
	path->at[path->top] = root;
	for (SnnBall *ball = &path->at[path->top]; ball > &path->at[level]; ball--)
	{
		Buffer buffer = snn_ball_lock_page(index, ball->block, BUFFER_LOCK_SHARE);
		Page page = BufferGetPage(buffer);
		int entry = snn_ball_header(page)->level == ball->level
						? snn_ball_find_child(index, page, ball[-1].block)
						: -1;

		if (entry >= 0)
			ball[-1] = snn_ball_child(index, page, entry);
		UnlockReleaseBuffer(buffer);
		if (entry < 0)
			return false;
	}
	return true;
}
