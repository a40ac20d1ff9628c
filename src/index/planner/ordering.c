/* Recognises an index's distance in the order that a query wants. */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/planner/ordering.h"

static Oid
sort_family(const SnnTarget *target, const OpExpr *distance)
{
	return get_op_opfamily_sortfamily(distance->opno, target->index->opfamily[target->column]);
}

PathKey *
snn_distance_pathkey(const SnnTarget *target, const OpExpr *distance)
{
	return snn_ascending_pathkey(sort_family(target, distance));
}

static bool
sorts_nearest_first(const SnnTarget *target, const PathKey *key, Node *expression, SnnForm *form)
{
	if (!snn_match_form(target, expression, form) || form->steps.falls == snn_pathkey_ascends(key))
		return false;
	return key->pk_opfamily ==
		   (form->steps.count == 0
				? sort_family(target, form->distance)
				: lookup_type_cache(exprType(expression), TYPECACHE_BTREE_OPFAMILY)->btree_opf);
}

static bool
rules_out_nulls(const SnnTarget *target, const OpExpr *distance)
{
	NullTest *test = makeNode(NullTest);

	test->arg = linitial(distance->args);
	test->nulltesttype = IS_NOT_NULL;
	return predicate_implied_by(list_make1(test), target->index->rel->baserestrictinfo, false);
}

OpExpr *
snn_match_ordering(const SnnTarget *target, PathKey *key, SnnSearchPlan *plan)
{
	ListCell *cell;
	SnnForm form;

	if (key->pk_eclass->ec_has_volatile || (key->pk_nulls_first && !snn_settings.planner_additions))
		return NULL;
	foreach (cell, snn_sorted_expressions(key, target->index->rel->relids))
	{
		if (!sorts_nearest_first(target, key, lfirst(cell), &form))
			continue;
		plan->nans = form.steps.falls ? SNN_PLACE_FIRST : SNN_PLACE_LAST;
		plan->nulls = key->pk_nulls_first ? SNN_PLACE_FIRST : SNN_PLACE_LAST;
		plan->values_not_null =
			target->index->rel->baserestrictinfo && rules_out_nulls(target, form.distance);
		return form.distance;
	}
	return NULL;
}

static bool
needs_all_rows(Node *expression, void *windows)
{
	const WindowFunc *call = (WindowFunc *) expression;
	ListCell *cell;

	if (!expression || !IsA(expression, WindowFunc))
		return expression && expression_tree_walker(expression, needs_all_rows, windows);
	if (call->winfnoid == F_PERCENT_RANK_ || call->winfnoid == F_CUME_DIST_ ||
		call->winfnoid == F_NTILE)
		return true;
	if (!call->winagg && call->winfnoid != F_LAST_VALUE)
		return false;
	foreach (cell, (List *) windows)
	{
		const WindowClause *window = lfirst(cell);

		if (window->winref == call->winref)
			return (window->frameOptions & FRAMEOPTION_END_UNBOUNDED_FOLLOWING) ||
				   (!window->orderClause && !(window->frameOptions & FRAMEOPTION_ROWS));
	}
	return false;
}

bool
snn_window_needs_all_rows(const PlannerInfo *root)
{
	return root->parse->hasWindowFuncs &&
		   needs_all_rows((Node *) root->processed_tlist, root->parse->windowClause);
}
