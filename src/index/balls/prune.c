/* Reads the table under the ball's lock, as a B-tree's deletion does, and writes one WAL record. */
#include "postgres.h"

#include "access/tableam.h"
#include "access/visibilitymap.h"

#include "index/balls/prune.h"
#include "index/base/compat.h"

typedef enum State
{
	STATE_ALIVE, /* or not asked about */
	STATE_DEAD,
	STATE_GONE
} State;

typedef struct Asker
{
	Relation table;
	BlockNumber blocks;
	IndexFetchTableData *fetch;
	TupleTableSlot *slot;
	Buffer map;
} Asker;

static bool
has_dead_pointer(Relation table, ItemPointer tid)
{
	Buffer buffer = ReadBuffer(table, ItemPointerGetBlockNumber(tid));
	OffsetNumber offset = ItemPointerGetOffsetNumber(tid);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	Page page = BufferGetPage(buffer);
	bool is_dead =
		offset <= PageGetMaxOffsetNumber(page) && ItemIdIsDead(PageGetItemId(page, offset));

	UnlockReleaseBuffer(buffer);
	return is_dead;
}

/* The fetch also prunes the table's page. */
static State
state_of(Asker *asker, uint64 id)
{
	ItemPointerData root = snn_id_to_tid(id);
	ItemPointerData version = root;
	bool call_again = false;
	bool all_dead = false;

	if (!ItemPointerIsValid(&root) || ItemPointerGetBlockNumber(&root) >= asker->blocks ||
		VM_ALL_VISIBLE(asker->table, ItemPointerGetBlockNumber(&root), &asker->map))
		return STATE_ALIVE;
	table_index_fetch_tuple(asker->fetch, &version, SnapshotSelf, asker->slot, &call_again,
							&all_dead);
	ExecClearTuple(asker->slot);
	return !all_dead							   ? STATE_ALIVE
		   : has_dead_pointer(asker->table, &root) ? STATE_GONE
												   : STATE_DEAD;
}

static void
ask_table(const SnnIndex *index, Relation table, Page page, const bool *suspects, int patience,
		  State *states)
{
	Asker asker = {table, RelationGetNumberOfBlocks(table), snn_table_fetch_begin(table),
				   table_slot_create(table, NULL)};
	int count = snn_ball_entries(page);
	int first = 0;
	int alive = 0;

	while (first < count && !suspects[first])
		first++;
	for (int i = 0; i < count; i++)
	{
		int entry = (first + i) % count;

		if (!suspects[entry] && (alive >= patience || snn_ball_entry_is_dead(index, page, entry)))
			continue;
		states[entry] = state_of(&asker, snn_ball_entry_id(index, page, entry));
		alive = states[entry] == STATE_ALIVE ? alive + 1 : 0;
	}
	if (asker.map)
		ReleaseBuffer(asker.map);
	ExecDropSingleTupleTableSlot(asker.slot);
	table_index_fetch_end(asker.fetch);
}

/* A mark leaves the generation: a reshape that overwrites it loses only a hint. */
int
snn_ball_prune(SnnIndex *index, Relation table, Buffer buffer, const bool *suspects, int patience)
{
	Page page = BufferGetPage(buffer);
	State states[SNN_MAX_LEAF_ROWS] = {STATE_ALIVE};
	SnnChange change = {NULL};
	int changes = 0;

	Assert(snn_ball_header(page)->level == 0);
	if (snn_table_is_heap(table))
		ask_table(index, table, page, suspects, patience, states);
	for (int entry = snn_ball_entries(page) - 1; entry >= 0; entry--)
	{
		/* A standby that still sees the row finds it in its own ball. */
		if (states[entry] == STATE_DEAD && entry >= snn_ball_header(page)->count)
			states[entry] = STATE_GONE;
		if (states[entry] == STATE_ALIVE ||
			(states[entry] == STATE_DEAD &&
			 (snn_ball_entry_is_dead(index, page, entry) || index->meta.version < 3)))
			continue;
		if (changes++ == 0)
		{
			change = snn_change_begin(index);
			page = snn_change_page(change, buffer, false);
		}
		if (states[entry] == STATE_GONE)
		{
			snn_ball_remove(index, page, entry);
			snn_ball_header(page)->generation++;
		}
		else
		{
			snn_ball_numbers(index, page)[entry] |= SNN_DEAD_BIT;
			snn_ball_header(page)->dead++;
		}
	}
	snn_change_commit(change);
	return changes;
}

void
snn_ball_prune_versions(SnnIndex *index, Relation table, Buffer buffer, const SnnWideSketch *sketch,
						int patience)
{
	Page page = BufferGetPage(buffer);
	bool suspects[SNN_MAX_LEAF_ROWS] = {false};
	bool any = patience > 0;

	for (int entry = 0; entry < snn_ball_entries(page); entry++)
	{
		SnnWideSketch other;

		snn_block_get(index->space.wide, snn_leaf_blocks(index, page), entry, &other);
		suspects[entry] = (patience > 0 && snn_ball_entry_is_dead(index, page, entry)) ||
						  memcmp(other.bits, sketch->bits, index->space.wide.bytes) == 0;
		any |= suspects[entry];
	}
	if (any)
		snn_ball_prune(index, table, buffer, suspects, patience);
}
