/*
 * All that differs between the versions of PostgreSQL, and every use of a structure that the server
 * keeps for itself.  For a new version, read this file and compat.c against its source.
 */
#ifndef SNN_INDEX_BASE_COMPAT_H
#define SNN_INDEX_BASE_COMPAT_H

#if PG_VERSION_NUM < 150000 || PG_VERSION_NUM >= 200000
#error "sketchnn supports PostgreSQL 15 to 19"
#endif

#include "access/genam.h"
#include "access/relscan.h"
#include "lib/dshash.h"
#include "nodes/execnodes.h"
#include "nodes/pathnodes.h"
#include "storage/buf_internals.h"
#include "storage/bufmgr.h"
#include "utils/guc.h"
#include "utils/rel.h"

/* Earlier versions have these declarations in headers that their users include anyway. */
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#endif

#include "core/base/simd.h"

/* Settings, relations and the catalog */

/* Servers before 15.8 and 16.4 lack it. */
#ifdef GUC_ALLOW_IN_PARALLEL
#define SNN_GUC_ALLOW_IN_PARALLEL GUC_ALLOW_IN_PARALLEL
#else
#define SNN_GUC_ALLOW_IN_PARALLEL 0
#endif

#if PG_VERSION_NUM >= 160000
#define SNN_FILE_OF(relation) ((relation)->rd_locator)
#define SNN_FILE_NUMBER_OF(relation) ((relation)->rd_locator.relNumber)
#else
#define SNN_FILE_OF(relation) ((relation)->rd_node)
#define SNN_FILE_NUMBER_OF(relation) ((relation)->rd_node.relNode)
#endif

/* A byte for a check hook to pass on as its "extra"; NULL if memory is short. */
extern void *snn_setting_note(void);

/* Whether a validated constraint keeps NULL out of a column. */
extern bool snn_column_is_not_null(Relation table, AttrNumber column);

extern bool snn_user_owns_relation(Oid relation);

/* Whether a table's TIDs name its own pages and their lines. */
extern bool snn_table_is_heap(Relation table);

/* Sets the search_path that the server gives the functions of an index during maintenance. */
extern void snn_restrict_search_path(void);

/* The collation provider that tells pg_trgm what a letter is, and its lower case. */
extern char snn_trigram_provider(void);

/* Nameless columns of these types. */
extern TupleDesc snn_tuple_descriptor(const Oid *types, int count);

extern void snn_vacuum_delay(void);

/* Names a tranche of locks in this backend.  For 0 it makes a new one. */
extern int snn_lock_tranche(int tranche, const char *name);

/* For keys that are compared as bytes. */
extern dshash_parameters snn_shared_hash_parameters(size_t key_size, size_t entry_size,
													int tranche);

/* Buffers and pages */

/* What pinning a shared buffer and reading its page's header will touch. */
static inline void
snn_buffer_prefetch(Buffer buffer)
{
	/* Pinning writes to a descriptor that other backends share.  On x86 the builtin only reads. */
#ifdef SNN_X86
	__asm__("prefetchw %0" : : "m"(*(const char *) GetBufferDescriptor(buffer - 1)));
#else
	__builtin_prefetch(GetBufferDescriptor(buffer - 1), 1);
#endif
	__builtin_prefetch(BufferGetBlock(buffer));
}

/* Takes no lock, so the answer is good for prefetching alone. */
extern bool snn_buffer_seems_to_hold(Buffer buffer, Relation relation, BlockNumber block);

/* Whether a pinned buffer has been used before, so that its page has not just been read in. */
extern bool snn_buffer_is_settled(Buffer buffer);

/* Pins a shared buffer if it holds that block of the main fork.  Never waits. */
extern bool snn_buffer_pin_recent(Buffer buffer, Relation relation, BlockNumber block);

/* Takes the share lock of a pinned shared buffer, unless a writer has or awaits the lock. */
extern bool snn_buffer_try_share_lock(Buffer buffer);

/* From 18 on, brings blocks into shared buffers by a read stream.  Before that it does nothing. */
extern void snn_blocks_stream(Relation relation, const BlockNumber *blocks, int count);

/* Adds a page of zeros, locked exclusively.  No other backend can extend a private relation. */
extern Buffer snn_buffer_extend(Relation relation, ForkNumber fork, bool is_private);

/* PageAddItem, for an index's page. */
extern OffsetNumber snn_page_add_item(Page page, const void *item, Size size, OffsetNumber offset,
									  bool overwrite);

/* Under old_snapshot_threshold, VACUUM may have removed rows that a snapshot should see. */
#if PG_VERSION_NUM < 170000
#define SNN_SNAPSHOTS_EXPIRE OldSnapshotThresholdActive()
#define SNN_CHECK_SNAPSHOT_AGE(snapshot, relation, page)                                           \
	TestForOldSnapshot(snapshot, relation, page)
#else
#define SNN_SNAPSHOTS_EXPIRE false
#define SNN_CHECK_SNAPSHOT_AGE(snapshot, relation, page) ((void) 0)
#endif

/* Scans */

extern IndexScanDesc snn_index_scan_begin(Relation table, Relation index, Snapshot snapshot,
										  int keys, int orders);

/* Counts a search in the statistics and for EXPLAIN. */
extern void snn_index_scan_count(IndexScanDesc scan);

extern IndexFetchTableData *snn_table_fetch_begin(Relation table);

/* Moves a heap's fetch to a block, if the shared buffer holds that.  This spares it a look-up. */
extern void snn_heap_fetch_move(IndexFetchTableData *fetch, BlockNumber block, Buffer buffer);

/*
 * Before 17, a B-tree descends from its root for each value of an array.  This looks values up in
 * its first column with one descent for all that follow each other on a leaf, and visits their TIDs
 * under that leaf's lock.  It moves the values that it has left to a scan to the front, and counts
 * them.  type is the operator family's for them.
 */
typedef void (*SnnTidVisitor)(void *context, ItemPointer tid);
extern int snn_btree_look_up(Relation table, Relation index, Snapshot snapshot, Oid type,
							 Datum *values, int count, SnnTidVisitor visit, void *context);

/* A count below 0 stands for all rows of the page.  False ends the visit. */
typedef bool (*SnnBitmapVisitor)(void *context, BlockNumber block, const OffsetNumber *offsets,
								 int count);
extern void snn_bitmap_visit(TIDBitmap *bitmap, SnnBitmapVisitor visit, void *context);

/* The server's plan nodes */

/* Does what an ordered index scan does before its first row: computes its query, and opens. */
extern IndexScanDesc snn_index_node_start(IndexScanState *node);

/* Has it ask the index again, although that has once had no row. */
extern void snn_index_node_resume(IndexScanState *node);

/* The expression that it orders by. */
extern ExprState *snn_index_node_ordering(const IndexScanState *node);

/* Whether a node is a bitmap scan of one B-tree. */
extern bool snn_is_btree_bitmap_node(const PlanState *node);

/* Starts such a node, and returns its scan, from which the TIDs can be taken one by one. */
extern IndexScanDesc snn_bitmap_node_start(PlanState *node, Relation table);

/* A set of a node's scan tuples, by some columns.  It keeps their copies in that context. */
extern TupleHashTable snn_tuple_hash_table(ScanState *node, int count, AttrNumber *columns,
										   const Oid *equalities, Oid *collations,
										   MemoryContext tuples);

/* The caller's own number beside a tuple of that set. */
extern double *snn_tuple_hash_number(TupleHashTable table, TupleHashEntry entry);

/* The places of the children that pruning leaves for the current parameters. */
extern const Bitmapset *snn_merge_node_children(MergeAppendState *node);

/* Whether a scan reads no table, but is handed a row to recheck after a concurrent update. */
extern bool snn_scan_node_rechecks(const ScanState *node);

/* Whether a node scans a heap, and its row is surely the root of its HOT chain. */
extern bool snn_scan_node_is_at_root(const PlanState *node);

/* The planner */

/* Has a function called for each table, once its indexes are known and before it has paths. */
extern void snn_hook_tables(void (*hook)(PlannerInfo *root, RelOptInfo *table));

/* The expressions that a pathkey sorts by, and that use a relation, which may be a partition. */
extern List *snn_sorted_expressions(PathKey *key, Relids relation);

extern bool snn_pathkey_ascends(const PathKey *key);

/* From 18 on, the clause says that apart from its operator. */
extern void snn_sort_clause_set_direction(SortGroupClause *clause, bool descends);

/* It belongs to no equivalence class. */
extern PathKey *snn_ascending_pathkey(Oid family);

/* Whether this is the ordered subquery that the server tries for min or max.  It has no upper
 * relations. */
extern bool snn_is_min_max_query(const PlannerInfo *root);

/* Whether a table's own conditions name a row by a unique index. */
extern bool snn_table_has_one_row(PlannerInfo *root, RelOptInfo *table);

/* A nested loop that needs no outer relation, with no Materialize or Memoize. */
extern NestPath *snn_nested_loop(PlannerInfo *root, RelOptInfo *join, JoinType type,
								 JoinPathExtraData *extra, Path *outer, Path *inner, List *order);

/* Makes the Vars of a partitioned table those of one of its partitions, or of a join of them. */
extern Node *snn_translate_to_child(PlannerInfo *root, Node *expression, RelOptInfo *child);

/* By a setting such as enable_seqscan. */
extern double snn_disabled_nodes(const Path *path);
#define snn_path_is_disabled(path) (snn_disabled_nodes(path) > 0)

extern void snn_path_disable(Path *path);

/* Makes an index path lose to any other, even a disabled one.  Returns its cost. */
extern Cost snn_index_path_forbid(IndexPath *path);

#endif
