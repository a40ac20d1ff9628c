/* Sample rows of an index, and true neighbours, both from its item pages alone. */
#ifndef SNN_INDEX_RECALL_TRUTH_H
#define SNN_INDEX_RECALL_TRUTH_H

#include "core/recall/neighbours.h"
#include "index/storage/index.h"

/* Copies the stored values of up to wanted random rows, in random order.  Returns how many. */
extern int snn_sample_rows(SnnIndex *index, int wanted, SnnRow *sample);

/* Fills each query's heap of nearest rows, by locator.  Returns the number of rows. */
extern double snn_find_true_neighbours(SnnIndex *index, SnnNeighbourQuery *queries, int count);

#endif
