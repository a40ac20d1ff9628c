/* Makes keys of a query's clauses, and clauses and pathkeys of keys. */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "index/base/compat.h"
#include "index/planner/sort_key.h"

SnnSortKey *
snn_sort_key(Expr *value, const SortGroupClause *clause)
{
	SnnSortKey *key = palloc(sizeof(SnnSortKey));

	*key = (SnnSortKey){value, clause};
	return key;
}

List *
snn_sort_keys_of(List *clauses, List *columns)
{
	List *keys = NIL;
	ListCell *cell;

	foreach (cell, clauses)
		keys = lappend(keys, snn_sort_key((Expr *) get_sortgroupclause_expr(lfirst(cell), columns),
										  lfirst(cell)));
	return keys;
}

static TypeCacheEntry *
order_of(Oid type)
{
	return lookup_type_cache(getBaseType(type),
							 TYPECACHE_LT_OPR | TYPECACHE_GT_OPR | TYPECACHE_EQ_OPR);
}

SnnSortKey *
snn_usual_sort_key(Expr *value, bool descends, bool nulls_first)
{
	const TypeCacheEntry *type = order_of(exprType((Node *) value));
	SortGroupClause *clause = makeNode(SortGroupClause);

	clause->eqop = type->eq_opr;
	clause->sortop = descends ? type->gt_opr : type->lt_opr;
	clause->nulls_first = nulls_first;
	snn_sort_clause_set_direction(clause, descends);
	return snn_sort_key(value, clause);
}

bool
snn_sorts_descending(const SnnSortKey *key)
{
	return key->clause->sortop == order_of(exprType((Node *) key->value))->gt_opr;
}

bool
snn_sorts_as_usual(const SnnSortKey *key)
{
	return snn_sorts_descending(key) ||
		   key->clause->sortop == order_of(exprType((Node *) key->value))->lt_opr;
}

List *
snn_pathkeys_of(PlannerInfo *root, List *keys)
{
	PathTarget *columns = create_empty_pathtarget();
	List *clauses = snn_add_sort_keys(root, columns, keys);

	return make_pathkeys_for_sortclauses(root, clauses, make_tlist_from_pathtarget(columns));
}

List *
snn_add_sort_keys(const PlannerInfo *root, PathTarget *columns, List *keys)
{
	List *clauses = NIL;
	ListCell *cell;

	foreach (cell, keys)
	{
		const SnnSortKey *key = lfirst(cell);
		SortGroupClause *clause = copyObject((SortGroupClause *) key->clause);
		int place = snn_add_column(columns, key->value) - 1;

		if (!columns->sortgrouprefs)
			columns->sortgrouprefs = palloc0(sizeof(Index) * list_length(columns->exprs));

		/* The query's own numbers are below these. */
		if (!columns->sortgrouprefs[place])
			columns->sortgrouprefs[place] = list_length(root->processed_tlist) + place + 1;
		clause->tleSortGroupRef = columns->sortgrouprefs[place];
		clauses = lappend(clauses, clause);
	}
	return clauses;
}

AttrNumber
snn_add_column(PathTarget *columns, Expr *value)
{
	ListCell *cell;

	add_new_column_to_pathtarget(columns, value);
	foreach (cell, columns->exprs)
		if (equal(lfirst(cell), value))
			return (AttrNumber) (foreach_current_index(cell) + 1);
	pg_unreachable();
}
