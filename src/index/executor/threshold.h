/*
 * Fagin's threshold rule: gets rows nearest first, and gives them in the order of a formula of the
 * distance, each as soon as no farther row can come before it.
 */
#ifndef SNN_INDEX_EXECUTOR_THRESHOLD_H
#define SNN_INDEX_EXECUTOR_THRESHOLD_H

#include "nodes/execnodes.h"

typedef struct SnnThreshold SnnThreshold;

/* For a ranking node.  Its rows are kept in that context, which the node resets between runs. */
extern SnnThreshold *snn_threshold_begin(CustomScanState *owner, MemoryContext rows);
extern void snn_threshold_end(SnnThreshold *threshold);

/* Before each run.  An approximate one may trust the statistics.  False as below. */
extern bool snn_threshold_start(SnnThreshold *threshold, bool is_approximate);

/* False if the operands' ranges let any row come first. */
extern bool snn_threshold_add(SnnThreshold *threshold, TupleTableSlot *slot);

/* Stores the next row in a virtual slot, if it is sure, or if no more will be added. */
extern bool snn_threshold_take(SnnThreshold *threshold, bool has_all, TupleTableSlot *slot);

/* The row's first key, negated if the order descends. */
extern double snn_threshold_place(const SnnThreshold *threshold, TupleTableSlot *slot);

#endif
