/* Rows on their way through a build: in memory while they fit, else in a temporary file. */
#ifndef SNN_INDEX_BUILD_SPOOL_H
#define SNN_INDEX_BUILD_SPOOL_H

#include "core/buckets/split.h"
#include "index/build/temp_stream.h"

/* Memory that rows are read into, again and again: new memory would cost page faults. */
typedef struct SnnRowBuffer
{
	MemoryContext context;
	char *records;
	size_t size;
	SnnRow *rows;
	size_t capacity;
} SnnRowBuffer;

typedef struct SnnSpool
{
	size_t count;
	uint64 bytes; /* of memory that a build needs for all its rows */
	size_t limit;
	int keys;			/* the codes that each row has */
	uint32 common_size; /* of all its values; 0 if they differ */
	MemoryContext context;

	/* All rows, until it goes to the file. */
	MemoryContext row_context;
	SnnRow *rows;
	size_t row_count;
	size_t row_capacity;
	char *arena;
	size_t arena_left;

	SnnTempFile *file;
	SnnTempStream *stream; /* once it is in the file */
	SnnRowBuffer buffer;
	uint64 position;
	size_t unread;
} SnnSpool;

/* It goes to the file once its rows need more than limit bytes. */
extern SnnSpool *snn_spool_create(SnnTempFile *file, size_t limit, int keys);
extern void snn_spool_add(SnnSpool *spool, const SnnRow *row);
extern void snn_spool_destroy(SnnSpool *spool);

/* Takes out the next rows, about so many bytes of them, valid until the next call.  Counts them. */
extern size_t snn_spool_take(SnnSpool *spool, size_t bytes, SnnRow **rows);

/* All rows of a spool in the file, valid until the buffer's next use.  Only a copy leaves them. */
extern SnnRow *snn_spool_copy(const SnnSpool *spool, SnnRowBuffer *buffer);
extern SnnRow *snn_spool_move(SnnSpool *spool, SnnRowBuffer *buffer);

/* Copies of up to wanted rows, in random order; fewer if they would need over bytes. */
extern size_t snn_spool_sample(SnnSpool *spool, size_t wanted, size_t bytes, uint64 seed,
							   SnnRow **sample);

#endif
