/*
 * A change to a bucket's entries changes its headers, and a logged one sets the LSN last.  Without
 * WAL, a forecast that is begun during a write may keep old scores, which only choose candidates.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/s_lock.h"

#include "index/base/server_host.h"
#include "index/search/forecasts.h"
#include "index/storage/hints.h"
#include "index/storage/read_ahead.h"

/* What different threads write lies a pair of cache lines apart. */
typedef union Counter
{
	pg_atomic_uint32 value;
	char line[PG_CACHE_LINE_SIZE];
} Counter;

typedef struct Offer
{
	BlockNumber block;
	Buffer buffer;
} Offer;

typedef struct Outcome
{
	union
	{
		uint64 alignment;
		char bytes[SNN_LEAF_DATA];
	} headers;
	SnnForecast forecast;
	bool is_scored;
	pg_atomic_uint32 done; /* 1 more than the number of its latest bucket */
} Outcome;

struct SnnForecasts
{
	const SnnIndex *index;
	int threads;
	SnnForecaster forecaster;
	void *source;
	void (*visit)(void *source);
	bool has_failed;

	Counter is_running;
	Counter offered;
	Counter claimed;
	Offer offers[SNN_MOST_FORECASTS];
	Outcome *outcomes[SNN_MOST_FORECASTS];
};

SnnForecasts *
snn_forecasts_create(const SnnRequest *request, SnnForecaster forecaster, void *source)
{
	const SnnIndex *index = request->index;

	if (request->settings.search_threads == 1 || !index->space.native || index->building ||
		RelationUsesLocalBuffers(index->relation))
		return NULL;

	SnnForecasts *forecasts = palloc0(sizeof(SnnForecasts));
	size_t size = CACHELINEALIGN(sizeof(Outcome) + sizeof(float) * index->leaf.capacity);
	char *memory = palloc(size * SNN_MOST_FORECASTS + PG_CACHE_LINE_SIZE);

	forecasts->index = index;
	forecasts->threads = request->settings.search_threads;
	forecasts->forecaster = forecaster;
	forecasts->source = source;
	pg_atomic_init_u32(&forecasts->is_running.value, false);
	pg_atomic_init_u32(&forecasts->offered.value, 0);
	pg_atomic_init_u32(&forecasts->claimed.value, 0);
	memory += -(uintptr_t) memory % PG_CACHE_LINE_SIZE;
	for (int i = 0; i < SNN_MOST_FORECASTS; i++, memory += size)
	{
		forecasts->outcomes[i] = (Outcome *) memory;
		forecasts->outcomes[i]->forecast.scores = (float *) (forecasts->outcomes[i] + 1);
		pg_atomic_init_u32(&forecasts->outcomes[i]->done, 0);
	}
	return forecasts;
}

static const char *
page_of(SnnForecasts *forecasts, uint32 number)
{
	Buffer buffer = forecasts->offers[number % SNN_MOST_FORECASTS].buffer;

	return buffer ? BufferGetBlock(buffer) : NULL;
}

static void
make_forecast(SnnForecasts *forecasts, uint32 number, uint32 offered)
{
	Offer offer = forecasts->offers[number % SNN_MOST_FORECASTS];
	Outcome *outcome = forecasts->outcomes[number % SNN_MOST_FORECASTS];
	Page page = (Page) page_of(forecasts, number);

	if (number + 2 < offered && page_of(forecasts, number + 2))
	{
		snn_buffer_prefetch_to_read(forecasts->offers[(number + 2) % SNN_MOST_FORECASTS].buffer);
		__builtin_prefetch(page_of(forecasts, number + 2) + BLCKSZ / 2);
	}
	if (page)
		memcpy(outcome->headers.bytes, page, SNN_LEAF_DATA);
	pg_read_barrier();
	outcome->is_scored =
		snn_buffer_seems_valid(offer.buffer, forecasts->index->relation, offer.block) &&
		forecasts->forecaster(forecasts->source, number, outcome->headers.bytes, page,
							  number + 1 < offered ? page_of(forecasts, number + 1) : NULL,
							  &outcome->forecast);
	pg_write_barrier();
	pg_atomic_write_u32(&outcome->done, number + 1);
}

static void
forecast_next(SnnForecasts *forecasts)
{
	uint32 number = pg_atomic_read_u32(&forecasts->claimed.value);
	uint32 offered = pg_atomic_read_u32(&forecasts->offered.value);

	if (number < offered &&
		pg_atomic_compare_exchange_u32(&forecasts->claimed.value, &number, number + 1))
		make_forecast(forecasts, number, offered);
	else
		SPIN_DELAY();
}

static void
keep_forecasting(void *context, size_t begin, size_t end, int thread)
{
	SnnForecasts *forecasts = context;

	while (pg_atomic_read_u32(&forecasts->is_running.value))
		forecast_next(forecasts);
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
	pg_atomic_write_u32(&forecasts->is_running.value, false);
}

void
snn_forecasts_run(SnnForecasts *forecasts, double buckets, void (*visit)(void *), void *source)
{
	if (!forecasts || buckets < SNN_FEWEST_FORECASTS || snn_reads_ahead(forecasts->index))
	{
		visit(source);
		return;
	}
	forecasts->visit = visit;
	pg_atomic_write_u32(&forecasts->is_running.value, true);
	snn_scan_parallel_for(forecasts->threads, forecasts->threads - 1, 1, keep_forecasting,
						  visit_beside, forecasts);
	if (forecasts->has_failed)
		PG_RE_THROW();
}

void
snn_forecasts_offer(SnnForecasts *forecasts, BlockNumber block)
{
	if (!forecasts)
		return;

	uint32 number = pg_atomic_read_u32(&forecasts->offered.value);

	forecasts->offers[number % SNN_MOST_FORECASTS] =
		(Offer){block, snn_hint(forecasts->index->relation, block)};
	pg_write_barrier();
	pg_atomic_write_u32(&forecasts->offered.value, number + 1);
}

static bool
is_done(SnnForecasts *forecasts, uint32 number)
{
	return pg_atomic_read_u32(&forecasts->outcomes[number % SNN_MOST_FORECASTS]->done) ==
		   number + 1;
}

/* Rather than wait for a thread, the backend forecasts a later bucket. */
void
snn_forecasts_await(SnnForecasts *forecasts, uint32 number)
{
	if (!forecasts)
		return;

	const char *next = (const char *) forecasts->outcomes[(number + 1) % SNN_MOST_FORECASTS];

	while (!is_done(forecasts, number))
		forecast_next(forecasts);
	pg_read_barrier();
	if (is_done(forecasts, number + 1))
		for (size_t at = 0; at < sizeof(Outcome) + sizeof(float) * forecasts->index->leaf.capacity;
			 at += 64)
			__builtin_prefetch(next + at);
	__builtin_prefetch(&forecasts->outcomes[(number + 2) % SNN_MOST_FORECASTS]->done);
}

const SnnForecast *
snn_forecast_of(const SnnForecasts *forecasts, uint32 number, Buffer buffer)
{
	const Outcome *outcome = forecasts ? forecasts->outcomes[number % SNN_MOST_FORECASTS] : NULL;

	return outcome && outcome->is_scored &&
				   forecasts->offers[number % SNN_MOST_FORECASTS].buffer == buffer &&
				   memcmp(outcome->headers.bytes, BufferGetPage(buffer), SNN_LEAF_DATA) == 0
			   ? &outcome->forecast
			   : NULL;
}

void
snn_forecasts_drop(SnnForecasts *forecasts)
{
	uint32 offered = forecasts ? pg_atomic_read_u32(&forecasts->offered.value) : 0;

	for (uint32 number = offered - Min(offered, SNN_MOST_FORECASTS); number < offered; number++)
		snn_forecasts_await(forecasts, number);
}
