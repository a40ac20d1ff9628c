/* Gathers the rows that the table's other indexes find for a search's filter. */
#ifndef SNN_INDEX_EXECUTOR_PREFILTER_H
#define SNN_INDEX_EXECUTOR_PREFILTER_H

#include "nodes/execnodes.h"

#include "index/base/tid_set.h"

typedef struct SnnPrefilter SnnPrefilter;

/* source is what a bitmap heap scan would have below it, and is estimated to find so many rows. */
extern SnnPrefilter *snn_prefilter_begin(PlanState *source, Relation table, double rows);

/* Goes on until it has done the work of so many rows of a B-tree.  NULL while it lacks some. */
extern const SnnTidSet *snn_prefilter_gather(SnnPrefilter *filter, double effort);

/* Keeps what it has, unless the source's parameters have changed. */
extern void snn_prefilter_rescan(SnnPrefilter *filter, Bitmapset *changed);

#endif
