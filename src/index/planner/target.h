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

/* An expression of the table that the query names, for that table or one of its partitions. */
static inline Node *
snn_in_own_terms(PlannerInfo *root, RelOptInfo *table, Node *expression)
{
	return IS_OTHER_REL(table) ? snn_translate_to_child(root, expression, table) : expression;
}

/* Until index_close(relation, NoLock). */
static inline SnnTarget
snn_open_target(PlannerInfo *root, IndexOptInfo *index)
{
	Relation relation = index_open(index->indexoid, NoLock);
	SnnKeys keys = snn_keys_of_index(relation);

	return (SnnTarget){root, index, relation, keys, keys.leading};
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
