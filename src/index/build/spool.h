/* Rows on their way through a build: in memory while they fit, else in a temporary file. */
#ifndef SNN_INDEX_BUILD_SPOOL_H
#define SNN_INDEX_BUILD_SPOOL_H

#include "storage/buffile.h"

#include "core/buckets/split.h"

typedef struct SnnSpool
{
	size_t count;
	size_t bytes; /* of memory that a build needs for all its rows */
	size_t limit;
	int keys; /* the codes that each row has */
	MemoryContext context;

	/* All rows, or the last batch read from the file. */
	MemoryContext row_context;
	SnnRow *rows;
	size_t row_count;
	size_t row_capacity;
	char *arena;
	size_t arena_left;

	BufFile *file;
	size_t unread;
} SnnSpool;

/* It goes to a file once its rows need more than limit bytes. */
extern SnnSpool *snn_spool_create(size_t limit, int keys);
extern void snn_spool_add(SnnSpool *spool, const SnnRow *row);
extern void snn_spool_destroy(SnnSpool *spool);

/* After the last row has been added. */
extern void snn_spool_rewind(SnnSpool *spool);

/* The next rows, about so many bytes of them, valid until the next call.  Returns their count. */
extern size_t snn_spool_read(SnnSpool *spool, size_t bytes, SnnRow **rows);

/* Copies of up to wanted rows, in random order; fewer if they would need over bytes. */
extern size_t snn_spool_sample(SnnSpool *spool, size_t wanted, size_t bytes, uint64 seed,
							   SnnRow **sample);

#endif
