/*
 * Balls.  A ball is a centroid, a radius and a page of entries: rows at level 0, and smaller balls
 * above.  Each entry has a wide sketch, taken around the ball's centroid.
 */
#ifndef SNN_INDEX_BALLS_BALL_H
#define SNN_INDEX_BALLS_BALL_H

#include "core/base/half.h"
#include "core/buckets/groups.h"
#include "index/storage/item.h"
#include "index/storage/leaf.h"

/* A ball as its parent's entry describes it. */
typedef struct SnnBall
{
	BlockNumber block;
	SnnLocator centroid; /* 0 for a root that has never been split */
	float radius;		 /* holds all that is below; infinite for the root */
	int level;
	SnnGroups groups; /* hold all that is below */
} SnnBall;

/* What the wide sketches of a ball's entries are taken from.  Either may be unset. */
typedef struct SnnBasis
{
	SnnValue centroid;
	SnnValue origin;
} SnnBasis;

/* The balls from one of some level up to the root, by level. */
typedef struct SnnBallPath
{
	int top;
	SnnBall at[SNN_MAX_LEVELS];
} SnnBallPath;

static inline SnnBallHeader *
snn_ball_header(Page page)
{
	return (SnnBallHeader *) PageGetContents(page);
}

static inline BlockNumber *
snn_ball_targets(const SnnIndex *index, Page page)
{
	return (BlockNumber *) (page + index->leaf.targets);
}

static inline uint16 *
snn_ball_numbers(const SnnIndex *index, Page page)
{
	return (uint16 *) (snn_ball_targets(index, page) + index->leaf.capacity);
}

/* Its own, and then its guests. */
static inline int
snn_ball_entries(Page page)
{
	return snn_ball_header(page)->count + snn_ball_header(page)->guests;
}

/* SNN_DEAD_BIT, if any entry has that. */
static inline uint16
snn_ball_dead_bit(Page page)
{
	return snn_ball_header(page)->dead > 0 ? SNN_DEAD_BIT : 0;
}

static inline bool
snn_ball_entry_is_dead(const SnnIndex *index, Page page, int entry)
{
	return snn_ball_numbers(index, page)[entry] & snn_ball_dead_bit(page);
}

/* How many of a ball's own entries a search has to look at. */
static inline int
snn_ball_live_count(const SnnIndex *index, Page page)
{
	const SnnBallHeader *header = snn_ball_header(page);

	return header->count - (index->skips_dead ? (int) header->dead : 0);
}

/* An entry's block and 16-bit number as one: a row's id, or what snn_ball_id gives. */
static inline uint64
snn_ball_entry_id(const SnnIndex *index, Page page, int entry)
{
	return (uint64) snn_ball_targets(index, page)[entry] << 16 |
		   (snn_ball_numbers(index, page)[entry] & ~snn_ball_dead_bit(page));
}

static inline float
snn_id_radius(uint64 id)
{
	return snn_half_float((uint16) id);
}

/* Only above level 0. */
static inline uint16 *
snn_ball_spreads(const SnnIndex *index, Page page)
{
	return (uint16 *) (snn_leaf_locators(index, page) + index->leaf.inner_capacity);
}

/* Only at level 0. */
static inline int64 *
snn_ball_codes(const SnnIndex *index, Page page, int key)
{
	return (int64 *) (page + index->leaf.codes) + (size_t) key * index->leaf.capacity;
}

/* Only above level 0, and with leading keys. */
static inline SnnGroups *
snn_ball_groups(const SnnIndex *index, Page page)
{
	return (SnnGroups *) (page + index->leaf.codes);
}

/* Of what has an entry at this level. */
static inline SnnGroups
snn_entry_groups(const SnnIndex *index, int level, const SnnRow *row)
{
	return level > 0 ? row->groups : snn_groups_of_row(&index->keys, row->codes);
}

/* An entry as a row without its value.  codes has room for one row's. */
extern SnnRow snn_ball_entry(const SnnIndex *index, Page page, int entry, int64 *codes);

/* Rounds the radius up, unless it is 0. */
extern uint64 snn_ball_id(BlockNumber block, double radius);

static inline SnnBall
snn_ball_child(const SnnIndex *index, Page page, int entry)
{
	uint64 id = snn_ball_entry_id(index, page, entry);

	return (SnnBall){(BlockNumber) (id >> 16), snn_leaf_locators(index, page)[entry],
					 snn_id_radius(id), snn_ball_header(page)->level - 1,
					 index->keys.leading ? snn_ball_groups(index, page)[entry] : SNN_ALL_GROUPS};
}

/* The entry that leads to a block, or -1. */
extern int snn_ball_find_child(const SnnIndex *index, Page page, BlockNumber block);

/* The entry of a row or ball, a guest's too, or -1. */
extern int snn_ball_find_entry(const SnnIndex *index, Page page, SnnLocator locator, uint64 id);

/* How many entries of its own a ball of this level may have. */
static inline int
snn_ball_capacity(const SnnIndex *index, int level)
{
	return level > 0 ? index->leaf.inner_capacity : index->leaf.own_capacity;
}

/* The item that holds the value of an entry at this level. */
extern SnnItem snn_ball_item(int level, const SnnRow *row);

/* Whether an item is still the one that an entry was made for. */
static inline bool
snn_ball_item_is_for(const SnnItem *item, uint64 id)
{
	return item->header.kind == SNN_ITEM_CENTROID
			   ? item->centroid.ball == id >> 16
			   : item->header.kind == SNN_ITEM_ROW && snn_tid_to_id(&item->header.tid) == id;
}

/* How far from a centroid an entry reaches. */
extern double snn_ball_reach(const SnnIndex *index, int level, SnnValue centroid,
							 const SnnRow *row);

extern void snn_ball_init(Page page, int level);

/* Those from here to snn_ball_sketches call nothing of the server. */
extern void snn_ball_put(const SnnIndex *index, Page page, int entry, SnnLocator locator,
						 const SnnRow *row, const SnnWideSketch *wide);

/* On a full page, it takes a guest's place. */
extern void snn_ball_add(const SnnIndex *index, Page page, SnnLocator locator, const SnnRow *row,
						 const SnnWideSketch *wide);

/* The page must have room. */
extern void snn_ball_add_guest(const SnnIndex *index, Page page, SnnLocator locator,
							   const SnnRow *row, const SnnWideSketch *wide);

/* Only later entries change their places. */
extern void snn_ball_remove(const SnnIndex *index, Page page, int entry);

/* As many as the page has room for. */
extern void snn_ball_add_guests(const SnnIndex *index, Page page, SnnBasis basis,
								const SnnRow *rows, const SnnLocator *locators, int count,
								void *scratch);

/*
 * Fills a new page with rows, whose sketches may be known.  Returns it as a row of the level above.
 * Unless it measures them, the radius is infinite.
 */
extern SnnRow snn_ball_fill(const SnnIndex *index, Page page, BlockNumber block, SnnBasis basis,
							const SnnRow *rows, const SnnLocator *locators,
							const SnnWideSketch *known, int count, bool measures, void *scratch);

/* The wide sketches of up to SNN_BLOCK_ROWS entries.  Blank where a centroid or encoder is lacking.
 */
extern void snn_ball_sketches(const SnnIndex *index, int level, SnnBasis basis, const SnnRow *rows,
							  int count, SnnWideSketch *sketches, void *scratch);

/* Copies an origin into the current context.  Unset for 0. */
extern SnnValue snn_ball_read_origin(SnnIndex *index, SnnLocator origin);

/* Checks a locked ball page of any level; or locks and checks it. */
extern void snn_ball_check_page(const SnnIndex *index, Buffer buffer);
extern Buffer snn_ball_lock_page(SnnIndex *index, BlockNumber block, int mode);

/* Locks a ball's page; or, if it has been reshaped after the given stamp, returns InvalidBuffer. */
extern Buffer snn_ball_lock(SnnIndex *index, const SnnBall *ball, uint64 stamp, int mode);

/* Copies the header of a ball page of any level, under a brief lock. */
extern SnnBallHeader snn_ball_read_header(SnnIndex *index, BlockNumber block);

/* Raises an error if a page's stamp is ahead of the metapage's.  Hold no lock. */
extern void snn_ball_check_stamp(SnnIndex *index, BlockNumber block);

/* Reads a path again from the root down to a level.  False if it no longer leads there. */
extern bool snn_ball_path_refresh(SnnIndex *index, SnnBallPath *path, int level);

extern SnnBall snn_ball_root(SnnIndex *index);

/* Copies a ball's centroid into the current context.  False if that has been replaced. */
extern bool snn_ball_read_centroid(SnnIndex *index, const SnnBall *ball, SnnValue *centroid);

#endif
