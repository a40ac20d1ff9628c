/*
 * Gathers a set of TIDs that holds every row that can pass a filter, from a child plan.  It works
 * in instalments, so a wrong estimate costs little.
 */
#ifndef SNN_INDEX_EXECUTOR_GATHERER_H
#define SNN_INDEX_EXECUTOR_GATHERER_H

#include "nodes/execnodes.h"

#include "index/base/tid_set.h"
#include "index/executor/gather_plan.h"

typedef struct SnnGatherer SnnGatherer;

/* tables is a list of Relation, and subqueries the filter's list of SubPlanState. */
extern SnnGatherer *snn_gatherer_begin(const SnnGatherPlan *plan, PlanState *source, List *tables,
									   List *subqueries);
extern void snn_gatherer_end(SnnGatherer *gatherer);

/* Goes on until it has spent about so much in all.  True if that has completed the sets. */
extern bool snn_gatherer_advance(SnnGatherer *gatherer, double effort);

/* NULL unless the sets are complete. */
extern const SnnTidSet *snn_gatherer_set(const SnnGatherer *gatherer, Relation table);

/* Starts afresh if the child depends on these parameters. */
extern void snn_gatherer_rescan(SnnGatherer *gatherer, Bitmapset *changed);

#endif
