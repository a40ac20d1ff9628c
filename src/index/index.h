/* An open index: its metapage, its space, and this backend's cache of what never changes. */
#ifndef SNN_INDEX_H
#define SNN_INDEX_H

#include "utils/rel.h"

#include "core/split.h"
#include "index/column.h"
#include "index/format.h"

typedef struct SnnCache SnnCache;

/* Offsets from the start of a leaf page. */
typedef struct SnnLeafLayout
{
	int capacity;
	int locators;
	int sketches; /* 0 at width 0 */
} SnnLeafLayout;

typedef struct SnnIndex
{
	Relation relation;
	ForkNumber fork;
	bool building; /* nobody else sees the pages, and they are logged at the end */
	bool uncached; /* its cache is its own, so all that it knows has just been read */
	MemoryContext context;
	SnnColumn *column;
	SnnCache *cache;
	SnnMeta meta;

	/* Valid once meta.slot_bits is set. */
	SnnSpace space;
	SnnLeafLayout leaf;
	SnnPivotSet pivots;
	void *scratch; /* for the space */

	BlockNumber item_target; /* where a build puts the next item */
	int64 pages_read;
} SnnIndex;

/* The index lives in the current memory context, and needs no closing. */
extern SnnIndex *snn_index_open(Relation relation);

/* The same, without what this backend remembers of the index. */
extern SnnIndex *snn_index_open_uncached(Relation relation);

/* An index whose pages are yet to be written. */
extern SnnIndex *snn_index_begin_build(Relation relation, ForkNumber fork);

/* Reads the metapage again. */
extern void snn_index_refresh(SnnIndex *index);

/*
 * Fixes the length and trains and stores the shape, from values of that length, of which there
 * may be none.  Changes index->meta, but not the metapage.
 */
extern void snn_index_add_shape(SnnIndex *index, int length, const SnnValue *values, int count);

/* The row for a stored value, with its narrow sketch. */
extern SnnRow snn_index_row(const SnnIndex *index, SnnValue stored, uint64 id, void *scratch);

/* Trains the space's filter on rows in random order, and stores it. */
extern SnnLocator snn_index_add_filter(SnnIndex *index, const SnnHost *host, const SnnRow *rows,
									   size_t count);

/* Loads the parts of the space that index->meta names. */
extern void snn_index_load_space(SnnIndex *index);

extern __attribute__((noreturn)) void snn_report_corruption(const SnnIndex *index,
															BlockNumber block, const char *detail);

static inline bool
snn_index_has_values(const SnnIndex *index)
{
	return index->meta.slot_bits != 0;
}

static inline uint64
snn_tid_to_id(const ItemPointerData *tid)
{
	return (uint64) ItemPointerGetBlockNumberNoCheck(tid) << 16 | tid->ip_posid;
}

static inline ItemPointerData
snn_id_to_tid(uint64 id)
{
	ItemPointerData tid;

	ItemPointerSet(&tid, (BlockNumber) (id >> 16), (OffsetNumber) id);
	return tid;
}

#endif
