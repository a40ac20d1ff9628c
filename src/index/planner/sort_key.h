/* A key to sort or group by, apart from any list of columns.  Lists of keys are of SnnSortKey. */
#ifndef SNN_INDEX_PLANNER_SORT_KEY_H
#define SNN_INDEX_PLANNER_SORT_KEY_H

#include "nodes/pathnodes.h"

typedef struct SnnSortKey
{
	Expr *value;
	const SortGroupClause *clause;
} SnnSortKey;

extern SnnSortKey *snn_sort_key(Expr *value, const SortGroupClause *clause);
extern List *snn_sort_keys_of(List *clauses, List *columns);

/* By the default order of the value's type. */
extern SnnSortKey *snn_usual_sort_key(Expr *value, bool descends, bool nulls_first);
extern bool snn_sorts_as_usual(const SnnSortKey *key);
extern bool snn_sorts_descending(const SnnSortKey *key);

extern List *snn_pathkeys_of(PlannerInfo *root, List *keys);

/* These add what the columns lack.  They return the column's number, and SortGroupClauses. */
extern AttrNumber snn_add_column(PathTarget *columns, Expr *value);
extern List *snn_add_sort_keys(const PlannerInfo *root, PathTarget *columns, List *keys);

#endif
