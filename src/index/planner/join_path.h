/*
 * The server plans a join for all the rows of a search, though a LIMIT takes only its first few.
 * This adds the nested loops that are best for those.
 */
#ifndef SNN_INDEX_PLANNER_JOIN_PATH_H
#define SNN_INDEX_PLANNER_JOIN_PATH_H

#include "nodes/pathnodes.h"

/* For each pair of relations, after the server has made its own paths. */
extern void snn_add_join_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer,
							   RelOptInfo *inner, JoinType type, JoinPathExtraData *extra);

#endif
