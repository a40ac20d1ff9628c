/* A tuple lock, which a waiter can be cancelled in, and an error releases. */
#include "postgres.h"

#include "storage/lmgr.h"

#include "index/balls/shape_lock.h"
#include "index/storage/open.h"
#include "index/storage/meta.h"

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

void
snn_shape_begin_sweep(SnnIndex *index)
{
	snn_shape_lock(index);

	SnnMetaUpdate update = snn_meta_begin_update(index);

	index->sweeps = ++update.page->sweeps;
	snn_meta_end_update(update);
	snn_shape_unlock(index);
}
