/* The hints are a dynamic shared segment. */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "index/base/shared_memory.h"
#include "index/storage/hints.h"

#define OWN_HINTS (1U << 17)
#define HINTS_A_BUFFER 4
#define MOST_HINTS (1U << 24)

static Buffer own_hints[OWN_HINTS];
static bool has_tried;

SnnHints snn_hints = {own_hints, OWN_HINTS - 1};

static void
detach(dsm_segment *segment, Datum unused)
{
	snn_hints = (SnnHints){own_hints, OWN_HINTS - 1};
}

static void
attach(void *unused)
{
	uint32 count =
		pg_nextpower2_32(HINTS_A_BUFFER * Min((uint32) NBuffers, MOST_HINTS / HINTS_A_BUFFER));

	has_tried = true;

	SnnAnchor *anchor = snn_anchor_lock();
	dsm_segment *segment =
		anchor->hints ? dsm_attach(anchor->hints) : dsm_create(sizeof(Buffer) * count, 0);

	if (!anchor->hints)
	{
		dsm_pin_segment(segment);
		anchor->hints = dsm_segment_handle(segment);
	}
	snn_anchor_unlock();
	if (!segment)
		return;
	on_dsm_detach(segment, detach, 0);
	snn_hints = (SnnHints){dsm_segment_address(segment), count - 1};
}

void
snn_hints_attach(void)
{
	if (!has_tried)
		snn_try_shared(attach, NULL);
}

Buffer
snn_hint_pin(Relation relation, BlockNumber block)
{
	Buffer buffer = snn_hint(relation, block);

	if (snn_buffer_pin_recent(buffer, relation, block))
		return buffer;
	buffer = ReadBuffer(relation, block);
	snn_hint_set(relation, block, buffer);
	return buffer;
}
