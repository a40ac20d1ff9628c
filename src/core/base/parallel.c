/* The only place that starts OpenMP threads. */
#include "core/base/host.h"

#ifdef _OPENMP
#include <omp.h>
#include <math.h>
#include <signal.h>

/* After this long a region hands out no more pieces, so that the host can poll. */
#define REGION_SECONDS 0.05

/* Runs pieces from item next on, and returns the first item that is left. */
static size_t
run_region(int threads, double seconds, size_t next, size_t count, size_t grain, SnnRangeTask task,
		   void (*errand)(void *context), void *context)
{
	double deadline = omp_get_wtime() + seconds;
	sigset_t all;
	sigset_t saved;

	/* New threads inherit this mask, so the host's handlers only ever run on its own thread. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &saved);
#pragma omp parallel num_threads(threads)
	{
		if (omp_get_thread_num() == 0)
			pthread_sigmask(SIG_SETMASK, &saved, NULL);
		if (errand && omp_get_thread_num() == 0)
			errand(context);
		do
		{
			size_t begin = __atomic_fetch_add(&next, grain, __ATOMIC_RELAXED);

			if (begin >= count)
				break;
			task(context, begin, count - begin < grain ? count : begin + grain,
				 omp_get_thread_num());
		} while (omp_get_wtime() < deadline);
	}
	return next;
}
#endif

/* A thread without a processor would only keep the others waiting at a region's end. */
int
snn_running_threads(const SnnHost *host)
{
#ifdef _OPENMP
	return host->threads < omp_get_num_procs() ? host->threads : omp_get_num_procs();
#else
	return 1;
#endif
}

void
snn_parallel_for(const SnnHost *host, size_t count, size_t grain, SnnRangeTask task, void *context)
{
	size_t next = 0;

	while (next < count)
	{
		host->poll();
#ifdef _OPENMP
		if (host->threads > 1 && count - next > grain)
		{
			next = run_region(snn_running_threads(host), REGION_SECONDS, next, count, grain, task,
							  NULL, context);
			continue;
		}
#endif
		task(context, next, count - next < grain ? count : next + grain, 0);
		next += grain;
	}
}

void
snn_parallel_beside(const SnnHost *host, size_t count, size_t grain, SnnRangeTask task,
					void (*errand)(void *context), void *context)
{
#ifdef _OPENMP
	if (host->threads > 1)
	{
		run_region(snn_running_threads(host), INFINITY, 0, count, grain, task, errand, context);
		return;
	}
#endif
	if (errand)
		errand(context);
	task(context, 0, count, 0);
}
