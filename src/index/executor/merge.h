/*
 * Runs a Merge Append over searches in a way of its own.  The server's would have each partition
 * find its ten nearest rows and read one.  This one lets them search jointly, and reads a
 * partition's row only when that may be the next.
 */
#ifndef SNN_INDEX_EXECUTOR_MERGE_H
#define SNN_INDEX_EXECUTOR_MERGE_H

#include "nodes/execnodes.h"

/* Takes the node over if some of its children are searches that a limit node has linked. */
extern void snn_merge_take_over(MergeAppendState *node);

#endif
