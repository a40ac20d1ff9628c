/* Goes through the visited balls again, in their order, until it has met all the dead rows. */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "index/balls/prune.h"
#include "index/search/dead_rows.h"
#include "index/storage/meta.h"

/* In the first round, so many live rows in a row end the look around a dead one. */
#define PATIENCE 8

/* That grows by this factor with each round, and so do the first balls that are pruned unasked. */
#define GROWTH 3

/* Returns how many there are. */
static int
find_suspects(const SnnIndex *index, Page page, const SnnIdSet *dead, bool *suspects)
{
	const SnnBallHeader *header = snn_ball_header(page);
	int found = 0;

	for (int entry = 0; header->level == 0 && entry < header->count; entry++)
	{
		suspects[entry] = snn_id_set_has(dead, snn_ball_entry_id(index, page, entry));
		found += suspects[entry];
	}
	return found;
}

bool
snn_prune_dead_rows(const SnnSource *source, Relation table, SnnIdSet *dead, int round)
{
	SnnIndex *index = source->request->index;
	double reach = fmin(pow(GROWTH, round), SNN_MAX_LEAF_ROWS);
	bool suspects[SNN_MAX_LEAF_ROWS];
	size_t found = 0;
	int pruned = 0;

	snn_meta_raise_version(index);
	snn_id_set_sort(dead);
	for (size_t i = 0; i < source->balls.count && (found < dead->count || (double) i + 1 < reach);
		 i++)
	{
		CHECK_FOR_INTERRUPTS();

		Buffer buffer = snn_ball_lock_page(index, (BlockNumber) (source->balls.ids[i] >> 32),
										   BUFFER_LOCK_EXCLUSIVE);
		Page page = BufferGetPage(buffer);
		int own = find_suspects(index, page, dead, suspects);

		if (snn_ball_header(page)->level == 0 && (own > 0 || (double) i + 1 < reach))
			pruned += snn_ball_prune(index, table, buffer, suspects, (int) (PATIENCE * reach));
		found += own;
		UnlockReleaseBuffer(buffer);
	}
	return pruned > 0;
}
