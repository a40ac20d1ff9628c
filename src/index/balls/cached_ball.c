/*
 * Whatever changes a ball above level 0 raises the metapage's stamp.  So a copy serves as it is
 * until that has moved, and is then compared with its page.  Entries and their centroids change
 * only with the page's own stamp, and the copy is then replaced.
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "core/base/heap.h"
#include "index/balls/cached_ball.h"
#include "index/base/server_host.h"
#include "index/storage/hints.h"
#include "index/storage/read_ahead.h"

/* Full caches take nothing more, and start afresh after so many misses. */
#define PATIENCE 100000

#define FIRST_WALKS 32

struct SnnCacheHold
{
	MemoryContextCallback end;
	SnnCachedBall **cached_balls;
	size_t count;
	size_t capacity;
};

typedef struct CachedBallSlot
{
	BlockNumber block;
	char status;
	SnnCachedBall *cached;
} CachedBallSlot;

#define SH_PREFIX snn_cached_balls
#define SH_ELEMENT_TYPE CachedBallSlot
#define SH_KEY_TYPE BlockNumber
#define SH_KEY block
#define SH_HASH_KEY(table, key) murmurhash32(key)
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline __attribute__((unused))
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static void
release(SnnCachedBall *cached)
{
	if (--cached->users == 0)
		pfree(cached);
}

void
snn_cache_hold_release(SnnCacheHold *hold)
{
	while (hold->count > 0)
		release(hold->cached_balls[--hold->count]);
}

static void
end_hold(void *hold)
{
	snn_cache_hold_release(hold);
}

SnnCacheHold *
snn_cache_hold_begin(void)
{
	SnnCacheHold *hold = palloc(sizeof(SnnCacheHold));

	*hold = (SnnCacheHold){{.func = end_hold, .arg = hold}};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &hold->end);
	return hold;
}

static SnnCachedBall *
take_hold(SnnCacheHold *hold, SnnCachedBall *cached)
{
	SnnHost host = snn_server_host(1);

	hold->cached_balls = snn_array_reserve(&host, hold->cached_balls, sizeof(SnnCachedBall *),
										   hold->count, &hold->capacity, hold->count + 1);
	hold->cached_balls[hold->count++] = cached;
	cached->users++;
	return cached;
}

static void
forget(SnnCache *cache, CachedBallSlot *slot)
{
	snn_cache_count(cache, -(int64) slot->cached->bytes);
	release(slot->cached);
	snn_cached_balls_delete_item(cache->cached_balls, slot);
}

static void
forget_all(SnnCache *cache)
{
	snn_cached_balls_iterator iterator;

	if (!cache->cached_balls)
		return;
	snn_cached_balls_start_iterate(cache->cached_balls, &iterator);
	for (CachedBallSlot *slot; (slot = snn_cached_balls_iterate(cache->cached_balls, &iterator));)
		forget(cache, slot);
}

/* A copy pays only if it is used again, which a connection's first searches do not promise. */
static bool
is_worth_keeping(const SnnIndex *index, int level)
{
	static uint64 misses;
	dlist_iter iterator;

	if (index->uncached || (index->vacuum_memory && snn_cached_bytes >= index->vacuum_memory) ||
		(level < 2 && index->cache->walks < FIRST_WALKS))
		return false;
	if (snn_cached_bytes < SNN_CACHED_NODE_BYTES / 8 * (level < 2 ? 7 : 8))
		return true;
	if (++misses < PATIENCE)
		return false;
	misses = 0;
	dlist_foreach (iterator, &snn_caches)
		forget_all(dlist_container(SnnCache, member, iterator.cur));
	return snn_cached_bytes < SNN_CACHED_NODE_BYTES;
}

static void *
carve(char **rest, size_t size)
{
	*rest += size;
	return *rest - size;
}

static size_t
sketches_size(const SnnIndex *index, size_t count)
{
	return TYPEALIGN(SNN_BLOCK_ROWS, count) / SNN_BLOCK_ROWS * snn_block_size(index->space.wide);
}

static SnnCachedBall *
allocate(const SnnIndex *index, size_t count, bool kept)
{
	size_t centroids = kept ? count * TYPEALIGN(8, index->space.stored_size) : 0;
	size_t sketches = sketches_size(index, count) + PG_CACHE_LINE_SIZE;
	size_t groups = index->keys.leading ? count * sizeof(SnnGroups) : 0;
	size_t bytes = MAXALIGN(sizeof(SnnCachedBall)) + groups +
				   count * (sizeof(SnnCachedEntry) + 2 * sizeof(float)) +
				   (kept ? sketches + centroids : 0);
	SnnCachedBall *cached =
		MemoryContextAlloc(kept ? index->cache->context : CurrentMemoryContext, bytes);
	char *rest = (char *) cached + MAXALIGN(sizeof(SnnCachedBall));

	*cached = (SnnCachedBall){.bytes = bytes};
	cached->groups = groups ? carve(&rest, groups) : NULL;
	cached->entries = carve(&rest, count * sizeof(SnnCachedEntry));
	cached->radii = carve(&rest, count * sizeof(float));
	cached->spreads = carve(&rest, count * sizeof(float));
	if (!kept)
		return cached;
	carve(&rest, -(uintptr_t) rest % PG_CACHE_LINE_SIZE);
	cached->sketches = carve(&rest, sketches_size(index, count));
	cached->centroids = centroids ? rest : NULL;
	return cached;
}

static void
widen_halves(const uint16 *restrict halves, int count, float *restrict numbers)
{
#pragma omp simd
	for (int i = 0; i < count; i++)
		numbers[i] = snn_half_float(halves[i]);
}

/* These may grow while the page keeps its stamp. */
static void
copy_extents(const SnnIndex *index, Page page, SnnCachedBall *cached)
{
	cached->header = *snn_ball_header(page);
	widen_halves(snn_ball_numbers(index, page), cached->header.count, cached->radii);
	if (cached->groups)
		memcpy(cached->groups, snn_ball_groups(index, page),
			   sizeof(SnnGroups) * cached->header.count);
}

static void
pair_entries(const BlockNumber *restrict blocks, const SnnLocator *restrict centroids, int count,
			 SnnCachedEntry *restrict entries)
{
#pragma omp simd
	for (int i = 0; i < count; i++)
	{
		entries[i].block = blocks[i];
		entries[i].centroid = centroids[i];
	}
}

static SnnCachedBall *
copy_page(const SnnIndex *index, BlockNumber block, Page page)
{
	SnnCache *cache = index->cache;
	size_t count = snn_ball_header(page)->count;
	bool kept = is_worth_keeping(index, snn_ball_header(page)->level);
	SnnCachedBall *cached = allocate(index, count, kept);
	bool found;

	pair_entries(snn_ball_targets(index, page), snn_leaf_locators(index, page), (int) count,
				 cached->entries);
	widen_halves(snn_ball_spreads(index, page), (int) count, cached->spreads);
	copy_extents(index, page, cached);
	if (kept)
	{
		memcpy(cached->sketches, snn_leaf_blocks(index, page), sketches_size(index, count));
		snn_cached_balls_insert(cache->cached_balls, block, &found)->cached = cached;
		cached->users = 1;
		snn_cache_count(cache, (int64) cached->bytes);
	}
	return cached;
}

static SnnCachedBall *
read_page(SnnIndex *index, const SnnBall *ball, uint64 stamp, CachedBallSlot *slot, Buffer *locked)
{
	Buffer buffer = snn_ball_lock(index, ball, stamp, BUFFER_LOCK_SHARE);
	SnnCachedBall *cached = slot ? slot->cached : NULL;

	if (!buffer)
		return NULL;

	Page page = BufferGetPage(buffer);
	const SnnBallHeader *header = snn_ball_header(page);

	if (!cached || cached->header.stamp != header->stamp || cached->header.count != header->count)
	{
		if (cached)
			forget(index->cache, slot);
		cached = copy_page(index, ball->block, page);
	}
	else if (cached->header.generation != header->generation)
		copy_extents(index, page, cached);
	if (cached->sketches)
		UnlockReleaseBuffer(buffer);
	else
		*locked = buffer;
	cached->checked = stamp;
	return cached;
}

SnnCachedBall *
snn_cached_ball_of(SnnIndex *index, const SnnBall *ball, uint64 stamp, SnnCacheHold *hold,
				   Buffer *page)
{
	SnnCache *cache = index->cache;

	*page = InvalidBuffer;
	if (!cache->cached_balls)
		cache->cached_balls = snn_cached_balls_create(cache->context, 16, NULL);

	CachedBallSlot *slot = snn_cached_balls_lookup(cache->cached_balls, ball->block);
	SnnCachedBall *cached = slot ? slot->cached : NULL;

	if (!cached || cached->checked < stamp || cached->header.stamp > stamp ||
		cached->header.level != ball->level)
		cached = read_page(index, ball, stamp, slot, page);
	return cached && cached->users > 0 ? take_hold(hold, cached) : cached;
}

void
snn_cached_balls_guess(const SnnIndex *index, BlockNumber *blocks, int count, SnnBallGuess *guesses)
{
	snn_cached_balls_hash *copies = index->cache->cached_balls;
	int missing = 0;

	for (int i = 0; i < count; i++)
	{
		const CachedBallSlot *slot = copies ? snn_cached_balls_lookup(copies, blocks[i]) : NULL;

		guesses[i] = (SnnBallGuess){0};
		if (slot)
			guesses[i] = (SnnBallGuess){NULL, slot->cached->sketches, slot->cached->spreads,
										slot->cached->header.count};
		else
			snn_hint_prefetch(index->relation, blocks[missing++] = blocks[i]);
	}
	for (int i = 0, next = 0; i < count; i++)
		if (!guesses[i].sketches && (guesses[i].page = snn_page_prefetch(index, blocks[next++])))
			__builtin_prefetch(guesses[i].page + index->leaf.targets);
	if (snn_reads_ahead(index))
		snn_pages_read_ahead(index, blocks, missing, true);
}

void
snn_cached_ball_expect(const SnnIndex *index, SnnBallGuess guess, SnnScoring *scoring)
{
	Page page = (Page) guess.page;

	scoring->upcoming = guess.sketches;
	scoring->upcoming_rows = guess.count;
	snn_prefetch_value((SnnValue){guess.spreads, sizeof(float) * guess.count});
	if (!page)
		return;

	/* The count of a page that is not pinned may be anything. */
	int count = ((const volatile SnnBallHeader *) snn_ball_header(page))->count;

	scoring->upcoming = snn_leaf_blocks(index, page);
	scoring->upcoming_rows = count = Min(count, index->leaf.inner_capacity);
	snn_prefetch_value((SnnValue){snn_leaf_locators(index, page), sizeof(SnnLocator) * count});
	snn_prefetch_value((SnnValue){snn_ball_spreads(index, page), sizeof(uint16) * count});
	snn_prefetch_value((SnnValue){snn_ball_targets(index, page), sizeof(BlockNumber) * count});
	snn_prefetch_value((SnnValue){snn_ball_numbers(index, page), sizeof(uint16) * count});
}

void
snn_cached_ball_keep_centroid(const SnnSpace *space, SnnCachedBall *cached, int entry,
							  SnnValue centroid)
{
	if (!cached->centroids)
		return;
	memcpy((void *) snn_cached_ball_centroid(space, cached, entry).data, centroid.data,
		   space->stored_size);
	cached->has_centroid[entry / 64] |= UINT64CONST(1) << entry % 64;
}
