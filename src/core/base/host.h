/* What the algorithms need from the program that runs them. */
#ifndef SNN_CORE_BASE_HOST_H
#define SNN_CORE_BASE_HOST_H

#include <stddef.h>

/*
 * No callback may be called inside a parallel region.  alloc and poll may leave by longjmp, so
 * an algorithm holds nothing but memory from alloc, which the host then reclaims.
 */
typedef struct SnnHost
{
	void *(*alloc)(size_t size); /* zeroed, 8-byte aligned, never NULL */
	void (*release)(void *memory);
	void (*poll)(void); /* lets the host cancel the work */
	int threads;
} SnnHost;

#define SNN_MAX_THREADS 64

/* How many of the host's threads can run at once. */
extern int snn_running_threads(const SnnHost *host);

/* Handles items [begin, end); thread is below the host's thread count. */
typedef void (*SnnRangeTask)(void *context, size_t begin, size_t end, int thread);

/*
 * Runs task over [0, count) in pieces of grain items, on the host's threads, and polls between
 * short parallel regions.  A piece should take well under 10 ms.  Pieces do not depend on the
 * thread count.  With one thread there is no region, and task may call the host.
 */
extern void snn_parallel_for(const SnnHost *host, size_t count, size_t grain, SnnRangeTask task,
							 void *context);

/*
 * The same in one region, which must be short.  The calling thread first runs an errand, if there
 * is one, and only then takes pieces.  The errand may call the host, but must return.
 */
extern void snn_parallel_beside(const SnnHost *host, size_t count, size_t grain, SnnRangeTask task,
								void (*errand)(void *context), void *context);

#endif
