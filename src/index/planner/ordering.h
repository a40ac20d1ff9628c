/* Recognises an index's distance in the order that a query wants. */
#ifndef SNN_INDEX_PLANNER_ORDERING_H
#define SNN_INDEX_PLANNER_ORDERING_H

#include "index/executor/search_plan.h"
#include "index/planner/form.h"

/*
 * The distance that a pathkey sorts by, or NULL.  Its query may come from other tables.  Sets the
 * places of NULL and NaN rows.
 */
extern OpExpr *snn_match_ordering(const SnnTarget *target, PathKey *key, SnnSearchPlan *plan);

/* What an index path must claim for a distance.  It belongs to no equivalence class. */
extern PathKey *snn_distance_pathkey(const SnnTarget *target, const OpExpr *distance);

/* The server takes every window to give its first row at once.  For all rows, a sort is quicker. */
extern bool snn_window_needs_all_rows(const PlannerInfo *root);

#endif
