/* Makes sets of rows.  Each page gets as many bits as the fullest needs, so about one a row. */
#include "postgres.h"

#include "access/heapam.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"

#include "index/base/tid_set.h"

void
snn_tid_set_add_roots(SnnTidSet *set, Relation table, SnnIdSet *versions)
{
	OffsetNumber roots[MaxHeapTuplesPerPage];
	BlockNumber known = InvalidBlockNumber;

	snn_id_set_sort(versions);
	for (size_t i = 0; i < versions->count; i++)
	{
		BlockNumber block = (BlockNumber) (versions->ids[i] >> 16);

		if (block != known)
		{
			Buffer buffer = ReadBuffer(table, known = block);

			LockBuffer(buffer, BUFFER_LOCK_SHARE);
			heap_get_root_tuples(BufferGetPage(buffer), roots);
			UnlockReleaseBuffer(buffer);
			CHECK_FOR_INTERRUPTS();
		}

		OffsetNumber root = roots[(OffsetNumber) versions->ids[i] - FirstOffsetNumber];

		snn_id_set_add(&set->members, (uint64) block << 16 | (root ? root : SNN_WHOLE_PAGE));
	}
}

bool
snn_tid_set_seal(SnnTidSet *set, size_t memory)
{
	uint64 *ids = set->members.ids;
	size_t distinct = 0;
	BlockNumber first = MaxBlockNumber;
	BlockNumber last = 0;
	uint16 most = 0;

	for (size_t i = 0; i < set->members.count; i++)
	{
		first = Min(first, (BlockNumber) (ids[i] >> 16));
		last = Max(last, (BlockNumber) (ids[i] >> 16));
		most = Max(most, (uint16) (ids[i] + 1));
	}
	set->first_block = first;
	set->blocks = first <= last ? last - first + 1 : 0;
	set->stride = most + 1;

	uint64 size = ((uint64) set->blocks + 1) * set->stride / 8 + 1;

	if (size > memory)
		return false;
	set->bits = palloc_extended(size, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	for (size_t i = 0; i < set->members.count; i++)
	{
		bool whole = (uint16) ids[i] == SNN_WHOLE_PAGE;
		uint64 end = snn_tid_set_place(set, (BlockNumber) (ids[i] >> 16), (uint16) ids[i]) + 1;

		if (whole || !snn_tid_set_has(set, (BlockNumber) (ids[i] >> 16), (uint16) ids[i]))
			ids[distinct++] = ids[i];
		for (uint64 place = end - (whole ? set->stride : 1); place < end; place++)
			set->bits[place / 8] |= 1 << place % 8;
		set->has_whole_pages |= whole;
	}
	set->members.count = distinct;
	return true;
}

const SnnTidSet *
snn_tid_set_intersect(const SnnTidSet *a, const SnnTidSet *b)
{
	bool lists_a =
		b->has_whole_pages || (!a->has_whole_pages && a->members.count < b->members.count);
	const SnnIdSet *listed = &(lists_a ? a : b)->members;
	SnnTidSet *both = palloc0(sizeof(SnnTidSet));

	for (const uint64 *id = listed->ids; id < listed->ids + listed->count; id++)
		if ((uint16) *id == SNN_WHOLE_PAGE ||
			snn_tid_set_has(lists_a ? b : a, (BlockNumber) (*id >> 16), (uint16) *id))
			snn_id_set_add(&both->members, *id);
	snn_tid_set_seal(both, SIZE_MAX);
	return both;
}
