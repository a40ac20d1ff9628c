/* Hands item pages to a scan's threads, and locks the next few while they work on the last. */
#ifndef SNN_INDEX_STORAGE_PAGE_RELAY_H
#define SNN_INDEX_STORAGE_PAGE_RELAY_H

#include "index/storage/page.h"

typedef struct SnnRelay
{
	SnnIndex *index;
	int threads;
	BlockNumber first;
	size_t count; /* of blocks, of which those without items are skipped */

	/* On any thread, so it calls nothing of the server.  upcoming is for prefetching, or NULL. */
	void (*work)(void *context, size_t number, Page page, const char *upcoming);
	void *context;
} SnnRelay;

/* The caller holds no page. */
extern void snn_relay_run(const SnnRelay *relay);

#endif
