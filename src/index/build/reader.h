/* Reads a table for a build, and turns each row into what the index stores of it. */
#ifndef SNN_INDEX_BUILD_READER_H
#define SNN_INDEX_BUILD_READER_H

#include "nodes/execnodes.h"

#include "index/storage/index.h"

#define SNN_SHIFT_SAMPLE 63

typedef struct SnnReadRow
{
	SnnItemKind kind;
	ItemPointerData tid;
	const int64 *codes;
	SnnValue stored; /* of a row that has distances */
} SnnReadRow;

typedef struct SnnTableReader
{
	SnnIndex *index;
	Relation table;
	IndexInfo *info;
	int length; /* of the values; -1 until known */
	bool may_skip_shift;
	void (*deliver)(void *context, const SnnReadRow *row);
	void *context;

	double heap_tuples;
	uint64 bytes; /* delivered */
	MemoryContext row_context;
	void *stored;

	/* The first values wait for the shift, which is trained on them. */
	SnnValue waiting[SNN_SHIFT_SAMPLE];
	int64 waiting_codes[SNN_SHIFT_SAMPLE][INDEX_MAX_KEYS];
	ItemPointerData waiting_tids[SNN_SHIFT_SAMPLE];
	int waiting_count;
} SnnTableReader;

/* Delivers rows in the table's order.  InvalidBlockNumber reads all, and reports the progress. */
extern void snn_reader_read(SnnTableReader *reader, BlockNumber first, BlockNumber count);

/* Delivers the rows that still wait. */
extern void snn_reader_finish(SnnTableReader *reader);

#endif
