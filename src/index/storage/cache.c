/* A backend's caches of indexes, most recently used first. */
#include "postgres.h"

#include "storage/bufmgr.h"
#include "utils/memutils.h"

#include "index/storage/cache.h"

static dlist_head caches = DLIST_STATIC_INIT(caches);

static void
drop(SnnCache *cache)
{
	dlist_delete(&cache->member);
	MemoryContextDelete(cache->context);
}

/* Drops the caches of this index's earlier builds, and the least recently used past the limit. */
static void
evict(Oid rebuilt)
{
	size_t total = 0;
	dlist_mutable_iter iterator;

	dlist_foreach_modify (iterator, &caches)
	{
		SnnCache *cache = dlist_container(SnnCache, member, iterator.cur);
		size_t bytes = MemoryContextMemAllocated(cache->context, true);

		if (cache->users == 0 && (cache->index == rebuilt || total + bytes > SNN_CACHE_BYTES))
			drop(cache);
		else
			total += bytes;
	}
}

static void
reset_tree(SnnCache *cache, const SnnMeta *meta)
{
	MemoryContextReset(cache->nodes);
	cache->node_bytes = 0;
	cache->root = (SnnSlot){.link = meta->root, .region.one_sketch = meta->width == 0};
}

static SnnCache *
create(const SnnIndex *index, MemoryContext parent)
{
	MemoryContext context =
		AllocSetContextCreate(parent, "sketchnn index cache", ALLOCSET_SMALL_SIZES);
	SnnCache *cache = MemoryContextAllocZero(context, sizeof(SnnCache));

	cache->index = RelationGetRelid(index->relation);
	cache->file = SNN_FILE_NUMBER_OF(index->relation);
	cache->build_id = index->meta.build_id;
	cache->context = context;
	cache->nodes =
		GenerationContextCreate(context, "sketchnn nodes", 0, ALLOCSET_DEFAULT_INITSIZE, 1 << 20);
	reset_tree(cache, &index->meta);
	return cache;
}

static SnnCache *
find_or_create(const SnnIndex *index)
{
	Oid oid = RelationGetRelid(index->relation);
	Oid file = SNN_FILE_NUMBER_OF(index->relation);
	dlist_iter iterator;

	dlist_foreach (iterator, &caches)
	{
		SnnCache *cache = dlist_container(SnnCache, member, iterator.cur);

		if (cache->index == oid && cache->file == file && cache->build_id == index->meta.build_id)
		{
			dlist_move_head(&caches, &cache->member);
			return cache;
		}
	}
	evict(oid);

	SnnCache *cache = create(index, TopMemoryContext);

	dlist_push_head(&caches, &cache->member);
	return cache;
}

static void
detach(void *argument)
{
	((SnnCache *) argument)->users--;
}

void
snn_cache_attach(SnnIndex *index)
{
	if (index->uncached)
	{
		index->cache = create(index, index->context);
		return;
	}

	MemoryContextCallback *callback =
		MemoryContextAlloc(index->context, sizeof(MemoryContextCallback));

	index->cache = find_or_create(index);
	index->cache->users++;
	*callback = (MemoryContextCallback){.func = detach, .arg = index->cache};
	MemoryContextRegisterResetCallback(index->context, callback);
}

void
snn_cache_forget_nodes(SnnIndex *index)
{
	reset_tree(index->cache, &index->meta);
}

void
snn_cache_trim(SnnIndex *index)
{
	static size_t checked_bytes;
	SnnCache *cache = index->cache;

	if (cache->node_bytes > SNN_CACHE_BYTES && cache->users == 1 && !cache->cached_balls)
		reset_tree(cache, &index->meta);
	if (cache->node_bytes / (SNN_CACHE_BYTES / 16) != checked_bytes)
		evict(InvalidOid);
	checked_bytes = cache->node_bytes / (SNN_CACHE_BYTES / 16);
}

void
snn_cache_count_blocks(SnnIndex *index)
{
	SnnCache *cache = index->cache;

	cache->blocks = RelationGetNumberOfBlocks(index->relation);
	if (!RelationUsesLocalBuffers(index->relation))
		snn_hints_reserve(&cache->hints, cache->context, cache->blocks);
}
