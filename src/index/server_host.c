/* The server as the host of the core algorithms. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/server_host.h"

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
