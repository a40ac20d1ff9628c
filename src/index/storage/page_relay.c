/*
 * Only with no page in hand does it wait for one.  Any further page must be in its usual buffer and
 * free at once, so no writer waits for it behind a read.  Pages are locked in block order.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/base/compat.h"
#include "index/base/server_host.h"
#include "index/storage/page_relay.h"

/* Two batches are locked at once; the server allows 200 locks. */
#define BATCH_PAGES 64
#define FEWEST_FOR_THREADS 8
#define PAGES_A_TURN 4
#define PREFETCH_AHEAD 6

typedef struct Batch
{
	int count;
	Buffer buffers[BATCH_PAGES];
	size_t numbers[BATCH_PAGES];
} Batch;

typedef struct Run
{
	const SnnRelay *relay;
	Batch *in_work;
	Batch *spare;
	size_t next;
	bool failed;
} Run;

/* No more than a backend's share of the buffers. */
static int
batch_size(void)
{
	return Min(BATCH_PAGES, NBuffers / MaxBackends / 2);
}

static bool
can_use_threads(const SnnIndex *index, int threads)
{
	return threads > 1 && !RelationUsesLocalBuffers(index->relation) &&
		   batch_size() >= FEWEST_FOR_THREADS && snn_scan_threads(threads) > 1;
}

static void
take_page(Run *run, Batch *batch, Buffer buffer)
{
	size_t number = run->next++;

	if (!snn_page_has_items(run->relay->index, buffer))
	{
		UnlockReleaseBuffer(buffer);
		return;
	}
	batch->buffers[batch->count] = buffer;
	batch->numbers[batch->count++] = number;
}

static void
take_free_pages(Run *run, Batch *batch, int most)
{
	const SnnRelay *relay = run->relay;

	while (batch->count < most && run->next < relay->count)
	{
		if (run->next + PREFETCH_AHEAD < relay->count)
			snn_page_prefetch(relay->index, relay->first + run->next + PREFETCH_AHEAD);

		Buffer buffer = snn_page_pin_recent(relay->index, relay->first + run->next);

		if (!buffer)
			return;
		if (!snn_buffer_try_share_lock(buffer))
		{
			ReleaseBuffer(buffer);
			relay->index->counts.pages--;
			return;
		}
		take_page(run, batch, buffer);
	}
}

/* The server finds its latest lock and pin soonest. */
static void
release(Batch *batch)
{
	while (batch->count > 0)
		UnlockReleaseBuffer(batch->buffers[--batch->count]);
}

/* An error must not leave the parallel region, so it is kept until the threads are done. */
static void
refill_spare(void *context)
{
	Run *run = context;

	PG_TRY();
	{
		release(run->spare);
		take_free_pages(run, run->spare, batch_size());
	}
	PG_CATCH();
	{
		run->failed = true;
	}
	PG_END_TRY();
}

static void
work_on(void *context, size_t begin, size_t end, int thread)
{
	const Run *run = context;
	const Batch *batch = run->in_work;

	for (size_t i = begin; i < end; i++)
		run->relay->work(run->relay->context, batch->numbers[i], BufferGetPage(batch->buffers[i]),
						 i + 1 < (size_t) batch->count ? BufferGetPage(batch->buffers[i + 1])
													   : NULL);
}

void
snn_relay_run(const SnnRelay *relay)
{
	Batch batches[2];
	Run run = {relay, &batches[0], &batches[1]};
	bool has_threads = can_use_threads(relay->index, relay->threads);

	batches[0].count = batches[1].count = 0;
	while (run.in_work->count > 0 || run.next < relay->count)
	{
		Batch *done = run.in_work;

		if (done->count == 0)
		{
			release(run.spare);
			CHECK_FOR_INTERRUPTS();

			Buffer buffer = snn_page_pin(relay->index, relay->first + run.next);

			LockBuffer(buffer, BUFFER_LOCK_SHARE);
			take_page(&run, done, buffer);
			take_free_pages(&run, done,
							has_threads ? Min(batch_size(), 2 * FEWEST_FOR_THREADS) : 0);
		}
		if (done->count >= FEWEST_FOR_THREADS)
			snn_scan_parallel_for(relay->threads, done->count, PAGES_A_TURN, work_on, refill_spare,
								  &run);
		else
		{
			release(run.spare);
			if (done->count == 1 && run.next < relay->count)
				relay->work(relay->context, done->numbers[0], BufferGetPage(done->buffers[0]),
							snn_page_prefetch(relay->index, relay->first + run.next));
			else
				work_on(&run, 0, done->count, 0);
		}
		if (run.failed)
			PG_RE_THROW();
		run.in_work = run.spare;
		run.spare = done;
	}
	release(run.spare);
}
