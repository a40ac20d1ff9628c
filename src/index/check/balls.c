/*
 * The third pass of the check, for balls: their centroids, radii and sketches, and one entry for
 * each visible row.  A visible row's entry leaves a page only with a new stamp.  So each page is
 * verified once for each stamp that it is met with, and only what the tour's last lap met counts.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "core/base/heap.h"
#include "index/balls/tour.h"
#include "index/base/server_host.h"
#include "index/check/passes.h"
#include "index/check/values.h"
#include "index/storage/item_read.h"
#include "index/storage/meta.h"

typedef struct PageState
{
	uint32 stamp; /* the low half of the one that it was verified with */
	bool verified;
	uint16 lap; /* in which it was last met */
} PageState;

typedef struct BallCheck
{
	SnnCheck *check;
	MemoryContext context;
	PageState *pages;
	size_t page_capacity;
	uint16 lap;
} BallCheck;

static PageState *
state_of(BallCheck *balls, BlockNumber block)
{
	SnnHost host = snn_server_host(1);
	MemoryContext caller = MemoryContextSwitchTo(balls->check->index->context);

	balls->pages = snn_array_reserve(&host, balls->pages, sizeof(PageState), balls->page_capacity,
									 &balls->page_capacity, (size_t) block + 1);
	MemoryContextSwitchTo(caller);
	return &balls->pages[block];
}

/* Inserts widen a ball without a new stamp, so one that seems too small is read again. */
static SnnBall
covering_ball(SnnBallTour *tour, int level, double reach, SnnGroups groups)
{
	SnnBallPath path = tour->path;

	if (reach > path.at[level].radius || !snn_groups_hold(path.at[level].groups, groups))
		snn_ball_path_refresh(tour->index, &path, level);
	return path.at[level];
}

/* What is wrong with an entry, or NULL.  Says whether its item is there. */
static const char *
entry_problem(SnnBallTour *tour, int level, Page page, SnnBasis basis, int entry, bool *has_item)
{
	SnnIndex *index = tour->index;
	SnnLocator locator = snn_leaf_locators(index, page)[entry];
	BlockNumber block = snn_locator_block(index, locator);
	int64 codes[INDEX_MAX_KEYS];
	SnnRow row = snn_ball_entry(index, page, entry, codes);
	SnnWideSketch sketch;
	SnnItem item;

	*has_item = snn_item_read(index, locator, &item) && snn_ball_item_is_for(&item, row.id) &&
				item.header.kind == (level > 0 ? SNN_ITEM_CENTROID : SNN_ITEM_ROW);
	if (!*has_item)
		return level > 0 ? psprintf("Entry %d refers to a centroid on page %u that is missing.",
									entry, block)
						 : NULL;
	if (!basis.centroid.data)
		return NULL;
	row.stored = item.body;
	snn_ball_sketches(index, level, basis, &row, 1, &sketch, index->scratch);
	if (snn_wide_sketch_mismatch(index->space.wide, snn_leaf_blocks(index, page), entry, &sketch,
								 1) >= 0)
		return psprintf(
			"Entry %d has the wrong wide sketch for its value on page %u and its centroid "
			"on page %u.",
			entry, block, snn_locator_block(index, tour->path.at[level].centroid));
	if (entry >= snn_ball_header(page)->count)
		return NULL;

	double reach = snn_ball_reach(index, level, basis.centroid, &row);
	SnnGroups groups = snn_entry_groups(index, level, &row);
	SnnBall ball = covering_ball(tour, level, reach, groups);

	if (!snn_groups_hold(ball.groups, groups))
		return psprintf("Entry %d lies outside the range of keys on page %u.", entry,
						tour->path.at[level + 1].block);
	if (reach > ball.radius)
		return psprintf("Entry %d, with its value on page %u, lies outside the radius on page %u.",
						entry, block, tour->path.at[level + 1].block);
	return NULL;
}

static uint32
count_dead(const SnnIndex *index, Page page)
{
	uint32 dead = 0;

	for (int entry = 0; entry < snn_ball_entries(page); entry++)
		dead += snn_ball_entry_is_dead(index, page, entry);
	return dead;
}

/* Whether the ball, or one above it, has changed in a way that could explain a problem. */
static bool
has_changed(SnnBallTour *tour, int level, Page copy)
{
	bool changed = false;

	for (int at = level; at <= tour->path.top && !changed; at++)
	{
		Buffer buffer =
			snn_ball_lock(tour->index, &tour->path.at[at], tour->stamp, BUFFER_LOCK_SHARE);

		changed = !buffer || (at == level && snn_ball_header(BufferGetPage(buffer))->generation !=
												 snn_ball_header(copy)->generation);
		if (buffer)
			UnlockReleaseBuffer(buffer);
	}
	return changed;
}

/* False if it must be tried again. */
static bool
verify(SnnBallTour *tour, int level, Page page)
{
	BallCheck *balls = tour->context;
	SnnIndex *index = tour->index;
	const SnnBall *ball = &tour->path.at[level];
	const SnnBallHeader *header = snn_ball_header(page);
	bool *has_item = palloc(sizeof(bool) * snn_ball_entries(page));
	const char *problem = NULL;
	int64 codes[INDEX_MAX_KEYS];
	SnnBasis basis = {.origin = snn_ball_read_origin(index, header->origin)};

	if (level < tour->path.top || ball->centroid)
		problem = !snn_ball_read_centroid(index, ball, &basis.centroid)
					  ? "The ball's centroid is missing."
				  : !index->space.encoder
					  ? "The ball has a centroid, but the metapage has no encoder."
					  : NULL;
	if (!problem && header->centroid != ball->centroid)
		problem = "The ball and its entry name different centroids.";
	if (level > 0 && level == tour->path.top && header->count == 0)
		problem = "The root leads nowhere.";
	for (int entry = 0; entry < snn_ball_entries(page) && !problem; entry++)
	{
		CHECK_FOR_INTERRUPTS();
		problem = entry_problem(tour, level, page, basis, entry, &has_item[entry]);
	}
	if (!problem && count_dead(index, page) != header->dead)
		problem = "The count of dead entries is wrong.";
	if (problem && has_changed(tour, level, page))
		return false;
	if (problem)
		snn_report_corruption(index, ball->block, problem);
	for (int entry = 0; level == 0 && entry < header->count; entry++)
		if (has_item[entry] &&
			!(snn_ball_entry_is_dead(index, page, entry) && !TransactionStartedDuringRecovery()))
			snn_facts_add(&balls->check->locators,
						  snn_entry_fact(balls->check, snn_leaf_locators(index, page)[entry],
										 snn_ball_entry(index, page, entry, codes).codes),
						  (uint64) ball->block << 32 | (uint32) header->stamp);
	return true;
}

static void
begin_lap(SnnBallTour *tour)
{
	((BallCheck *) tour->context)->lap++;
}

static void
visit(SnnBallTour *tour, int level, Page page)
{
	BallCheck *balls = tour->context;
	BlockNumber block = tour->path.at[level].block;
	PageState *state = state_of(balls, block);
	uint32 stamp = (uint32) snn_ball_header(page)->stamp;

	if (state->lap == balls->lap)
		snn_report_corruption(tour->index, block, "Two entries lead to the ball.");
	state->lap = balls->lap;

	/* An entry can only have come with a first value that is newer than the check's snapshot. */
	if (!snn_index_has_values(tour->index) || (state->verified && state->stamp == stamp))
		return;

	MemoryContext caller = MemoryContextSwitchTo(balls->context);

	state->stamp = stamp;
	state->verified = verify(tour, level, page);
	tour->stale |= !state->verified;
	MemoryContextSwitchTo(caller);
	MemoryContextReset(balls->context);
}

static void
check_all_reached(BallCheck *balls, uint64 stamp)
{
	const SnnCheck *check = balls->check;

	for (BlockNumber block = 0; block < check->blocks; block++)
	{
		if (!(check->unreached_leaves[block / BITS_PER_BYTE] >> block % BITS_PER_BYTE & 1) ||
			state_of(balls, block)->lap == balls->lap)
			continue;

		SnnBallHeader header = snn_ball_read_header(check->index, block);

		if (header.level != SNN_FREE_LEVEL && header.stamp <= stamp)
			snn_report_corruption(check->index, block, "No entry leads to the ball.");
	}
}

/* Stops at a page that has been taken or freed meanwhile. */
static void
check_free_pages(SnnIndex *index)
{
	snn_meta_read(index);

	BlockNumber left = RelationGetNumberOfBlocks(index->relation);

	for (BlockNumber block = index->balls.first_free, before = SNN_META_BLOCK; block; left--)
	{
		CHECK_FOR_INTERRUPTS();

		SnnBallHeader header = snn_ball_read_header(index, block);

		if (header.stamp > index->balls.stamp)
			return;
		if (header.level != SNN_FREE_LEVEL || left == 0)
			snn_report_corruption(
				index, before,
				psprintf("The list of free pages leads to page %u, which is in use.", block));
		before = block;
		block = header.next_free;
	}
}

static bool
is_current(void *context, uint64 version)
{
	BallCheck *balls = context;
	const PageState *state = state_of(balls, (BlockNumber) (version >> 32));

	return state->lap == balls->lap && state->stamp == (uint32) version;
}

void
snn_check_balls(SnnCheck *check)
{
	SnnIndex *index = check->index;
	BallCheck balls = {check, AllocSetContextCreate(CurrentMemoryContext, "sketchnn ball check",
													ALLOCSET_DEFAULT_SIZES)};
	SnnBallTour tour = {index, &balls, begin_lap, visit};
	uint64 locator;

	snn_ball_tour(&tour);
	check_all_reached(&balls, tour.stamp);
	check_free_pages(index);
	snn_facts_sort(&check->locators);

	int entries = snn_facts_next_unmatched(&check->locators, is_current, &balls, &locator);

	if (entries >= 0)
		snn_report_corruption(index, snn_locator_block(index, (SnnLocator) locator),
							  psprintf("Item %d has %d entries%s in the balls.",
									   snn_locator_offset(index, (SnnLocator) locator), entries,
									   index->keys.count ? " with its row's keys" : ""));
}
