/* Opens an index, and keeps its space in step with the metapage. */
#ifndef SNN_INDEX_STORAGE_OPEN_H
#define SNN_INDEX_STORAGE_OPEN_H

#include "index/storage/index.h"

/* The index lives in the current memory context, and needs no closing. */
extern SnnIndex *snn_index_open(Relation relation);

/* The same, without what this backend remembers of the index. */
extern SnnIndex *snn_index_open_uncached(Relation relation);

/* An index whose pages are yet to be written. */
extern SnnIndex *snn_index_begin_build(Relation relation, ForkNumber fork);

/* Reads the metapage again. */
extern void snn_index_refresh(SnnIndex *index);

/* Sets up a space without a shift, for values of this length. */
extern void snn_index_set_length(SnnIndex *index, int length);

/*
 * Fixes the length and trains and stores the shift, from values of that length, of which there
 * may be none.  Changes index->meta, but not the metapage.
 */
extern void snn_index_add_shift(SnnIndex *index, int length, const SnnValue *values, int count);

/* The row for a stored value, with its narrow sketch. */
extern SnnRow snn_index_row(const SnnIndex *index, SnnValue stored, uint64 id, void *scratch);

/* Trains the space's encoder on rows in random order, and stores it. */
extern SnnLocator snn_index_add_encoder(SnnIndex *index, const SnnHost *host, const SnnRow *rows,
										size_t count, bool is_hasty);

/* The same at the first split, and sets it on the metapage.  Of two that race, the first counts. */
extern void snn_index_train_first_encoder(SnnIndex *index, const SnnRow *rows, size_t count,
										  bool is_hasty);

/* Loads the parts of the space that index->meta names. */
extern void snn_index_load_space(SnnIndex *index);

#endif
