/* The hints are a dynamic shared segment, which the first backend that needs it makes. */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "storage/dsm.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/resowner.h"

#include "index/storage/hints.h"

#define OWN_HINTS (1U << 17)
#define HINTS_A_BUFFER 4
#define MOST_HINTS (1U << 24)

/* Small enough for the spare room in the server's own shared memory. */
typedef struct Anchor
{
	pg_atomic_flag is_claimed;
	pg_atomic_uint32 handle;
} Anchor;

static Buffer own_hints[OWN_HINTS];

SnnHints snn_hints = {own_hints, OWN_HINTS - 1};

static Anchor *
find_anchor(void)
{
	bool exists;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);

	Anchor *anchor = ShmemInitStruct("sketchnn hints", sizeof(Anchor), &exists);

	if (!exists)
	{
		pg_atomic_init_flag(&anchor->is_claimed);
		pg_atomic_init_u32(&anchor->handle, DSM_HANDLE_INVALID);
	}
	LWLockRelease(AddinShmemInitLock);
	return anchor;
}

static uint32
shared_count(void)
{
	return pg_nextpower2_32(HINTS_A_BUFFER * Min((uint32) NBuffers, MOST_HINTS / HINTS_A_BUFFER));
}

/* A container may have little shared memory to give, which must not fail a query. */
static dsm_segment *
try_to_map(dsm_handle handle)
{
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	uint32 holdoffs = InterruptHoldoffCount;
	dsm_segment *volatile segment = NULL;

	/* Without an owner, the mapping lasts as long as the backend. */
	CurrentResourceOwner = NULL;
	PG_TRY();
	{
		segment = handle != DSM_HANDLE_INVALID
					  ? dsm_attach(handle)
					  : dsm_create(sizeof(Buffer) * shared_count(), DSM_CREATE_NULL_IF_MAXSEGMENTS);
	}
	PG_CATCH();
	{
		CurrentResourceOwner = owner;
		MemoryContextSwitchTo(caller);
		if (ERRCODE_TO_CATEGORY(geterrcode()) != ERRCODE_INSUFFICIENT_RESOURCES)
			PG_RE_THROW();
		FlushErrorState();
		InterruptHoldoffCount = holdoffs;
	}
	PG_END_TRY();
	CurrentResourceOwner = owner;
	return segment;
}

static void
detach(dsm_segment *segment, Datum unused)
{
	snn_hints = (SnnHints){own_hints, OWN_HINTS - 1};
}

void
snn_hints_attach(void)
{
	static Anchor *anchor;
	static bool has_tried;

	if (has_tried || !IsUnderPostmaster)
		return;
	if (!anchor)
		anchor = find_anchor();

	dsm_handle handle = pg_atomic_read_u32(&anchor->handle);

	if (handle == DSM_HANDLE_INVALID && !pg_atomic_test_set_flag(&anchor->is_claimed))
		return;
	has_tried = true;

	dsm_segment *segment = try_to_map(handle);

	if (!segment)
		return;
	if (handle == DSM_HANDLE_INVALID)
	{
		dsm_pin_segment(segment);
		pg_atomic_write_u32(&anchor->handle, dsm_segment_handle(segment));
	}
	on_dsm_detach(segment, detach, 0);
	snn_hints = (SnnHints){dsm_segment_address(segment), shared_count() - 1};
}
