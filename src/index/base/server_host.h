/* The server as the host of the core algorithms. */
#ifndef SNN_INDEX_BASE_SERVER_HOST_H
#define SNN_INDEX_BASE_SERVER_HOST_H

#include "core/base/host.h"
#include "core/base/metric.h"

#define SNN_HUGE_PAGE_SIZE ((size_t) 2 << 20)

/* Asks the kernel for huge pages wherever whole ones fit in this untouched memory. */
extern void snn_advise_huge_pages(char *memory, size_t size);

/* The C library keeps what is freed, where it would count beside the next large arrays. */
extern void snn_return_free_memory(void);

/* Allocates in whichever memory context is current at each call. */
extern SnnHost snn_server_host(int threads);

/* With the threads of training, builds and joins. */
extern SnnHost snn_maintenance_host(void);

/*
 * snn_parallel_for or, with an errand, snn_parallel_beside, for the short regions of a scan.  On a
 * busy machine each would wait for a thread that is not running, so after a slow one this backend
 * works alone for a while.
 */
extern void snn_scan_parallel_for(int threads, size_t count, size_t grain, SnnRangeTask task,
								  void (*errand)(void *context), void *context);

/* How many threads such a region would have now. */
extern int snn_scan_threads(int wanted);

/* Of all the values that some work will compare.  Starts as zeros. */
typedef struct SnnValueTally
{
	size_t count;
	size_t bytes;
	bool any_unsafe;
} SnnValueTally;

extern void snn_tally_value(SnnValueTally *tally, const SnnMetric *metric, SnnValue value);

/* The maintenance host, but with one thread unless those values are fit for more. */
extern SnnHost snn_tally_host(const SnnValueTally *tally, const SnnMetric *metric);

/* What a search, or a set of rows for it, may hold: work_mem, but enough for a large LIMIT. */
extern size_t snn_search_memory(void);

#endif
