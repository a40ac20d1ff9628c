/*
 * A lone B-tree is read in instalments, so a wrong estimate costs little.  A bitmap comes whole.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relscan.h"
#include "catalog/pg_am_d.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/tidbitmap.h"
#include "utils/memutils.h"

#include "index/executor/prefilter.h"
#include "index/storage/index.h"

/* A row of a bitmap takes as long as so many of a B-tree. */
#define BITMAP_PRICE 3

#define MIN_MEMORY ((size_t) 16 << 20)

typedef enum Progress
{
	PROGRESS_NONE,
	PROGRESS_SOME,
	PROGRESS_ALL,
	PROGRESS_TOO_MANY
} Progress;

struct SnnPrefilter
{
	PlanState *source;
	Relation table;
	double estimate;
	MemoryContext context; /* of the set */
	Progress progress;
	SnnTidSet set;
};

SnnPrefilter *
snn_prefilter_begin(PlanState *source, Relation table, double rows)
{
	SnnPrefilter *filter = palloc(sizeof(SnnPrefilter));

	*filter = (SnnPrefilter){
		source, table, rows,
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn filter", ALLOCSET_DEFAULT_SIZES)};
	return filter;
}

static size_t
memory_limit(void)
{
	return Max((size_t) work_mem * 1024, MIN_MEMORY);
}

/* False if there are too many. */
static bool
make_room(SnnPrefilter *filter, size_t more)
{
	SnnIdSet *ids = &filter->set.members;

	if (ids->count + more <= ids->capacity)
		return true;
	if ((ids->count + more) * sizeof(uint64) > memory_limit())
	{
		filter->progress = PROGRESS_TOO_MANY;
		return false;
	}
	ids->capacity = Min(4 * (ids->count + more) + 500, memory_limit() / sizeof(uint64));
	ids->ids = ids->ids ? repalloc_huge(ids->ids, sizeof(uint64) * ids->capacity)
						: MemoryContextAllocHuge(filter->context, sizeof(uint64) * ids->capacity);
	return true;
}

static void
seal(SnnPrefilter *filter)
{
	MemoryContext caller = MemoryContextSwitchTo(filter->context);

	if (filter->progress != PROGRESS_TOO_MANY)
		filter->progress =
			snn_tid_set_seal(&filter->set, memory_limit()) ? PROGRESS_ALL : PROGRESS_TOO_MANY;
	MemoryContextSwitchTo(caller);
}

static void
read_btree(SnnPrefilter *filter, BitmapIndexScanState *source, double rows)
{
	PlanState *node = &source->ss.ps;
	SnnIdSet *ids = &filter->set.members;
	size_t before = ids->count;

	if (filter->progress == PROGRESS_NONE &&
		(node->chgParam || (source->biss_NumRuntimeKeys > 0 && !source->biss_RuntimeKeysReady)))
		ExecReScan(node);
	filter->progress = PROGRESS_SOME;

	/* A scan that gives its rows one by one is expected to know its table. */
	source->biss_ScanDesc->heapRelation = filter->table;
	if (node->instrument)
		InstrStartNode(node->instrument);
	while (filter->progress == PROGRESS_SOME && (double) ids->count < rows && make_room(filter, 1))
	{
		ItemPointer tid = index_getnext_tid(source->biss_ScanDesc, ForwardScanDirection);

		CHECK_FOR_INTERRUPTS();
		if (tid)
			ids->ids[ids->count++] = snn_tid_to_id(tid);
		else
			seal(filter);
	}
	if (node->instrument)
		InstrStopNode(node->instrument, (double) (ids->count - before));
}

/* A count below 0 stands for all rows. */
static bool
add_page(SnnPrefilter *filter, BlockNumber block, const OffsetNumber *offsets, int count)
{
	SnnIdSet *ids = &filter->set.members;

	CHECK_FOR_INTERRUPTS();
	if (!make_room(filter, Max(count, 1)))
		return false;
	if (count < 0)
		ids->ids[ids->count++] = (uint64) block << 16 | SNN_WHOLE_PAGE;
	for (int i = 0; i < count; i++)
		ids->ids[ids->count++] = (uint64) block << 16 | offsets[i];
	return true;
}

static void
read_bitmap(SnnPrefilter *filter)
{
	TIDBitmap *bitmap = (TIDBitmap *) MultiExecProcNode(filter->source);
#if PG_VERSION_NUM >= 180000
	TBMPrivateIterator *pages = tbm_begin_private_iterate(bitmap);
	OffsetNumber offsets[TBM_MAX_TUPLES_PER_PAGE];
	TBMIterateResult page;

	while (tbm_private_iterate(pages, &page) &&
		   add_page(filter, page.blockno, offsets,
					page.lossy ? -1 : tbm_extract_page_tuple(&page, offsets, lengthof(offsets))))
		;
	tbm_end_private_iterate(pages);
#else
	TBMIterator *pages = tbm_begin_iterate(bitmap);
	TBMIterateResult *page;

	while ((page = tbm_iterate(pages)) &&
		   add_page(filter, page->blockno, page->offsets, page->ntuples))
		;
	tbm_end_iterate(pages);
#endif
	tbm_free(bitmap);
	seal(filter);
}

static bool
is_btree(const PlanState *source)
{
	return IsA(source, BitmapIndexScanState) &&
		   ((const BitmapIndexScanState *) source)->biss_RelationDesc->rd_rel->relam ==
			   BTREE_AM_OID;
}

const SnnTidSet *
snn_prefilter_gather(SnnPrefilter *filter, double effort)
{
	if (filter->progress < PROGRESS_ALL && is_btree(filter->source))
		read_btree(filter, (BitmapIndexScanState *) filter->source, effort);
	else if (filter->progress < PROGRESS_ALL && BITMAP_PRICE * filter->estimate <= effort)
		read_bitmap(filter);
	return filter->progress == PROGRESS_ALL ? &filter->set : NULL;
}

void
snn_prefilter_rescan(SnnPrefilter *filter, Bitmapset *changed)
{
	if (changed)
		UpdateChangedParamSet(filter->source, changed);
	if (!filter->source->chgParam)
		return;
	MemoryContextReset(filter->context);
	filter->progress = PROGRESS_NONE;
	filter->set = (SnnTidSet){0};
}
