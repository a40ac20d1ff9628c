/* Hands pages to a scan's threads.  The backend locks the next few while they work on the last. */
#ifndef SNN_INDEX_STORAGE_PAGE_RELAY_H
#define SNN_INDEX_STORAGE_PAGE_RELAY_H

#include "index/storage/page.h"

typedef struct SnnRelay
{
	SnnIndex *index;
	int threads;
	const BlockNumber *blocks;
	size_t count;

	/* In order, in the backend, with other pages locked too.  May fail.  False skips the page. */
	bool (*accept)(void *context, size_t number, Buffer buffer);

	/* On any thread, so it calls nothing of the server.  upcoming is for prefetching, or NULL. */
	void (*work)(void *context, size_t number, Page page, const char *upcoming);
	void *context;
} SnnRelay;

/* Whether threads could work on this index's pages now. */
extern bool snn_relay_has_threads(const SnnIndex *index, int threads);

/* The caller holds no page. */
extern void snn_relay_run(const SnnRelay *relay);

#endif
