/* Each version's way to do what compat.h declares. */
#include "postgres.h"

#include <math.h>

#include "access/heapam.h"
#include "access/nbtree.h"
#include "access/relscan.h"
#include "access/xact.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_database.h"
#include "commands/vacuum.h"
#include "executor/execPartition.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "optimizer/appendinfo.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#if PG_VERSION_NUM >= 180000
#include "storage/read_stream.h"
#endif

#include "index/base/compat.h"

/* Above disable_cost, so that it holds with sequential scans turned off. */
#define FORBIDDEN_COST 1e30

void *
snn_setting_note(void)
{
#if PG_VERSION_NUM >= 160000
	return guc_malloc(LOG, 1);
#else
	return malloc(1);
#endif
}

bool
snn_column_is_not_null(Relation table, AttrNumber column)
{
#if PG_VERSION_NUM >= 180000
	return TupleDescCompactAttr(table->rd_att, column - 1)->attnullability == ATTNULLABLE_VALID;
#else
	return TupleDescAttr(table->rd_att, column - 1)->attnotnull;
#endif
}

bool
snn_user_owns_relation(Oid relation)
{
#if PG_VERSION_NUM >= 160000
	return object_ownercheck(RelationRelationId, relation, GetUserId());
#else
	return pg_class_ownercheck(relation, GetUserId());
#endif
}

bool
snn_table_is_heap(Relation table)
{
	return table->rd_tableam == GetHeapamTableAmRoutine();
}

void
snn_restrict_search_path(void)
{
#if PG_VERSION_NUM >= 170000
	RestrictSearchPath();
#endif
}

char
snn_trigram_provider(void)
{
	char provider = COLLPROVIDER_LIBC;

#if PG_VERSION_NUM >= 180000
	HeapTuple database = SearchSysCache1(DATABASEOID, ObjectIdGetDatum(MyDatabaseId));

	if (!HeapTupleIsValid(database))
		elog(ERROR, "cache lookup failed for database %u", MyDatabaseId);
	provider = ((Form_pg_database) GETSTRUCT(database))->datlocprovider;
	ReleaseSysCache(database);
#endif
	return provider;
}

TupleDesc
snn_tuple_descriptor(const Oid *types, int count)
{
	TupleDesc columns = CreateTemplateTupleDesc(count);

	for (int i = 0; i < count; i++)
		TupleDescInitEntry(columns, (AttrNumber) (i + 1), NULL, types[i], -1, 0);
#if PG_VERSION_NUM >= 190000
	TupleDescFinalize(columns);
#endif
	return columns;
}

void
snn_vacuum_delay(void)
{
#if PG_VERSION_NUM >= 180000
	vacuum_delay_point(false);
#else
	vacuum_delay_point();
#endif
}

int
snn_lock_tranche(int tranche, const char *name)
{
#if PG_VERSION_NUM >= 190000
	return tranche ? tranche : LWLockNewTrancheId(name);
#else
	tranche = tranche ? tranche : LWLockNewTrancheId();
	LWLockRegisterTranche(tranche, name);
	return tranche;
#endif
}

dshash_parameters
snn_shared_hash_parameters(size_t key_size, size_t entry_size, int tranche)
{
#if PG_VERSION_NUM >= 170000
	return (dshash_parameters){key_size,	   entry_size,	  dshash_memcmp,
							   dshash_memhash, dshash_memcpy, tranche};
#else
	return (dshash_parameters){key_size, entry_size, dshash_memcmp, dshash_memhash, tranche};
#endif
}

bool
snn_buffer_seems_to_hold(Buffer buffer, Relation relation, BlockNumber block)
{
	if (buffer <= 0)
		return false;

	const volatile BufferTag *tag = &GetBufferDescriptor(buffer - 1)->tag;

#if PG_VERSION_NUM >= 160000
	return tag->blockNum == block && tag->relNumber == SNN_FILE_NUMBER_OF(relation) &&
		   tag->dbOid == MyDatabaseId;
#else
	return tag->blockNum == block && tag->rnode.relNode == SNN_FILE_NUMBER_OF(relation) &&
		   tag->rnode.dbNode == MyDatabaseId;
#endif
}

static uint64
buffer_state(Buffer buffer)
{
#if PG_VERSION_NUM >= 190000
	return pg_atomic_read_u64(&GetBufferDescriptor(buffer - 1)->state);
#else
	return pg_atomic_read_u32(&GetBufferDescriptor(buffer - 1)->state);
#endif
}

bool
snn_buffer_is_settled(Buffer buffer)
{
	return BUF_STATE_GET_USAGECOUNT(buffer_state(buffer)) > 1;
}

/* Only a full look-up raises a buffer's usage count on every version, so a low count takes one. */
bool
snn_buffer_pin_recent(Buffer buffer, Relation relation, BlockNumber block)
{
	if (buffer <= 0 || BUF_STATE_GET_USAGECOUNT(buffer_state(buffer)) <= 1 ||
		!ReadRecentBuffer(SNN_FILE_OF(relation), MAIN_FORKNUM, block, buffer))
		return false;
	pgstat_count_buffer_read(relation);
	pgstat_count_buffer_hit(relation);
	return true;
}

bool
snn_buffer_try_share_lock(Buffer buffer)
{
#if PG_VERSION_NUM >= 190000
	/* There is no call for this.  A writer that comes between the look and the lock is waited for.
	 */
	if (buffer_state(buffer) & (BM_LOCK_VAL_EXCLUSIVE | BM_LOCK_HAS_WAITERS))
		return false;
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	return true;
#else
	return LWLockConditionalAcquire(BufferDescriptorGetContentLock(GetBufferDescriptor(buffer - 1)),
									LW_SHARED);
#endif
}

#if PG_VERSION_NUM >= 180000
typedef struct BlockList
{
	const BlockNumber *next;
	const BlockNumber *end;
} BlockList;

static BlockNumber
next_listed_block(ReadStream *stream, void *context, void *unused)
{
	BlockList *list = context;

	return list->next < list->end ? *list->next++ : InvalidBlockNumber;
}
#endif

void
snn_blocks_stream(Relation relation, const BlockNumber *blocks, int count)
{
#if PG_VERSION_NUM >= 180000
	BlockList list = {blocks, blocks + count};
	ReadStream *stream =
		read_stream_begin_relation(READ_STREAM_FULL | READ_STREAM_USE_BATCHING, NULL, relation,
								   MAIN_FORKNUM, next_listed_block, &list, 0);

	for (Buffer buffer; (buffer = read_stream_next_buffer(stream, NULL));)
		ReleaseBuffer(buffer);
	read_stream_end(stream);
#endif
}

Buffer
snn_buffer_extend(Relation relation, ForkNumber fork, bool is_private)
{
#if PG_VERSION_NUM >= 160000
	return ExtendBufferedRel(BMR_REL(relation), fork, NULL,
							 EB_LOCK_FIRST | (is_private ? EB_SKIP_EXTENSION_LOCK : 0));
#else
	bool shared = !is_private && !RELATION_IS_LOCAL(relation);

	if (shared)
		LockRelationForExtension(relation, ExclusiveLock);

	/* Locked before anyone can see it, so that VACUUM never offers it as free. */
	Buffer buffer = ReadBufferExtended(relation, fork, P_NEW, RBM_ZERO_AND_LOCK, NULL);

	if (shared)
		UnlockRelationForExtension(relation, ExclusiveLock);
	return buffer;
#endif
}

OffsetNumber
snn_page_add_item(Page page, const void *item, Size size, OffsetNumber offset, bool overwrite)
{
	return PageAddItem(page, (char *) item, size, offset, overwrite, false);
}

IndexScanDesc
snn_index_scan_begin(Relation table, Relation index, Snapshot snapshot, int keys, int orders)
{
#if PG_VERSION_NUM >= 190000
	return index_beginscan(table, index, snapshot, NULL, keys, orders, SO_NONE);
#elif PG_VERSION_NUM >= 180000
	return index_beginscan(table, index, snapshot, NULL, keys, orders);
#else
	return index_beginscan(table, index, snapshot, keys, orders);
#endif
}

void
snn_index_scan_count(IndexScanDesc scan)
{
	pgstat_count_index_scan(scan->indexRelation);
#if PG_VERSION_NUM >= 180000
	if (scan->instrument)
		scan->instrument->nsearches++;
#endif
}

IndexFetchTableData *
snn_table_fetch_begin(Relation table)
{
#if PG_VERSION_NUM >= 190000
	return table_index_fetch_begin(table, SO_NONE);
#else
	return table_index_fetch_begin(table);
#endif
}

/* These are the steps of heapam_index_fetch_tuple when it moves to another page. */
void
snn_heap_fetch_move(IndexFetchTableData *fetch, BlockNumber block, Buffer buffer)
{
	IndexFetchHeapData *heap = (IndexFetchHeapData *) fetch;

	Assert(snn_table_is_heap(fetch->rel));
	if (heap->xs_cbuf == buffer || !snn_buffer_pin_recent(buffer, fetch->rel, block))
		return;
	if (BufferIsValid(heap->xs_cbuf))
		ReleaseBuffer(heap->xs_cbuf);
	heap->xs_cbuf = buffer;
#if PG_VERSION_NUM >= 190000
	heap->xs_blk = block;
	heap_page_prune_opt(fetch->rel, buffer, &heap->xs_vmbuffer, false);
#else
	heap_page_prune_opt(fetch->rel, buffer);
#endif
}

#if PG_VERSION_NUM < 170000
/* For a key that no other leaf can have. */
static void
visit_matches(Relation index, BTScanInsert key, Page page, SnnTidVisitor visit, void *context)
{
	OffsetNumber low = P_FIRSTDATAKEY(BTPageGetOpaque(page));
	OffsetNumber end = PageGetMaxOffsetNumber(page) + 1;

	for (OffsetNumber high = end, middle; low < high;)
		if (_bt_compare(index, key, page, middle = low + (high - low) / 2) > 0)
			low = middle + 1;
		else
			high = middle;
	for (; low < end && _bt_compare(index, key, page, low) == 0; low++)
	{
		IndexTuple entry = (IndexTuple) PageGetItem(page, PageGetItemId(page, low));

		if (!BTreeTupleIsPosting(entry))
			visit(context, &entry->t_tid);
		else
			for (int i = 0; i < BTreeTupleGetNPosting(entry); i++)
				visit(context, BTreeTupleGetPostingN(entry, i));
	}
}

static bool
ends_on_leaf(Relation index, BTScanInsert key, Page page)
{
	return P_RIGHTMOST(BTPageGetOpaque(page)) || _bt_compare(index, key, page, P_HIKEY) < 0;
}

static bool
begins_on_leaf(Relation index, BTScanInsert key, Page page)
{
	OffsetNumber first = P_FIRSTDATAKEY(BTPageGetOpaque(page));

	return first <= PageGetMaxOffsetNumber(page) && _bt_compare(index, key, page, first) > 0;
}

int
snn_btree_look_up(Relation table, Relation index, Snapshot snapshot, Oid type, Datum *values,
				  int count, SnnTidVisitor visit, void *context)
{
	Oid compare =
		get_opfamily_proc(index->rd_opfamily[0], index->rd_opcintype[0], type, BTORDER_PROC);
	BTScanInsert key = _bt_mkscankey(index, NULL);
	int left = 0;

	/* A scan takes the locks that these need, and tests the snapshot's age. */
	if (IsolationIsSerializable() || SNN_SNAPSHOTS_EXPIRE || !OidIsValid(compare))
		return count;
	_bt_metaversion(index, &key->heapkeyspace, &key->allequalimage);
	key->keysz = 1;
	ScanKeyEntryInitialize(key->scankeys, index->rd_indoption[0] << SK_BT_INDOPTION_SHIFT, 1,
						   InvalidStrategy, type, index->rd_indcollation[0], compare, 0);
	for (int next = 0; next < count;)
	{
		Buffer leaf;

		CHECK_FOR_INTERRUPTS();
		key->scankeys->sk_argument = values[next];
#if PG_VERSION_NUM >= 160000
		_bt_freestack(_bt_search(index, table, key, &leaf, BT_READ, snapshot));
#else
		_bt_freestack(_bt_search(index, key, &leaf, BT_READ, snapshot));
#endif
		if (!BufferIsValid(leaf))
			return 0;

		Page page = BufferGetPage(leaf);

		if (!ends_on_leaf(index, key, page))
			values[left++] = values[next++];
		else
			do
			{
				visit_matches(index, key, page, visit, context);
				key->scankeys->sk_argument = ++next < count ? values[next] : 0;
			} while (next < count && begins_on_leaf(index, key, page) &&
					 ends_on_leaf(index, key, page));
		_bt_relbuf(index, leaf);
	}
	return left;
}
#else
int
snn_btree_look_up(Relation table, Relation index, Snapshot snapshot, Oid type, Datum *values,
				  int count, SnnTidVisitor visit, void *context)
{
	return count;
}
#endif

void
snn_bitmap_visit(TIDBitmap *bitmap, SnnBitmapVisitor visit, void *context)
{
#if PG_VERSION_NUM >= 180000
	TBMPrivateIterator *pages = tbm_begin_private_iterate(bitmap);
	OffsetNumber offsets[TBM_MAX_TUPLES_PER_PAGE];
	TBMIterateResult page;

	while (tbm_private_iterate(pages, &page) &&
		   visit(context, page.blockno, offsets,
				 page.lossy ? -1 : tbm_extract_page_tuple(&page, offsets, lengthof(offsets))))
		;
	tbm_end_private_iterate(pages);
#else
	TBMIterator *pages = tbm_begin_iterate(bitmap);
	TBMIterateResult *page;

	while ((page = tbm_iterate(pages)) &&
		   visit(context, page->blockno, page->offsets, page->ntuples))
		;
	tbm_end_iterate(pages);
#endif
}

IndexScanDesc
snn_index_node_start(IndexScanState *node)
{
	if (node->ss.ps.chgParam || (node->iss_NumRuntimeKeys > 0 && !node->iss_RuntimeKeysReady))
		ExecReScan(&node->ss.ps);
	if (node->iss_ScanDesc)
		return node->iss_ScanDesc;

	Assert(node->iss_NumScanKeys == 0 && node->iss_NumOrderByKeys == 1);
	node->iss_ScanDesc = snn_index_scan_begin(node->ss.ss_currentRelation, node->iss_RelationDesc,
											  node->ss.ps.state->es_snapshot, 0, 1);
#if PG_VERSION_NUM >= 190000
	node->iss_ScanDesc->instrument = node->iss_Instrument;
#elif PG_VERSION_NUM >= 180000
	node->iss_ScanDesc->instrument = &node->iss_Instrument;
#endif
	index_rescan(node->iss_ScanDesc, NULL, 0, node->iss_OrderByKeys, 1);
	return node->iss_ScanDesc;
}

void
snn_index_node_resume(IndexScanState *node)
{
	node->iss_ReachedEnd = false;
}

ExprState *
snn_index_node_ordering(const IndexScanState *node)
{
	return linitial(node->indexorderbyorig);
}

bool
snn_is_btree_bitmap_node(const PlanState *node)
{
	return IsA(node, BitmapIndexScanState) &&
		   ((const BitmapIndexScanState *) node)->biss_RelationDesc->rd_rel->relam == BTREE_AM_OID;
}

IndexScanDesc
snn_bitmap_node_start(PlanState *node, Relation table)
{
	BitmapIndexScanState *bitmap = castNode(BitmapIndexScanState, node);

	if (node->chgParam || (bitmap->biss_NumRuntimeKeys > 0 && !bitmap->biss_RuntimeKeysReady))
		ExecReScan(node);

	/* A scan that gives its rows one by one is expected to know its table. */
	bitmap->biss_ScanDesc->heapRelation = table;
	return bitmap->biss_ScanDesc;
}

TupleHashTable
snn_tuple_hash_table(ScanState *node, int count, AttrNumber *columns, const Oid *equalities,
					 Oid *collations, MemoryContext tuples)
{
	TupleDesc row = node->ss_ScanTupleSlot->tts_tupleDescriptor;
	MemoryContext scratch = node->ps.ps_ExprContext->ecxt_per_tuple_memory;
	Oid *functions;
	FmgrInfo *hashes;

	execTuplesHashPrepare(count, equalities, &functions, &hashes);
#if PG_VERSION_NUM >= 180000
	return BuildTupleHashTable(&node->ps, row, &TTSOpsVirtual, count, columns, functions, hashes,
							   collations, 32, sizeof(double), CurrentMemoryContext, tuples,
							   scratch, false);
#else
	return BuildTupleHashTableExt(&node->ps, row, count, columns, functions, hashes, collations, 32,
								  0, CurrentMemoryContext, tuples, scratch, false);
#endif
}

double *
snn_tuple_hash_number(TupleHashTable table, TupleHashEntry entry)
{
#if PG_VERSION_NUM >= 180000
	return TupleHashEntryGetAdditional(table, entry);
#else
	if (!entry->additional)
		entry->additional = MemoryContextAllocZero(table->tablecxt, sizeof(double));
	return entry->additional;
#endif
}

const Bitmapset *
snn_merge_node_children(MergeAppendState *node)
{
	if (!node->ms_valid_subplans)
#if PG_VERSION_NUM >= 180000
		node->ms_valid_subplans = ExecFindMatchingSubPlans(node->ms_prune_state, false, NULL);
#else
		node->ms_valid_subplans = ExecFindMatchingSubPlans(node->ms_prune_state, false);
#endif
	return node->ms_valid_subplans;
}

bool
snn_scan_node_rechecks(const ScanState *node)
{
	const EPQState *recheck = node->ps.state->es_epq_active;
	Index place = ((const Scan *) node->ps.plan)->scanrelid - 1;

	return recheck && (recheck->relsubs_slot[place] || recheck->relsubs_rowmark[place] ||
					   recheck->relsubs_done[place]);
}

bool
snn_scan_node_is_at_root(const PlanState *node)
{
	if (!IsA(node, SeqScanState) && !IsA(node, IndexScanState) && !IsA(node, BitmapHeapScanState))
		return false;

	TupleTableSlot *slot = ((const ScanState *) node)->ss_ScanTupleSlot;

	return TTS_IS_BUFFERTUPLE(slot) && !HeapTupleIsHeapOnly(((HeapTupleTableSlot *) slot)->tuple);
}

static void (*table_hook)(PlannerInfo *root, RelOptInfo *table);

#if PG_VERSION_NUM >= 190000
static build_simple_rel_hook_type earlier_table_hook;

static void
on_table(PlannerInfo *root, RelOptInfo *table, RangeTblEntry *entry)
{
	if (earlier_table_hook)
		earlier_table_hook(root, table, entry);
	table_hook(root, table);
}

#define TABLE_HOOK build_simple_rel_hook
#else
static get_relation_info_hook_type earlier_table_hook;

static void
on_table(PlannerInfo *root, Oid id, bool inherited, RelOptInfo *table)
{
	if (earlier_table_hook)
		earlier_table_hook(root, id, inherited, table);
	table_hook(root, table);
}

#define TABLE_HOOK get_relation_info_hook
#endif

void
snn_hook_tables(void (*hook)(PlannerInfo *root, RelOptInfo *table))
{
	table_hook = hook;
	earlier_table_hook = TABLE_HOOK;
	TABLE_HOOK = on_table;
}

List *
snn_sorted_expressions(PathKey *key, Relids relation)
{
	List *expressions = NIL;

#if PG_VERSION_NUM >= 180000
	EquivalenceMemberIterator members;
	EquivalenceMember *member;

	setup_eclass_member_iterator(&members, key->pk_eclass, relation);
	while ((member = eclass_member_iterator_next(&members)))
	{
#else
	ListCell *cell;

	foreach (cell, key->pk_eclass->ec_members)
	{
		EquivalenceMember *member = lfirst(cell);
#endif
		if (bms_is_subset(relation, member->em_relids))
			expressions = lappend(expressions, member->em_expr);
	}
	return expressions;
}

#if PG_VERSION_NUM >= 180000
#define DIRECTION pk_cmptype
#define ASCENDING COMPARE_LT
#else
#define DIRECTION pk_strategy
#define ASCENDING BTLessStrategyNumber
#endif

bool
snn_pathkey_ascends(const PathKey *key)
{
	return key->DIRECTION == ASCENDING;
}

void
snn_sort_clause_set_direction(SortGroupClause *clause, bool descends)
{
#if PG_VERSION_NUM >= 180000
	clause->reverse_sort = descends;
#endif
}

PathKey *
snn_ascending_pathkey(Oid family)
{
	PathKey *key = makeNode(PathKey);

	key->pk_opfamily = family;
	key->DIRECTION = ASCENDING;
	return key;
}

bool
snn_is_min_max_query(const PlannerInfo *root)
{
	const char *name =
		root->processed_tlist ? linitial_node(TargetEntry, root->processed_tlist)->resname : NULL;

	return root->parent_root && name && strcmp(name, "agg_target") == 0;
}

bool
snn_table_has_one_row(PlannerInfo *root, RelOptInfo *table)
{
#if PG_VERSION_NUM >= 190000
	return relation_has_unique_index_for(root, table, NIL, NULL);
#else
	return relation_has_unique_index_for(root, table, NIL, NIL, NIL);
#endif
}

NestPath *
snn_nested_loop(PlannerInfo *root, RelOptInfo *join, JoinType type, JoinPathExtraData *extra,
				Path *outer, Path *inner, List *order)
{
	JoinCostWorkspace costs;

#if PG_VERSION_NUM >= 190000
	initial_cost_nestloop(root, &costs, type, PGS_NESTLOOP_PLAIN | PGS_CONSIDER_NONPARTIAL, outer,
						  inner, extra);
#else
	initial_cost_nestloop(root, &costs, type, outer, inner, extra);
#endif
	return create_nestloop_path(root, join, type, &costs, extra, outer, inner, extra->restrictlist,
								order, NULL);
}

Node *
snn_translate_to_child(PlannerInfo *root, Node *expression, RelOptInfo *child)
{
#if PG_VERSION_NUM >= 160000
	return adjust_appendrel_attrs_multilevel(root, expression, child, child->top_parent);
#else
	return adjust_appendrel_attrs_multilevel(root, expression, child->relids,
											 child->top_parent_relids);
#endif
}

double
snn_disabled_nodes(const Path *path)
{
#if PG_VERSION_NUM >= 180000
	return path->disabled_nodes;
#else
	return floor(path->total_cost / disable_cost);
#endif
}

void
snn_path_disable(Path *path)
{
#if PG_VERSION_NUM >= 180000
	path->disabled_nodes++;
#else
	path->startup_cost += disable_cost;
	path->total_cost += disable_cost;
#endif
}

Cost
snn_index_path_forbid(IndexPath *path)
{
#if PG_VERSION_NUM >= 180000
	path->path.disabled_nodes = PG_INT32_MAX / 4;
#endif
	return FORBIDDEN_COST;
}
