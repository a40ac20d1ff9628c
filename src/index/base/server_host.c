/* The server as the host of the core algorithms. */
#include "postgres.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif
#include <sys/mman.h>

#include "miscadmin.h"
#include "utils/timestamp.h"

#include "index/base/server_host.h"

/* Threads cannot be interrupted, so of values that vary in length they only get short ones. */
#define THREADED_MEAN_SIZE 64

/* A scan's region takes microseconds.  After a slower one, threads rest for many times as long. */
#define SLOW_REGION_US 2000
#define REST_FACTOR 50
#define LONGEST_REST_US 1000000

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

void
snn_advise_huge_pages(char *memory, size_t size)
{
#ifdef MADV_HUGEPAGE
	size_t skipped = -(uintptr_t) memory % SNN_HUGE_PAGE_SIZE;

	if (size >= skipped + SNN_HUGE_PAGE_SIZE)
		(void) madvise(memory + skipped, TYPEALIGN_DOWN(SNN_HUGE_PAGE_SIZE, size - skipped),
					   MADV_HUGEPAGE);
#endif
}

void
snn_return_free_memory(void)
{
#ifdef __GLIBC__
	(void) malloc_trim(0);
#endif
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

static TimestampTz rest_until;

int
snn_scan_threads(int wanted)
{
	SnnHost host = snn_server_host(wanted);

	return wanted > 1 && GetCurrentTimestamp() >= rest_until
			   ? Min(wanted, snn_running_threads(&host))
			   : 1;
}

void
snn_scan_parallel_for(int threads, size_t count, size_t grain, SnnRangeTask task,
					  void (*errand)(void *context), void *context)
{
	SnnHost host = snn_server_host(threads);
	TimestampTz start = threads > 1 ? GetCurrentTimestamp() : 0;

	if (start < rest_until)
		host.threads = 1;
	if (errand)
		snn_parallel_beside(&host, count, grain, task, errand, context);
	else
		snn_parallel_for(&host, count, grain, task, context);

	int64 elapsed = host.threads > 1 ? GetCurrentTimestamp() - start : 0;

	if (elapsed > SLOW_REGION_US)
		rest_until = start + Min(REST_FACTOR * elapsed, LONGEST_REST_US);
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

size_t
snn_search_memory(void)
{
	return Max((size_t) work_mem * 1024, (size_t) 16 << 20);
}
