/*
 * Whatever changes a ball above level 0 raises the metapage's stamp.  So a copy serves as it is
 * until that has moved, and is then compared with its page.  Entries and their centres change only
 * with the page's own stamp, and the copy is then replaced.
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "core/base/heap.h"
#include "index/balls/mirror.h"
#include "index/base/server_host.h"
#include "index/storage/cache.h"

/* A full cache takes nothing more, and starts afresh after so many misses for each copy in it. */
#define PATIENCE 256

struct SnnMirrorHold
{
	MemoryContextCallback end;
	SnnMirror **mirrors;
	size_t count;
	size_t capacity;
};

typedef struct MirrorSlot
{
	BlockNumber block;
	char status;
	SnnMirror *mirror;
} MirrorSlot;

#define SH_PREFIX snn_mirrors
#define SH_ELEMENT_TYPE MirrorSlot
#define SH_KEY_TYPE BlockNumber
#define SH_KEY block
#define SH_HASH_KEY(table, key) murmurhash32(key)
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline __attribute__((unused))
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static void
release(SnnMirror *mirror)
{
	if (--mirror->users == 0)
		pfree(mirror);
}

void
snn_mirror_hold_release(SnnMirrorHold *hold)
{
	while (hold->count > 0)
		release(hold->mirrors[--hold->count]);
}

static void
end_hold(void *hold)
{
	snn_mirror_hold_release(hold);
}

SnnMirrorHold *
snn_mirror_hold_begin(void)
{
	SnnMirrorHold *hold = palloc(sizeof(SnnMirrorHold));

	*hold = (SnnMirrorHold){{.func = end_hold, .arg = hold}};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &hold->end);
	return hold;
}

static SnnMirror *
take_hold(SnnMirrorHold *hold, SnnMirror *mirror)
{
	SnnHost host = snn_server_host(1);

	hold->mirrors = snn_array_reserve(&host, hold->mirrors, sizeof(SnnMirror *), hold->count,
									  &hold->capacity, hold->count + 1);
	hold->mirrors[hold->count++] = mirror;
	mirror->users++;
	return mirror;
}

static void
forget(SnnCache *cache, MirrorSlot *slot)
{
	cache->node_bytes -= slot->mirror->bytes;
	release(slot->mirror);
	snn_mirrors_delete_item(cache->mirrors, slot);
}

static bool
has_room(const SnnIndex *index)
{
	SnnCache *cache = index->cache;
	snn_mirrors_iterator iterator;

	if (index->vacuum_memory && cache->node_bytes >= index->vacuum_memory)
		return false;
	if (cache->node_bytes < SNN_CACHE_BYTES / 8 * 7)
		return true;
	if (++cache->mirror_misses < (uint64) PATIENCE * cache->mirrors->members)
		return false;
	cache->mirror_misses = 0;
	snn_mirrors_start_iterate(cache->mirrors, &iterator);
	for (MirrorSlot *slot; (slot = snn_mirrors_iterate(cache->mirrors, &iterator));)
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

static SnnMirror *
allocate(const SnnIndex *index, size_t count, bool kept)
{
	size_t centres = kept ? count * TYPEALIGN(8, index->space.stored_size) : 0;
	size_t sketches = sketches_size(index, count) + PG_CACHE_LINE_SIZE;
	size_t groups = index->keys.leading ? count * sizeof(SnnGroups) : 0;
	size_t bytes = MAXALIGN(sizeof(SnnMirror)) + groups +
				   count * (sizeof(SnnMirrorEntry) + 2 * sizeof(float)) +
				   (kept ? sketches + centres : 0);
	SnnMirror *mirror =
		MemoryContextAlloc(kept ? index->cache->context : CurrentMemoryContext, bytes);
	char *rest = (char *) mirror + MAXALIGN(sizeof(SnnMirror));

	*mirror = (SnnMirror){.bytes = bytes};
	mirror->groups = groups ? carve(&rest, groups) : NULL;
	mirror->entries = carve(&rest, count * sizeof(SnnMirrorEntry));
	mirror->radii = carve(&rest, count * sizeof(float));
	mirror->spreads = carve(&rest, count * sizeof(float));
	if (!kept)
		rest = mirror->sketch_memory = palloc(sketches);
	carve(&rest, -(uintptr_t) rest % PG_CACHE_LINE_SIZE);
	mirror->sketches = carve(&rest, sketches_size(index, count));
	mirror->centres = centres ? rest : NULL;
	return mirror;
}

/* These may grow while the page keeps its stamp. */
static void
copy_extents(const SnnIndex *index, Page page, SnnMirror *mirror)
{
	mirror->header = *snn_ball_header(page);
	for (int entry = 0; entry < mirror->header.count; entry++)
	{
		mirror->entries[entry].radius = snn_ball_numbers(index, page)[entry];
		mirror->radii[entry] = snn_half_float(mirror->entries[entry].radius);
	}
	if (mirror->groups)
		memcpy(mirror->groups, snn_ball_groups(index, page),
			   sizeof(SnnGroups) * mirror->header.count);
}

static SnnMirror *
copy_page(const SnnIndex *index, BlockNumber block, Page page)
{
	SnnCache *cache = index->cache;
	size_t count = snn_ball_header(page)->count;
	bool kept = !index->uncached && has_room(index);
	SnnMirror *mirror = allocate(index, count, kept);
	bool found;

	for (size_t entry = 0; entry < count; entry++)
	{
		mirror->entries[entry] = (SnnMirrorEntry){snn_ball_targets(index, page)[entry],
												  snn_leaf_locators(index, page)[entry],
												  .spread = snn_ball_spreads(index, page)[entry]};
		mirror->spreads[entry] = snn_half_float(mirror->entries[entry].spread);
	}
	copy_extents(index, page, mirror);
	memcpy(mirror->sketches, snn_leaf_blocks(index, page), sketches_size(index, count));
	if (kept)
	{
		snn_mirrors_insert(cache->mirrors, block, &found)->mirror = mirror;
		mirror->users = 1;
		cache->node_bytes += mirror->bytes;
	}
	return mirror;
}

static SnnMirror *
read_page(SnnIndex *index, const SnnBall *ball, uint64 stamp, MirrorSlot *slot)
{
	Buffer buffer = snn_ball_lock(index, ball, stamp, BUFFER_LOCK_SHARE);
	SnnMirror *mirror = slot ? slot->mirror : NULL;

	if (!buffer)
		return NULL;

	Page page = BufferGetPage(buffer);
	const SnnBallHeader *header = snn_ball_header(page);

	if (!mirror || mirror->header.stamp != header->stamp || mirror->header.count != header->count)
	{
		if (mirror)
			forget(index->cache, slot);
		mirror = copy_page(index, ball->block, page);
	}
	else if (mirror->header.generation != header->generation)
		copy_extents(index, page, mirror);
	UnlockReleaseBuffer(buffer);
	mirror->checked = stamp;
	return mirror;
}

SnnMirror *
snn_mirror_of(SnnIndex *index, const SnnBall *ball, uint64 stamp, SnnMirrorHold *hold)
{
	SnnCache *cache = index->cache;

	if (!cache->mirrors)
		cache->mirrors = snn_mirrors_create(cache->context, 16, NULL);

	MirrorSlot *slot = snn_mirrors_lookup(cache->mirrors, ball->block);
	SnnMirror *mirror = slot ? slot->mirror : NULL;

	if (!mirror || mirror->checked < stamp || mirror->header.stamp > stamp ||
		mirror->header.level != ball->level)
		mirror = read_page(index, ball, stamp, slot);
	return mirror && mirror->users > 0 ? take_hold(hold, mirror) : mirror;
}

void
snn_mirror_read_ahead(const SnnIndex *index, BlockNumber block)
{
	SnnCache *cache = index->cache;

	if (cache->read_ahead > 0 && !(cache->mirrors && snn_mirrors_lookup(cache->mirrors, block)))
		snn_page_read_ahead(index, block);
}

void
snn_mirror_drop_sketches(SnnMirror *mirror)
{
	if (mirror->sketch_memory)
		pfree(mirror->sketch_memory);
}

void
snn_mirror_keep_centre(const SnnSpace *space, SnnMirror *mirror, int entry, SnnValue centre)
{
	if (!mirror->centres)
		return;
	memcpy((void *) snn_mirror_centre(space, mirror, entry).data, centre.data, space->stored_size);
	mirror->entries[entry].has_centre = true;
}
