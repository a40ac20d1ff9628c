/* The server as the host of the core algorithms. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/server_host.h"

/* Threads cannot be interrupted, so of values that vary in length they only get short ones. */
#define THREADED_MEAN_SIZE 64

static void *
allocate_zeroed(size_t size)
{
	return palloc_extended(size, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
}

static void
check_for_interrupts(void)
{
	CHECK_FOR_INTERRUPTS();
}

SnnHost
snn_server_host(int threads)
{
	return (SnnHost){allocate_zeroed, pfree, check_for_interrupts, Min(threads, SNN_MAX_THREADS)};
}

SnnHost
snn_maintenance_host(void)
{
	return snn_server_host(max_parallel_maintenance_workers + 1);
}

void
snn_tally_value(SnnValueTally *tally, const SnnMetric *metric, SnnValue value)
{
	tally->count++;
	tally->bytes += value.size;
	tally->any_unsafe |= !snn_metric_thread_safe(metric, value);
}

SnnHost
snn_tally_host(const SnnValueTally *tally, const SnnMetric *metric)
{
	if (metric->thread_safe &&
		(tally->any_unsafe || tally->bytes > THREADED_MEAN_SIZE * tally->count))
		return snn_server_host(1);
	return snn_maintenance_host();
}
