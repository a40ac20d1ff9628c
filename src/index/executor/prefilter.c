/*
 * A lone B-tree is read in instalments, so a wrong estimate costs little.  A bitmap comes whole.
 */
#include "postgres.h"

#include "access/genam.h"
#include "executor/executor.h"
#include "executor/instrument.h"
#include "miscadmin.h"
#include "nodes/tidbitmap.h"
#include "utils/memutils.h"

#include "index/base/compat.h"
#include "index/base/costs.h"
#include "index/base/server_host.h"
#include "index/executor/prefilter.h"
#include "index/storage/index.h"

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
	IndexScanDesc btree;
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

/* False if there are too many. */
static bool
make_room(SnnPrefilter *filter, size_t more)
{
	SnnIdSet *ids = &filter->set.members;

	if (ids->count + more <= ids->capacity)
		return true;
	if ((ids->count + more) * sizeof(uint64) > snn_search_memory())
	{
		filter->progress = PROGRESS_TOO_MANY;
		return false;
	}
	ids->capacity = Min(4 * (ids->count + more) + 500, snn_search_memory() / sizeof(uint64));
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
			snn_tid_set_seal(&filter->set, snn_search_memory()) ? PROGRESS_ALL : PROGRESS_TOO_MANY;
	MemoryContextSwitchTo(caller);
}

static void
read_btree(SnnPrefilter *filter, double rows)
{
	PlanState *node = filter->source;
	SnnIdSet *ids = &filter->set.members;
	size_t before = ids->count;

	if (filter->progress == PROGRESS_NONE)
		filter->btree = snn_bitmap_node_start(node, filter->table);
	filter->progress = PROGRESS_SOME;
	if (node->instrument)
		InstrStartNode(node->instrument);
	while (filter->progress == PROGRESS_SOME && (double) ids->count < rows && make_room(filter, 1))
	{
		ItemPointer tid = index_getnext_tid(filter->btree, ForwardScanDirection);

		CHECK_FOR_INTERRUPTS();
		if (tid)
			ids->ids[ids->count++] = snn_tid_to_id(tid);
		else
			seal(filter);
	}
	if (node->instrument)
		InstrStopNode(node->instrument, (double) (ids->count - before));
}

static bool
add_page(void *context, BlockNumber block, const OffsetNumber *offsets, int count)
{
	SnnPrefilter *filter = context;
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

	snn_bitmap_visit(bitmap, add_page, filter);
	tbm_free(bitmap);
	seal(filter);
}

const SnnTidSet *
snn_prefilter_gather(SnnPrefilter *filter, double effort)
{
	if (filter->progress < PROGRESS_ALL && snn_is_btree_bitmap_node(filter->source))
		read_btree(filter, effort);
	else if (filter->progress < PROGRESS_ALL &&
			 snn_run_costs.bitmap_price * filter->estimate <= effort)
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
