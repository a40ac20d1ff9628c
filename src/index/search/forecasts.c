/*
 * A change to a leaf's entries changes its headers, and a logged one sets the LSN last.  Only a
 * forecast that is begun during an unlogged write, or a read from disk that two backends want, can
 * keep wrong scores.  Those choose candidates, and decide no distance.
 *
 * Memory that another core has written is slow to read.  So threads have their own copies of what
 * they need, and leaves are handed over several at a time.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/s_lock.h"

#include "index/storage/leaf.h"
#include "index/base/server_host.h"
#include "index/search/forecasts.h"
#include "index/storage/hints.h"
#include "index/storage/read_ahead.h"

#define FEWEST_FOR_A_REGION 16
#define AT_A_TIME 8

typedef struct Offer
{
	Buffer buffer;
	float base;
} Offer;

typedef struct Outcome
{
	pg_atomic_uint32 done; /* 1 more than the number of its latest leaf */
	uint64 headers[SNN_LEAF_DATA / sizeof(uint64)];
	float scores[FLEXIBLE_ARRAY_MEMBER];
} Outcome;

typedef char Gap[PG_CACHE_LINE_SIZE];

struct SnnForecasts
{
	SnnIndex index;
	SnnScorer scorer;
	size_t outcome_size;
	char *outcomes;
	Gap gap_1;
	pg_atomic_uint32 is_running;
	pg_atomic_uint32 published;
	Gap gap_2;
	pg_atomic_uint32 claimed;
	Gap gap_3;
	Offer offers[SNN_MOST_FORECASTS];
	Gap gap_4;

	/* The backend's. */
	uint32 offered;
	uint32 prefetched;
	int threads;
	void (*visit)(void *source);
	void *source;
	bool has_failed;
};

static Outcome *
outcome_of(const SnnForecasts *forecasts, uint32 number)
{
	return (Outcome *) (forecasts->outcomes +
						number % SNN_MOST_FORECASTS * forecasts->outcome_size);
}

SnnForecasts *
snn_forecasts_create(const SnnRequest *request)
{
	const SnnIndex *index = request->index;

	if (request->settings.search_threads == 1 || !index->space.native ||
		!request->probe->scorer.tables || RelationUsesLocalBuffers(index->relation))
		return NULL;

	SnnForecasts *forecasts = palloc(sizeof(SnnForecasts));
	size_t size = CACHELINEALIGN(sizeof(Outcome) + sizeof(float) * index->leaf.capacity);

	*forecasts = (SnnForecasts){*index, request->probe->scorer, size,
								(char *) CACHELINEALIGN(palloc(size * (SNN_MOST_FORECASTS + 1))),
								.threads = request->settings.search_threads};
	pg_atomic_init_u32(&forecasts->is_running, false);
	pg_atomic_init_u32(&forecasts->published, 0);
	pg_atomic_init_u32(&forecasts->claimed, 0);
	for (uint32 i = 0; i < SNN_MOST_FORECASTS; i++)
		pg_atomic_init_u32(&outcome_of(forecasts, i)->done, 0);
	return forecasts;
}

/* The headers of a page that is not pinned may hold anything. */
static int
rows_of(const SnnIndex *index, Page headers)
{
	return (int) Min(snn_leaf_header(headers)->count, (uint32) index->leaf.capacity);
}

static void
make_forecast(const SnnForecasts *forecasts, const Offer *offer, const Offer *next,
			  Outcome *outcome)
{
	const SnnIndex *index = &forecasts->index;
	Page headers = memcpy(outcome->headers, BufferGetBlock(offer->buffer), SNN_LEAF_DATA);
	SnnScoring scoring = {snn_leaf_blocks(index, BufferGetBlock(offer->buffer)),
						  rows_of(index, headers)};

	pg_read_barrier();
	if (next && next->buffer)
	{
		scoring.upcoming = snn_leaf_blocks(index, BufferGetBlock(next->buffer));
		scoring.upcoming_rows = rows_of(index, BufferGetBlock(next->buffer));
	}
	scoring.base = offer->base;
	snn_score_blocks(index->space.metric->simd, &forecasts->scorer, &scoring, outcome->scores);
}

static void
forecast_some(SnnForecasts *forecasts, uint32 most)
{
	uint32 first = pg_atomic_read_u32(&forecasts->claimed);
	uint32 published = pg_atomic_read_u32(&forecasts->published);
	uint32 count = first < published ? Min(most, published - first) : 0;
	Offer offers[AT_A_TIME];

	if (count == 0 || !pg_atomic_compare_exchange_u32(&forecasts->claimed, &first, first + count))
	{
		SPIN_DELAY();
		return;
	}
	for (uint32 i = 0; i < count; i++)
	{
		offers[i] = forecasts->offers[(first + i) % SNN_MOST_FORECASTS];
		if (!offers[i].buffer)
			continue;
		__builtin_prefetch(BufferGetBlock(offers[i].buffer));
		__builtin_prefetch((char *) BufferGetBlock(offers[i].buffer) + BLCKSZ / 2);
	}
	for (uint32 i = 0; i < count; i++)
	{
		Outcome *outcome = outcome_of(forecasts, first + i);

		if (offers[i].buffer)
			make_forecast(forecasts, &offers[i], i + 1 < count ? &offers[i + 1] : NULL, outcome);
		pg_write_barrier();
		pg_atomic_write_u32(&outcome->done, first + i + 1);
	}
}

static void
keep_forecasting(void *context, size_t begin, size_t end, int thread)
{
	SnnForecasts *forecasts = context;

	while (pg_atomic_read_u32(&forecasts->is_running))
		forecast_some(forecasts, AT_A_TIME);
}

/* An error must not leave the parallel region, so it is kept until the threads are done. */
static void
visit_beside(void *context)
{
	SnnForecasts *forecasts = context;

	PG_TRY();
	{
		HOLD_INTERRUPTS();
		forecasts->visit(forecasts->source);
		RESUME_INTERRUPTS();
	}
	PG_CATCH();
	{
		forecasts->has_failed = true;
	}
	PG_END_TRY();
	pg_atomic_write_u32(&forecasts->is_running, false);
}

void
snn_forecasts_run(SnnForecasts *forecasts, double leaves, void (*visit)(void *), void *source)
{
	if (!forecasts || leaves < FEWEST_FOR_A_REGION || snn_reads_ahead(&forecasts->index))
	{
		visit(source);
		return;
	}
	forecasts->visit = visit;
	forecasts->source = source;
	pg_atomic_write_u32(&forecasts->is_running, true);
	snn_scan_parallel_for(forecasts->threads, forecasts->threads - 1, 1, keep_forecasting,
						  visit_beside, forecasts);
	if (forecasts->has_failed)
		PG_RE_THROW();
}

static void
publish(SnnForecasts *forecasts)
{
	pg_write_barrier();
	pg_atomic_write_u32(&forecasts->published, forecasts->offered);
}

void
snn_forecasts_offer(SnnForecasts *forecasts, BlockNumber block, float base)
{
	if (!forecasts)
		return;
	forecasts->offers[forecasts->offered++ % SNN_MOST_FORECASTS] =
		(Offer){snn_hint(forecasts->index.relation, block), base};
	if (forecasts->offered % AT_A_TIME == 0)
		publish(forecasts);
}

static bool
is_done(const SnnForecasts *forecasts, uint32 number)
{
	return pg_atomic_read_u32(&outcome_of(forecasts, number)->done) == number + 1;
}

/* Rather than wait for a thread, the backend takes on later leaves. */
void
snn_forecasts_await(SnnForecasts *forecasts, uint32 number)
{
	if (!forecasts)
		return;
	if (!is_done(forecasts, number))
		publish(forecasts);
	while (!is_done(forecasts, number))
		forecast_some(forecasts, AT_A_TIME);
	pg_read_barrier();

	/* Too early a look would take lines away from the thread that is writing them. */
	uint32 ahead = Min(number + AT_A_TIME / 2, forecasts->offered - 1);

	if (forecasts->prefetched > number + 1 || !is_done(forecasts, ahead))
		return;
	for (forecasts->prefetched = number + 1; forecasts->prefetched <= ahead;
		 forecasts->prefetched++)
		for (size_t at = 0; at < forecasts->outcome_size; at += 64)
			__builtin_prefetch((char *) outcome_of(forecasts, forecasts->prefetched) + at);
}

const float *
snn_forecast_of(const SnnForecasts *forecasts, uint32 number, Buffer buffer)
{
	const Outcome *outcome = forecasts ? outcome_of(forecasts, number) : NULL;

	return outcome && forecasts->offers[number % SNN_MOST_FORECASTS].buffer == buffer &&
				   snn_buffer_is_settled(buffer) &&
				   memcmp(outcome->headers, BufferGetPage(buffer), SNN_LEAF_DATA) == 0
			   ? outcome->scores
			   : NULL;
}

void
snn_forecasts_drop(SnnForecasts *forecasts)
{
	uint32 offered = forecasts ? forecasts->offered : 0;

	for (uint32 number = offered - Min(offered, SNN_MOST_FORECASTS); number < offered; number++)
		snn_forecasts_await(forecasts, number);
}
