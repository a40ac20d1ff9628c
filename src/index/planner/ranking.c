/* Checks the query's clauses one kind at a time, and then matches its first key with an index. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "index/base/settings.h"
#include "index/planner/cost.h"
#include "index/planner/form.h"
#include "index/planner/notes.h"
#include "index/planner/ranking.h"
#include "index/planner/table_gatherers.h"

static bool
is_limited(const Query *query)
{
	const Const *count = (Const *) query->limitCount;

	return count && !(IsA(count, Const) && count->constisnull) &&
		   query->limitOption != LIMIT_OPTION_WITH_TIES && !query->rowMarks &&
		   !query->hasTargetSRFs;
}

static bool
has_stages(const Query *query)
{
	return query->hasAggs || query->groupClause || query->groupingSets || query->havingQual ||
		   query->hasWindowFuncs || query->distinctClause;
}

/* Whether the query is being planned as the one table of its parent, which takes all its rows. */
static bool
is_all_of_parent(const PlannerInfo *root)
{
	const PlannerInfo *parent = root->parent_root;
	int only;

	if (!parent || !parent->simple_rel_array ||
		!bms_get_singleton_member(parent->all_baserels, &only))
		return false;

	const RelOptInfo *table = parent->simple_rel_array[only];

	return table->rtekind == RTE_SUBQUERY && !parent->simple_rte_array[only]->inh &&
		   !table->subroot && !table->baserestrictinfo && !has_stages(parent->parse);
}

static bool
find_limit(const PlannerInfo *root, SnnRanking *ranking)
{
	const Query *query = root->parse;
	bool is_own = query->limitCount || query->limitOffset;
	ListCell *cell;

	if (query->rowMarks || query->hasTargetSRFs || snn_is_min_max_query(root) ||
		(!is_own && !is_all_of_parent(root)))
		return false;

	const Query *limiter = ranking->limiter = is_own ? query : root->parent_root->parse;

	ranking->order = snn_sort_keys_of(limiter->sortClause, limiter->targetList);
	foreach (cell, is_own ? NIL : ranking->order)
	{
		SnnSortKey *key = lfirst(cell);
		const Var *column = (Var *) key->value;

		if (!IsA(column, Var) || column->varattno <= 0)
			return false;
		key->value = get_tle_by_resno(query->targetList, column->varattno)->expr;
	}

	/* A parent without an order of its own may count on the subquery's. */
	if (!is_own && !ranking->order)
		ranking->order = snn_sort_keys_of(query->sortClause, query->targetList);
	return is_limited(limiter);
}

static bool
is_rank(const Node *expression)
{
	Oid function =
		IsA(expression, WindowFunc) ? ((const WindowFunc *) expression)->winfnoid : InvalidOid;

	return function == F_ROW_NUMBER || function == F_RANK_ || function == F_DENSE_RANK_;
}

static List *
calls_in(Node *expression)
{
	List *found = pull_var_clause(expression, PVC_INCLUDE_AGGREGATES | PVC_INCLUDE_WINDOWFUNCS |
												  PVC_RECURSE_PLACEHOLDERS);
	ListCell *cell;

	foreach (cell, found)
		if (IsA(lfirst(cell), Var))
			found = foreach_delete_current(found, cell);
	return found;
}

static bool
keys_agree(const SnnSortKey *a, const SnnSortKey *b)
{
	return equal(a->value, b->value) && a->clause->sortop == b->clause->sortop &&
		   a->clause->nulls_first == b->clause->nulls_first;
}

/* A window's peers may come in any order, so the query's further keys can sort them beforehand. */
static List *
extend_window_order(List *keys, List *order)
{
	int agreed = 0;
	ListCell *cell;

	foreach (cell, order)
	{
		SnnSortKey *key = lfirst(cell);
		bool is_by_rank =
			is_rank((Node *) key->value) && snn_sorts_as_usual(key) && !snn_sorts_descending(key);

		if (is_by_rank && ((WindowFunc *) key->value)->winfnoid == F_ROW_NUMBER)
			break;
		if (is_by_rank)
			agreed = list_length(keys);
		else if (calls_in((Node *) key->value) ||
				 (agreed < list_length(keys) && !keys_agree(key, list_nth(keys, agreed))))
			return NIL;
		else if (agreed++ == list_length(keys))
			keys = lappend(keys, key);
	}
	return keys;
}

static bool
take_window(const Query *query, SnnRanking *ranking)
{
	List *calls = calls_in((Node *) query->targetList);
	const WindowClause *window = NULL;
	ListCell *cell;

	foreach (cell, calls)
		if (!is_rank(lfirst(cell)) ||
			lfirst_node(WindowFunc, cell)->winref != linitial_node(WindowFunc, calls)->winref)
			return false;
	foreach (cell, calls ? query->windowClause : NIL)
		if (lfirst_node(WindowClause, cell)->winref == linitial_node(WindowFunc, calls)->winref)
			window = lfirst(cell);
	if (!window || window->partitionClause || !window->orderClause)
		return false;
	ranking->window_order = extend_window_order(
		snn_sort_keys_of(window->orderClause, query->targetList), ranking->order);
	ranking->row_order = list_copy_head(ranking->window_order, 1);
	return ranking->window_order != NIL;
}

/* DISTINCT ON takes the first row by the keys that follow its own. */
static bool
take_distinct(const Query *query, SnnRanking *ranking)
{
	const SnnSortKey *first = linitial(ranking->order);
	List *rest = NIL;
	ListCell *cell;

	ranking->groups = snn_sort_keys_of(query->distinctClause, query->targetList);
	ranking->row_order = list_copy_head(ranking->order, 1);
	foreach (cell, query->hasDistinctOn ? query->sortClause : NIL)
		if (!get_sortgroupref_clause_noerr(lfirst_node(SortGroupClause, cell)->tleSortGroupRef,
										   query->distinctClause))
			rest = lappend(rest, lfirst(cell));
	rest = snn_sort_keys_of(rest, query->targetList);
	foreach (cell, ranking->groups)
		if (equal(((SnnSortKey *) lfirst(cell))->value, first->value))
		{
			ranking->row_order = list_concat(ranking->row_order, rest);
			return true;
		}

	const SnnSortKey *choice = rest ? linitial(rest) : NULL;

	if (!choice || !equal(choice->value, first->value) ||
		choice->clause->sortop != first->clause->sortop)
		return false;
	ranking->gives_up_at_null = choice->clause->nulls_first != first->clause->nulls_first;
	ranking->row_order =
		list_concat(list_copy_head(first->clause->nulls_first ? ranking->order : rest, 1),
					list_copy_tail(rest, 1));
	return true;
}

static Node *
unwrap_aggregates(Node *expression, void *context)
{
	if (expression && IsA(expression, Aggref))
		return (Node *) linitial_node(TargetEntry, ((Aggref *) expression)->args)->expr;
	return expression_tree_mutator(expression, unwrap_aggregates, context);
}

Node *
snn_without_aggregates(Node *expression)
{
	return unwrap_aggregates(expression, NULL);
}

/* The order whose first value the aggregate gives, if it is min or max; else NULL. */
static SnnSortKey *
extreme_of(const Aggref *aggregate)
{
	if (!IsA(aggregate, Aggref) || list_length(aggregate->args) != 1 || aggregate->aggfilter ||
		aggregate->aggkind != AGGKIND_NORMAL)
		return NULL;

	Expr *value = (Expr *) snn_without_aggregates((Node *) aggregate);
	HeapTuple row = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate->aggfnoid));

	if (!row)
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate->aggfnoid);

	Oid order = ((Form_pg_aggregate) GETSTRUCT(row))->aggsortop;
	SnnSortKey *key = snn_usual_sort_key(
		value, order == lookup_type_cache(aggregate->aggtype, TYPECACHE_GT_OPR)->gt_opr, false);

	ReleaseSysCache(row);
	return OidIsValid(order) && key->clause->sortop == order &&
				   exprType((Node *) value) == aggregate->aggtype
			   ? key
			   : NULL;
}

/* The distance of a key that rises with it, and with nothing else; or NULL. */
static OpExpr *
plain_distance(const SnnTarget *target, const SnnSortKey *key)
{
	SnnForm form;

	return snn_sorts_as_usual(key) &&
				   snn_match_form(
					   target,
					   snn_in_own_terms(target->root, target->index->rel, (Node *) key->value),
					   &form) &&
				   form.steps.falls == snn_sorts_descending(key)
			   ? form.distance
			   : NULL;
}

static bool
takes_same_row(const SnnTarget *target, const SnnSortKey *a, const SnnSortKey *b)
{
	const OpExpr *distance = plain_distance(target, a);

	return (equal(a->value, b->value) && a->clause->sortop == b->clause->sortop) ||
		   (distance && equal(distance, plain_distance(target, b)));
}

/* Each aggregate must depend on the group's first row alone.  They pass over NULL, and only max
 * takes NaN. */
static bool
take_groups(const SnnTarget *target, const Query *query, SnnRanking *ranking)
{
	const SnnSortKey *first = linitial(ranking->order);
	List *calls = list_concat(calls_in((Node *) query->targetList), calls_in(query->havingQual));
	ListCell *cell;

	foreach (cell, calls)
		if (!extreme_of(lfirst(cell)))
			return false;

	SnnSortKey *by_row =
		snn_sort_key((Expr *) snn_without_aggregates((Node *) first->value), first->clause);

	foreach (cell, calls)
	{
		const SnnSortKey *extreme = extreme_of(lfirst(cell));

		if (!takes_same_row(target, by_row, extreme))
			return false;
		ranking->gives_up_at_nan |= snn_sorts_descending(extreme) != snn_sorts_descending(first);
	}
	ranking->groups = snn_sort_keys_of(query->groupClause, query->targetList);
	ranking->row_order = list_make1(by_row);
	ranking->gives_up_at_null = first->clause->nulls_first;
	if (!ranking->gives_up_at_nan && plain_distance(target, by_row))
		ranking->having = (List *) snn_without_aggregates(query->havingQual);
	return true;
}

static bool
take_stages(const SnnTarget *target, const Query *query, SnnRanking *ranking)
{
	bool groups = query->hasAggs || query->groupClause || query->havingQual;

	if (query->groupingSets || groups + query->hasWindowFuncs + (query->distinctClause != NIL) > 1)
		return false;
	if (query->hasWindowFuncs)
		return take_window(query, ranking);
	if (!ranking->order)
		return false;
	if (query->distinctClause)
		return grouping_is_hashable(query->distinctClause) && take_distinct(query, ranking);
	if (groups)
		return query->groupClause && grouping_is_hashable(query->groupClause) &&
			   take_groups(target, query, ranking);
	ranking->row_order = list_copy_head(ranking->order, 1);
	return true;
}

/* A path that has the order of such a key may be freed before the ranking's are made. */
static bool
is_sorted_otherwise(const SnnTarget *target, const SnnSortKey *key)
{
	RelOptInfo *table = target->index->rel;
	List *wanted = target->root->query_pathkeys;
	ListCell *cell;

	foreach (cell, table->indexlist)
		for (int column = 0; column < ((IndexOptInfo *) lfirst(cell))->nkeycolumns; column++)
			if (match_index_to_operand(snn_in_own_terms(target->root, table, (Node *) key->value),
									   column, lfirst(cell)))
				return true;
	return !has_stages(target->root->parse) && target->root->parse->limitCount &&
		   (!wanted || linitial_node(PathKey, wanted)->pk_eclass->ec_sources);
}

static bool
match_ranking(const SnnTarget *target, SnnRanking *ranking)
{
	const Query *query = target->root->parse;

	if (!take_stages(target, query, ranking))
		return false;

	const SnnSortKey *first = linitial(ranking->row_order);

	ranking->is_presorted = list_length(ranking->row_order) == 1 && plain_distance(target, first);
	return (has_stages(query) || !ranking->is_presorted) && snn_sorts_as_usual(first) &&
		   snn_match_formula(target, first->value, &ranking->match) &&
		   (ranking->is_presorted || !is_sorted_otherwise(target, first)) &&
		   !contain_volatile_functions((Node *) query) &&
		   !snn_subqueries_are_volatile(target->root) &&
		   !contain_volatile_functions(ranking->limiter->limitCount) &&
		   !contain_volatile_functions(ranking->limiter->limitOffset);
}

/* Nearest first, with the rows whose distance is NULL or NaN on the side where the ranking needs
 * them. */
static List *
search_order(PlannerInfo *root, const SnnRanking *ranking)
{
	const SnnSortKey *first = linitial(ranking->row_order);
	bool nans_first = snn_sorts_descending(first) || ranking->gives_up_at_nan;
	Expr *value = &ranking->match.distance->xpr;
	Oid type = exprType((Node *) value);

	if (nans_first && (type == FLOAT4OID || type == INT4OID))
		value =
			(Expr *) makeFuncExpr(type == INT4OID ? F_FLOAT8_INT4 : F_FLOAT8_FLOAT4, FLOAT8OID,
								  list_make1(value), InvalidOid, InvalidOid, COERCE_IMPLICIT_CAST);
	nans_first &= exprType((Node *) value) == FLOAT8OID;
	if (nans_first)
		value = (Expr *) makeFuncExpr(F_FLOAT8UM, FLOAT8OID, list_make1(value), InvalidOid,
									  InvalidOid, COERCE_EXPLICIT_CALL);
	return snn_pathkeys_of(
		root, list_make1(snn_usual_sort_key(value, nans_first, first->clause->nulls_first)));
}

/* The planner keeps the paths that have the query's order, and are quick to start under a LIMIT. */
static void
ask_for_order(PlannerInfo *root, List *order)
{
	if (!pathkeys_contained_in(order, root->query_pathkeys))
		root->query_pathkeys = order;
	if (root->tuple_fraction <= 0 && root->parent_root)
		root->tuple_fraction = root->parent_root->tuple_fraction;
	for (int i = 1; i < root->simple_rel_array_size; i++)
		if (root->simple_rel_array[i])
			root->simple_rel_array[i]->consider_startup = true;
}

void
snn_recognise_ranking(PlannerInfo *root, RelOptInfo *table)
{
	SnnRanking limited = {0};
	ListCell *cell;

	if (!snn_settings.planner_additions || snn_ranking_of(root) || !find_limit(root, &limited))
		return;
	foreach (cell, table->indexlist)
	{
		if (!snn_is_our_index(lfirst(cell)))
			continue;

		SnnTarget target = snn_open_target(root, lfirst(cell));
		SnnRanking ranking = limited;
		List *order = match_ranking(&target, &ranking) ? search_order(root, &ranking) : NIL;

		index_close(target.relation, NoLock);
		if (!order)
			continue;
		ranking.search_order = order;
		ask_for_order(root, order);
		snn_keep_notes(root, SNN_RANKING_NOTES,
					   memcpy(palloc(sizeof(ranking)), &ranking, sizeof(ranking)));
		return;
	}
}

SnnRanking *
snn_ranking_of(const PlannerInfo *root)
{
	return snn_notes(root, SNN_RANKING_NOTES);
}
