/* Reads a table for a build with the help of parallel workers. */
#ifndef SNN_INDEX_BUILD_PARALLEL_READER_H
#define SNN_INDEX_BUILD_PARALLEL_READER_H

#include "storage/dsm.h"
#include "storage/shm_toc.h"

#include "index/build/reader.h"

/* Delivers the same rows in the same order as the reader would alone.  memory is for the queues. */
extern void snn_read_table(SnnTableReader *reader, size_t memory);

extern PGDLLEXPORT void snn_reader_worker_main(dsm_segment *segment, shm_toc *toc);

#endif
