/* An open index: its metapage, its space, and this backend's cache of what never changes. */
#ifndef SNN_INDEX_STORAGE_INDEX_H
#define SNN_INDEX_STORAGE_INDEX_H

#include "datatype/timestamp.h"
#include "storage/buf.h"
#include "utils/rel.h"
#include "utils/snapshot.h"

#include "core/buckets/split.h"
#include "index/columns/column.h"
#include "index/columns/keys.h"
#include "index/storage/format.h"

typedef struct SnnCache SnnCache;
typedef struct SnnTableValues SnnTableValues;

/* Offsets from the start of a leaf or a ball. */
typedef struct SnnLeafLayout
{
	int capacity;
	int own_capacity;	/* of a ball at level 0, without its guests */
	int inner_capacity; /* of a ball above level 0 */
	int blocks;
	int locators;
	int sketches; /* 0 at width 0 */
	int targets;  /* only in a ball, where the 16-bit numbers follow them */
	int codes;	  /* only with key columns */
} SnnLeafLayout;

/* Since the index was opened. */
typedef struct SnnIndexCounts
{
	int64 pages;
	int64 pivot_distances; /* to pivots and centroids */
} SnnIndexCounts;

typedef struct SnnIndex
{
	Relation relation;
	ForkNumber fork;
	bool building;	   /* nobody else sees the pages, and they are logged at the end */
	bool uncached;	   /* its cache is its own, so all that it knows has just been read */
	Snapshot snapshot; /* of a scan */
	bool skips_dead;   /* a scan on a primary */
	BufferAccessStrategy strategy; /* of a VACUUM */
	size_t vacuum_memory;		   /* 0 unless in a VACUUM */
	TimestampTz deadline;		   /* of an insert's work on the shape; 0 for none */
	bool shape_locked;			   /* by this backend, through this structure */
	MemoryContext context;
	SnnColumn *column;
	SnnKeys keys;
	SnnCache *cache;
	SnnMeta meta;
	SnnBallMeta balls;
	SnnUnrankedPages unranked[2];
	uint32 spared_bits;
	uint32 signatures[SNN_MAX_COLUMNS];
	uint32 sweeps;
	float reach;
	bool values_in_table;
	bool by_leaves;
	bool spills;
	SnnTableValues *table_values; /* once one has been read there */

	/* Valid once meta.slot_bits is set. */
	SnnSpace space;
	SnnLeafLayout leaf;
	SnnPivotSet pivots;
	void *scratch; /* for the space */

	BlockNumber item_target; /* where a build puts the next item */
	SnnIndexCounts counts;
} SnnIndex;

extern __attribute__((noreturn)) void snn_report_corruption(const SnnIndex *index,
															BlockNumber block, const char *detail);

/* Checks for interrupts, and in VACUUM sleeps as the cost delay asks.  Hold no lock. */
extern void snn_index_pause(const SnnIndex *index);

static inline bool
snn_index_has_values(const SnnIndex *index)
{
	return index->meta.slot_bits != 0;
}

static inline bool
snn_index_has_balls(const SnnIndex *index)
{
	return index->meta.layout == SNN_LAYOUT_BALLS;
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

	BlockIdSet(&tid.ip_blkid, (BlockNumber) (id >> 16));
	tid.ip_posid = (OffsetNumber) id;
	return tid;
}

#endif
