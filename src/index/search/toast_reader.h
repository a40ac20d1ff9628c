/*
 * The server fetches a value from TOAST by a scan of its own, which waits for memory or the disk at
 * each step.  This finds the chunks of many values together.  What it finds is a guess: a fetch
 * checks every chunk, and leaves a value to the server unless all are right.
 */
#ifndef SNN_INDEX_SEARCH_TOAST_READER_H
#define SNN_INDEX_SEARCH_TOAST_READER_H

#include "index/storage/index.h"

typedef struct SnnToastReader SnnToastReader;

/*
 * For up to SNN_MOST_READ_AHEAD rows on pages that the heap has, whoever can see them.  Makes the
 * reader, in the index's context, if it is NULL and there is a use for one.
 */
extern void snn_toast_locate(SnnToastReader **reader, Relation table, const SnnIndex *index,
							 const uint64 *ids, int count);

/* Of a varlena in a visible row: a copy, perhaps compressed, or the same.  reader may be NULL. */
extern Datum snn_toast_fetch(const SnnToastReader *reader, Datum value);

extern void snn_toast_reader_end(SnnToastReader *reader);

#endif
