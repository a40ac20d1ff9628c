/* Keeps the server's heap of rows, and beside it the children whose next row is still unread. */
#include "postgres.h"

#include <math.h>

#include "executor/executor.h"
#include "lib/binaryheap.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "index/base/compat.h"
#include "index/executor/search_node.h"
#include "index/executor/merge.h"

typedef enum Stand
{
	STAND_ENDED,
	STAND_UNREAD,
	STAND_IN_HEAP
} Stand;

typedef struct Child
{
	Stand stand;
	SnnSearch *search; /* NULL if it is another kind of node */
	SnnPeek next;	   /* if unread */
	double distance;   /* of its row in the heap; NaN if that is not known */
} Child;

typedef struct SnnMerge
{
	MergeAppendState *node;
	MemoryContext context; /* of the joint search */
	SnnJointSearch joint;
	Child children[FLEXIBLE_ARRAY_MEMBER];
} SnnMerge;

static void
peek(SnnMerge *merge, int place)
{
	PlanState *node = merge->node->mergeplans[place];
	Child *child = &merge->children[place];

	child->stand = STAND_UNREAD;
	child->next = snn_search_node_merge(node) ? snn_search_node_peek(node, &child->search)
											  : (SnnPeek){-INFINITY};
}

static void
read_row(SnnMerge *merge, int place)
{
	MergeAppendState *node = merge->node;
	Child *child = &merge->children[place];

	node->ms_slots[place] = ExecProcNode(node->mergeplans[place]);
	if (TupIsNull(node->ms_slots[place]))
	{
		peek(merge, place);
		child->stand = child->next.awaits_joint ? STAND_UNREAD : STAND_ENDED;
		return;
	}
	child->stand = STAND_IN_HEAP;
	child->distance = child->search ? snn_search_node_distance(node->mergeplans[place]) : NAN;
	binaryheap_add(node->ms_heap, Int32GetDatum(place));
}

static void
widen_jointly(SnnMerge *merge)
{
	MemoryContext caller = MemoryContextSwitchTo(merge->context);
	SnnSearch **searches = palloc(sizeof(SnnSearch *) * merge->node->ms_nplans);
	int count = 0;

	for (int i = 0; i < merge->node->ms_nplans; i++)
		if (merge->children[i].search)
			searches[count++] = merge->children[i].search;
	snn_search_widen_jointly(&merge->joint, searches, count);
	MemoryContextSwitchTo(caller);
	for (int i = 0; i < merge->node->ms_nplans; i++)
		if (merge->children[i].stand == STAND_UNREAD)
			peek(merge, i);
}

/* The nearest unread child, if its row may come before all in the heap; else -1. */
static int
first_rival(const SnnMerge *merge)
{
	const Child *best = NULL;
	double least = INFINITY;

	for (const Child *each = merge->children; each < merge->children + merge->node->ms_nplans;
		 each++)
		if (each->stand == STAND_IN_HEAP && each->distance < least)
			least = each->distance;
		else if (each->stand == STAND_UNREAD &&
				 (!best || each->next.distance < best->next.distance))
			best = each;
	return best && best->next.distance <= least ? (int) (best - merge->children) : -1;
}

static void
start(SnnMerge *merge)
{
	const Bitmapset *wanted = snn_merge_node_children(merge->node);

	MemoryContextReset(merge->context);
	merge->joint = (SnnJointSearch){0};
	memset(merge->children, 0, sizeof(Child) * merge->node->ms_nplans);
	for (int place = -1; (place = bms_next_member(wanted, place)) >= 0;)
		peek(merge, place);
	merge->node->ms_initialized = true;
}

/* The node has no room for it, so its searches keep it. */
static SnnMerge **
place_of_merge(const MergeAppendState *node)
{
	SnnMerge **place = NULL;

	for (int i = 0; i < node->ms_nplans && !place; i++)
		place = snn_search_node_merge(node->mergeplans[i]);
	return place;
}

static TupleTableSlot *
next_row(PlanState *self)
{
	MergeAppendState *node = (MergeAppendState *) self;
	SnnMerge *merge = *place_of_merge(node);

	if (!node->ms_initialized)
		start(merge);
	else if (!binaryheap_empty(node->ms_heap))
		peek(merge, DatumGetInt32(binaryheap_remove_first(node->ms_heap)));
	for (int rival; (rival = first_rival(merge)) >= 0;)
	{
		CHECK_FOR_INTERRUPTS();
		if (merge->children[rival].next.awaits_joint)
			widen_jointly(merge);
		else
			read_row(merge, rival);
	}
	return binaryheap_empty(node->ms_heap)
			   ? ExecClearTuple(self->ps_ResultTupleSlot)
			   : node->ms_slots[DatumGetInt32(binaryheap_first(node->ms_heap))];
}

void
snn_merge_take_over(MergeAppendState *node)
{
	SnnMerge **place = place_of_merge(node);

	if (!place)
		return;
	*place = palloc0(sizeof(SnnMerge) + sizeof(Child) * node->ms_nplans);
	(*place)->node = node;
	(*place)->context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn merge", ALLOCSET_DEFAULT_SIZES);
	ExecSetExecProcNode(&node->ps, next_row);
}
