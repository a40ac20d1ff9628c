/* One of our indexes, as the planner sees it. */
#ifndef SNN_INDEX_PLANNER_TARGET_H
#define SNN_INDEX_PLANNER_TARGET_H

#include "nodes/pathnodes.h"
#include "optimizer/optimizer.h"

#include "index/columns/keys.h"

typedef struct SnnTarget
{
	PlannerInfo *root;
	IndexOptInfo *index;
	Relation relation;
	SnnKeys keys;
	int column; /* the one with the distance */
} SnnTarget;

/* Whether an expression has one value for a whole scan of the table.  It may need other tables. */
static inline bool
snn_is_fixed(const SnnTarget *target, Node *expression)
{
	return !bms_overlap(pull_varnos(target->root, expression), target->index->rel->relids) &&
		   !contain_volatile_functions(expression);
}

#endif
