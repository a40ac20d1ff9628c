/* The threads work on copies of a batch of pages. */
#include "postgres.h"

#include "miscadmin.h"

#include "core/buckets/centroid.h"
#include "core/buckets/hosts.h"
#include "index/balls/ball.h"
#include "index/build/guests.h"

#define BALLS_A_BATCH 128

/* The search for hosts takes about so much for each row of a run, in one such part of the memory.
 */
#define RUN_BYTES_A_ROW 200
#define RUN_SHARE 12

typedef struct Batch
{
	const SnnBuild *build;
	const SnnWrittenBalls *balls;
	const SnnRow *guests;
	uint32 *order; /* of the guests, by ball */
	size_t *ends;  /* of each ball's part of that, after a 0 */
	size_t count;
	size_t listed[BALLS_A_BATCH];
	PGAlignedBlock pages[BALLS_A_BATCH];
} Batch;

size_t
snn_build_choose_hosts(SnnBuild *build, const SnnRegions *regions, const SnnWrittenBalls *balls,
					   SnnRow *rows, size_t count)
{
	size_t run = Min(snn_rows_a_run(regions, count), build->memory / RUN_SHARE / RUN_BYTES_A_ROW);
	SnnAssignment *hosts = palloc(sizeof(SnnAssignment) * run);
	size_t kept = 0;

	for (size_t begin = 0; begin < count; begin += run)
	{
		run = Min(run, count - begin);
		snn_choose_hosts(&build->host, &build->index->space, rows + begin, run, balls->centroids,
						 regions, hosts);
		for (size_t i = 0; i < run; i++)
		{
			SnnRow guest = rows[begin + i];

			CHECK_FOR_INTERRUPTS();
			guest.ball = hosts[i].ball;
			if (hosts[i].cost < INFINITY && hosts[i].region == regions->own)
				rows[kept++] = guest;
			else if (hosts[i].cost < INFINITY)
				regions->send_row(regions->context, hosts[i].region, &guest);
		}
		snn_build_advance(build, SNN_GUESTS_SHARE * (double) run);
	}
	pfree(hosts);
	return kept;
}

static void
sort_by_ball(Batch *batch, size_t count)
{
	size_t *places = (batch->ends = palloc0(sizeof(size_t) * (batch->balls->count + 2))) + 1;

	batch->order = MemoryContextAllocHuge(CurrentMemoryContext, sizeof(uint32) * count);
	for (size_t i = 0; i < count; i++)
		places[batch->guests[i].ball + 1]++;
	for (size_t ball = 0; ball < batch->balls->count; ball++)
		places[ball + 1] += places[ball];
	for (size_t i = 0; i < count; i++)
		batch->order[places[batch->guests[i].ball]++] = (uint32) i;
}

static void
fill_pages(void *context, size_t begin, size_t end, int thread)
{
	Batch *batch = context;
	const SnnIndex *index = batch->build->index;
	SnnRow rows[SNN_MAX_BALL_ROWS];
	SnnLocator locators[SNN_MAX_BALL_ROWS];

	for (size_t i = begin; i < end; i++)
	{
		size_t ball = batch->listed[i];
		int count = (int) Min(batch->ends[ball + 1] - batch->ends[ball], index->leaf.capacity);

		for (int guest = 0; guest < count; guest++)
		{
			rows[guest] = batch->guests[batch->order[batch->ends[ball] + guest]];
			locators[guest] = rows[guest].item;
			rows[guest].item = 0;
			snn_prefetch_value(rows[guest].stored);
		}
		snn_ball_add_guests(index, batch->pages[i].data, (SnnBasis){batch->balls->centroids[ball]},
							rows, locators, count, batch->build->scratch[thread]);
	}
}

static Buffer
lock_listed(const Batch *batch, size_t place)
{
	return snn_ball_lock_page(batch->build->index,
							  batch->balls->first_block + (BlockNumber) batch->listed[place],
							  BUFFER_LOCK_EXCLUSIVE);
}

static void
write_batch(Batch *batch)
{
	for (size_t i = 0; i < batch->count; i++)
	{
		Buffer buffer = lock_listed(batch, i);

		memcpy(batch->pages[i].data, BufferGetPage(buffer), BLCKSZ);
		UnlockReleaseBuffer(buffer);
	}
	snn_parallel_for(&batch->build->host, batch->count, 1, fill_pages, batch);
	for (size_t i = 0; i < batch->count; i++)
	{
		Buffer buffer = lock_listed(batch, i);

		memcpy(snn_change_page(snn_change_begin(batch->build->index), buffer, false),
			   batch->pages[i].data, BLCKSZ);
		UnlockReleaseBuffer(buffer);
	}
	batch->count = 0;
}

void
snn_build_write_guests(const SnnBuild *build, const SnnWrittenBalls *balls, const SnnRow *guests,
					   size_t count)
{
	Batch *batch = palloc(sizeof(Batch));

	batch->build = build;
	batch->balls = balls;
	batch->guests = guests;
	batch->count = 0;
	sort_by_ball(batch, count);
	for (size_t ball = 0; ball < balls->count; ball++)
	{
		if (batch->ends[ball + 1] > batch->ends[ball])
			batch->listed[batch->count++] = ball;
		if (batch->count == BALLS_A_BATCH || ball + 1 == balls->count)
			write_batch(batch);
	}
	pfree(batch->order);
	pfree(batch->ends);
	pfree(batch);
}
