/* A backend's caches of indexes. */
#include "postgres.h"

#include "utils/memutils.h"

#include "index/storage/cache.h"
#include "index/storage/hints.h"

#define MOST_PASSING_BYTES ((size_t) 64 << 20)

typedef struct SnnPassingNode
{
	struct SnnPassingNode *earlier;
	SnnSlot *slot;
	SnnNode node;
} SnnPassingNode;

dlist_head snn_caches = DLIST_STATIC_INIT(snn_caches);
size_t snn_cached_bytes;

static size_t all_bytes;

void
snn_cache_count(SnnCache *cache, int64 bytes)
{
	cache->node_bytes += bytes;
	snn_cached_bytes += bytes;
}

static void
drop(SnnCache *cache)
{
	snn_cache_count(cache, -(int64) cache->node_bytes);
	all_bytes -= cache->bytes;
	dlist_delete(&cache->member);
	MemoryContextDelete(cache->context);
}

static void
forget_passing_nodes(SnnCache *cache)
{
	for (; cache->latest_passing; cache->latest_passing = cache->latest_passing->earlier)
		cache->latest_passing->slot->child = NULL;
	if (cache->passing_nodes)
		MemoryContextDelete(cache->passing_nodes);
	cache->passing_nodes = NULL;
	cache->passing_bytes = 0;
}

static void
reset_tree(SnnCache *cache, const SnnMeta *meta)
{
	forget_passing_nodes(cache);
	if (cache->nodes)
	{
		MemoryContextDelete(cache->nodes);
		snn_cache_count(cache, -(int64) cache->node_bytes);
	}
	cache->nodes = NULL;
	cache->root = (SnnSlot){.link = meta->root, .region.one_sketch = meta->width == 0};
}

static MemoryContext
node_context(const SnnCache *cache)
{
	return GenerationContextCreate(cache->context, "sketchnn nodes", 0, ALLOCSET_DEFAULT_INITSIZE,
								   256 << 10);
}

/* The children of a passing node must pass too, so once one does, all do. */
SnnNode *
snn_cache_add_node(const SnnIndex *index, SnnSlot *slot, size_t more)
{
	SnnCache *cache = index->cache;

	if (index->uncached || (!cache->passing_nodes && snn_cached_bytes < SNN_CACHED_NODE_BYTES))
	{
		cache->nodes = cache->nodes ? cache->nodes : node_context(cache);
		snn_cache_count(cache, index->uncached ? 0 : (int64) (sizeof(SnnPassingNode) + more));
		return MemoryContextAlloc(cache->nodes, sizeof(SnnNode) + more);
	}
	cache->passing_nodes = cache->passing_nodes ? cache->passing_nodes : node_context(cache);

	SnnPassingNode *passing = MemoryContextAlloc(cache->passing_nodes, sizeof(*passing) + more);

	*passing = (SnnPassingNode){cache->latest_passing, slot};
	cache->latest_passing = passing;
	cache->passing_bytes += sizeof(*passing) + more;
	return &passing->node;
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
	reset_tree(cache, &index->meta);
	return cache;
}

static SnnCache *
find_or_create(const SnnIndex *index)
{
	Oid oid = RelationGetRelid(index->relation);
	Oid file = SNN_FILE_NUMBER_OF(index->relation);
	dlist_mutable_iter iterator;

	dlist_foreach_modify (iterator, &snn_caches)
	{
		SnnCache *cache = dlist_container(SnnCache, member, iterator.cur);

		if (cache->index == oid && cache->file == file && cache->build_id == index->meta.build_id)
		{
			dlist_move_head(&snn_caches, &cache->member);
			return cache;
		}
		if (cache->index == oid && cache->users == 0)
			drop(cache);
	}

	SnnCache *cache = create(index, TopMemoryContext);

	dlist_push_head(&snn_caches, &cache->member);
	return cache;
}

/* Only here are caches dropped, so of many that a statement uses in turn, the same ones stay. */
static void
detach(void *argument)
{
	SnnCache *cache = argument;

	if (--cache->users > 0)
		return;
	forget_passing_nodes(cache);
	all_bytes -= cache->bytes;
	all_bytes += cache->bytes = MemoryContextMemAllocated(cache->context, true);
	for (dlist_node *node = snn_caches.head.prev;
		 all_bytes > SNN_CACHE_BYTES && node != &snn_caches.head;)
	{
		SnnCache *oldest = dlist_container(SnnCache, member, node);

		node = node->prev;
		if (oldest->users == 0)
			drop(oldest);
	}
}

void
snn_cache_attach(SnnIndex *index)
{
	snn_hints_attach();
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
	if (index->cache->passing_bytes > MOST_PASSING_BYTES && index->cache->users == 1)
		forget_passing_nodes(index->cache);
}
