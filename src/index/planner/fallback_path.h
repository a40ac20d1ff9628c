/* Decides whether a limit node gets a second plan, and how soon that takes over. */
#ifndef SNN_INDEX_PLANNER_FALLBACK_PATH_H
#define SNN_INDEX_PLANNER_FALLBACK_PATH_H

#include "nodes/pathnodes.h"

/* For these search paths, whose rows a query sorts and limits. */
extern bool snn_may_drop_rows(const PlannerInfo *root, List *searches);

extern bool snn_fallback_applies(const PlannerInfo *root);

/* The rows that they may fetch in vain: see SnnFallback. */
extern int snn_fallback_allowance(List *searches, const Path *fallback);

#endif
