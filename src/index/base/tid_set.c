/* Makes a set's bits.  Each page gets as many as the fullest needs, so about one for each row. */
#include "postgres.h"

#include "index/base/tid_set.h"

bool
snn_tid_set_seal(SnnTidSet *set, size_t memory)
{
	const uint64 *ids = set->members.ids;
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

		for (uint64 place = end - (whole ? set->stride : 1); place < end; place++)
			set->bits[place / 8] |= 1 << place % 8;
		set->has_whole_pages |= whole;
	}
	return true;
}
