/* A tuple lock, since its holder may call a user's function, which may take other locks. */
#include "postgres.h"

#include "storage/lmgr.h"

#include "index/balls/shape_lock.h"
#include "index/storage/open.h"

void
snn_shape_lock(SnnIndex *index)
{
	ItemPointerData place;

	ItemPointerSet(&place, SNN_META_BLOCK, FirstOffsetNumber);
	LockTuple(index->relation, &place, ExclusiveLock);
	index->shape_locked = true;
	snn_index_refresh(index);
}

void
snn_shape_unlock(SnnIndex *index)
{
	ItemPointerData place;

	Assert(index->shape_locked);
	index->shape_locked = false;
	ItemPointerSet(&place, SNN_META_BLOCK, FirstOffsetNumber);
	UnlockTuple(index->relation, &place, ExclusiveLock);
}

void
snn_shape_wait(SnnIndex *index)
{
	snn_shape_lock(index);
	snn_shape_unlock(index);
}
