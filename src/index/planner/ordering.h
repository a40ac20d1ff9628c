/* Recognises an index's distance in the order that a query wants. */
#ifndef SNN_INDEX_PLANNER_ORDERING_H
#define SNN_INDEX_PLANNER_ORDERING_H

#include "nodes/pathnodes.h"

/* The distance that a pathkey sorts by, with the indexed value on its left; or NULL. */
extern OpExpr *snn_match_ordering(IndexOptInfo *index, PathKey *key);

#endif
