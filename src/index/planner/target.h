/* One of our indexes, as the planner sees it. */
#ifndef SNN_INDEX_PLANNER_TARGET_H
#define SNN_INDEX_PLANNER_TARGET_H

#include "access/table.h"
#include "nodes/pathnodes.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"

#include "index/base/compat.h"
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

static inline bool
snn_is_heap(PlannerInfo *root, const RelOptInfo *table)
{
	Relation relation = table_open(planner_rt_fetch(table->relid, root)->relid, NoLock);
	bool is_heap = snn_table_is_heap(relation);

	table_close(relation, NoLock);
	return is_heap;
}

#endif
