/*
 * Memory that is about to be read.  A core has only so many lines on their way at once, and stalls
 * at the next, so a kernel asks for them as it works.  The order is that of the addresses, which
 * the processor's own prefetcher can follow.
 */
#ifndef SNN_CORE_BASE_UPCOMING_H
#define SNN_CORE_BASE_UPCOMING_H

#include <stddef.h>

#define SNN_LINE_BYTES 64

/* All zeros is nothing. */
typedef struct SnnUpcoming
{
	const void *start;
	size_t size;
} SnnUpcoming;

/* Where to prefetch so many bytes, after those that are done.  Near the end, some come twice. */
static inline const char *
snn_upcoming_at(SnnUpcoming upcoming, size_t done, size_t size, const void *otherwise)
{
	size_t last = upcoming.size > size ? upcoming.size - size : 0;

	return upcoming.start ? (const char *) upcoming.start + (done < last ? done : last) : otherwise;
}

static inline void
snn_prefetch_rest(SnnUpcoming upcoming, size_t done)
{
	for (; done < upcoming.size; done += SNN_LINE_BYTES)
		__builtin_prefetch((const char *) upcoming.start + done);
}

#endif
