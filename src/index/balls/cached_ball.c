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
#include "index/storage/cache.h"

/* A full cache takes nothing more, and starts afresh after so many misses for each copy in it. */
#define PATIENCE 256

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
	cache->node_bytes -= slot->cached->bytes;
	release(slot->cached);
	snn_cached_balls_delete_item(cache->cached_balls, slot);
}

static bool
has_room(const SnnIndex *index)
{
	SnnCache *cache = index->cache;
	snn_cached_balls_iterator iterator;

	if (index->vacuum_memory && cache->node_bytes >= index->vacuum_memory)
		return false;
	if (cache->node_bytes < SNN_CACHE_BYTES / 8 * 7)
		return true;
	if (++cache->cached_misses < (uint64) PATIENCE * cache->cached_balls->members)
		return false;
	cache->cached_misses = 0;
	snn_cached_balls_start_iterate(cache->cached_balls, &iterator);
	for (CachedBallSlot *slot; (slot = snn_cached_balls_iterate(cache->cached_balls, &iterator));)
		forget(cache, slot);
	return true;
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
		rest = cached->sketch_memory = palloc(sketches);
	carve(&rest, -(uintptr_t) rest % PG_CACHE_LINE_SIZE);
	cached->sketches = carve(&rest, sketches_size(index, count));
	cached->centroids = centroids ? rest : NULL;
	return cached;
}

/* These may grow while the page keeps its stamp. */
static void
copy_extents(const SnnIndex *index, Page page, SnnCachedBall *cached)
{
	cached->header = *snn_ball_header(page);
	for (int entry = 0; entry < cached->header.count; entry++)
	{
		cached->entries[entry].radius = snn_ball_numbers(index, page)[entry];
		cached->radii[entry] = snn_half_float(cached->entries[entry].radius);
	}
	if (cached->groups)
		memcpy(cached->groups, snn_ball_groups(index, page),
			   sizeof(SnnGroups) * cached->header.count);
}

static SnnCachedBall *
copy_page(const SnnIndex *index, BlockNumber block, Page page)
{
	SnnCache *cache = index->cache;
	size_t count = snn_ball_header(page)->count;
	bool kept = !index->uncached && has_room(index);
	SnnCachedBall *cached = allocate(index, count, kept);
	bool found;

	for (size_t entry = 0; entry < count; entry++)
	{
		cached->entries[entry] = (SnnCachedEntry){snn_ball_targets(index, page)[entry],
												  snn_leaf_locators(index, page)[entry],
												  .spread = snn_ball_spreads(index, page)[entry]};
		cached->spreads[entry] = snn_half_float(cached->entries[entry].spread);
	}
	copy_extents(index, page, cached);
	memcpy(cached->sketches, snn_leaf_blocks(index, page), sketches_size(index, count));
	if (kept)
	{
		snn_cached_balls_insert(cache->cached_balls, block, &found)->cached = cached;
		cached->users = 1;
		cache->node_bytes += cached->bytes;
	}
	return cached;
}

static SnnCachedBall *
read_page(SnnIndex *index, const SnnBall *ball, uint64 stamp, CachedBallSlot *slot)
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
	UnlockReleaseBuffer(buffer);
	cached->checked = stamp;
	return cached;
}

SnnCachedBall *
snn_cached_ball_of(SnnIndex *index, const SnnBall *ball, uint64 stamp, SnnCacheHold *hold)
{
	SnnCache *cache = index->cache;

	if (!cache->cached_balls)
		cache->cached_balls = snn_cached_balls_create(cache->context, 16, NULL);

	CachedBallSlot *slot = snn_cached_balls_lookup(cache->cached_balls, ball->block);
	SnnCachedBall *cached = slot ? slot->cached : NULL;

	if (!cached || cached->checked < stamp || cached->header.stamp > stamp ||
		cached->header.level != ball->level)
		cached = read_page(index, ball, stamp, slot);
	return cached && cached->users > 0 ? take_hold(hold, cached) : cached;
}

void
snn_cached_ball_read_ahead(const SnnIndex *index, BlockNumber block)
{
	SnnCache *cache = index->cache;

	if (cache->read_ahead > 0 &&
		!(cache->cached_balls && snn_cached_balls_lookup(cache->cached_balls, block)))
		snn_page_read_ahead(index, block);
}

void
snn_cached_ball_drop_sketches(SnnCachedBall *cached)
{
	if (cached->sketch_memory)
		pfree(cached->sketch_memory);
}

void
snn_cached_ball_keep_centroid(const SnnSpace *space, SnnCachedBall *cached, int entry,
							  SnnValue centroid)
{
	if (!cached->centroids)
		return;
	memcpy((void *) snn_cached_ball_centroid(space, cached, entry).data, centroid.data,
		   space->stored_size);
	cached->entries[entry].has_centroid = true;
}
