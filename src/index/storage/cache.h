/*
 * What a backend remembers of an index between statements.  Nothing in it needs invalidating:
 * it is immutable on disk, an estimate, or checked against a page before it is relied on.
 */
#ifndef SNN_INDEX_STORAGE_CACHE_H
#define SNN_INDEX_STORAGE_CACHE_H

#include "lib/ilist.h"

#include "index/base/compat.h"
#include "index/storage/index.h"

/* For all indexes together, between statements: all that is kept, and its nodes and balls. */
#define SNN_CACHE_BYTES ((size_t) 6656 << 10)
#define SNN_CACHED_NODE_BYTES ((size_t) 6144 << 10)

#define SNN_SPREAD_ROWS 24

typedef struct SnnNode SnnNode;

/* A link as last seen.  If it says leaf, that leaf may have been split since. */
typedef struct SnnSlot
{
	SnnNode *child; /* once loaded */
	SnnLink link;
	SnnOwner owner;
	SnnRegion region;
	const SnnValue *centroid; /* of its side of the split above; NULL for the root */
} SnnSlot;

struct SnnNode
{
	SnnSplit split;
	SnnSlot slots[2];
};

struct SnnCache
{
	dlist_node member;
	Oid index;
	Oid file; /* SET TABLESPACE copies a build to a file that a rollback may discard */
	uint64 build_id;
	int users;
	MemoryContext context;
	size_t bytes; /* of that, when it was last given up */

	const void *shift;
	const void *encoder;
	SnnPivotSet pivots;
	uint32 keys_as_built; /* a bit for each column without a signature that has been found so */

	/* The first nodes that were loaded stay.  The others pass, when nobody uses the cache. */
	MemoryContext nodes;
	size_t node_bytes; /* or those of the cached balls */
	SnnSlot root;
	MemoryContext passing_nodes;
	struct SnnPassingNode *latest_passing;
	size_t passing_bytes;

	struct snn_cached_balls_hash *cached_balls; /* see balls/cached_ball.h */
	uint64 walks;

	/* Between some rows, when the index had so many. */
	double pair_distances[SNN_SPREAD_ROWS * (SNN_SPREAD_ROWS - 1) / 2];
	int pairs;
	double sampled_rows;

	BlockNumber blocks;		  /* the index has at least so many */
	BlockNumber table_blocks; /* the table has had so many */
	int inline_batches;		  /* of rows, whose values are not looked for in TOAST */
	int read_ahead;			  /* so many more prefetched pages are also asked of the kernel */
};

/* Finds or makes the cache for the index's metapage, and holds it while index->context lives. */
extern void snn_cache_attach(SnnIndex *index);

/* Starts again from index->meta, as a build must once its tree is complete. */
extern void snn_cache_forget_nodes(SnnIndex *index);

/* Memory for the child of a slot, and so many bytes after it. */
extern SnnNode *snn_cache_add_node(const SnnIndex *index, SnnSlot *slot, size_t more);

/* Forgets the passing nodes if there are very many.  The caller holds no pointer to any. */
extern void snn_cache_trim(SnnIndex *index);

/* The node_bytes of all this backend's caches, which only this call changes. */
extern size_t snn_cached_bytes;
extern void snn_cache_count(SnnCache *cache, int64 bytes);

/* All of them, the most recently used first. */
extern dlist_head snn_caches;

#endif
