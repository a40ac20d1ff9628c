/* The areas are dynamic and pinned, and an anchor in the server's own memory names them. */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "index/base/shared_memory.h"

/* Any lightweight lock holds interrupts off, so those that an error leaves are the work's own. */
bool
snn_try_shared(void (*work)(void *context), void *context)
{
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	volatile bool is_done = false;

	if (!IsUnderPostmaster || InterruptHoldoffCount > 0)
		return false;
	CurrentResourceOwner = NULL;
	PG_TRY();
	{
		work(context);
		is_done = true;
	}
	PG_CATCH();
	{
		CurrentResourceOwner = owner;
		MemoryContextSwitchTo(caller);
		if (ERRCODE_TO_CATEGORY(geterrcode()) != ERRCODE_INSUFFICIENT_RESOURCES)
			PG_RE_THROW();
		LWLockReleaseAll();
		FlushErrorState();
	}
	PG_END_TRY();
	CurrentResourceOwner = owner;
	return is_done;
}

SnnAnchor *
snn_anchor_lock(void)
{
	bool exists;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);

	SnnAnchor *anchor = ShmemInitStruct("sketchnn", sizeof(SnnAnchor), &exists);

	if (!exists)
		*anchor = (SnnAnchor){0};
	return anchor;
}

void
snn_anchor_unlock(void)
{
	LWLockRelease(AddinShmemInitLock);
}
