/* Tries each ordering operator of the index's family in place of a function. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "index/planner/distance_call.h"
#include "index/planner/form.h"

/* By their names in C, which only a superuser can give to a function. */
static const struct
{
	const char *function;
	const char *of_operator;
	bool falls;
	double addend;
} stand_ins[] = {{"similarity", "similarity_dist", true, 1},
				 {"levenshtein", "sketchnn_edit_distance"},
				 {"inner_product", "vector_negative_inner_product", true},
				 {"halfvec_inner_product", "halfvec_negative_inner_product", true},
				 {"sparsevec_inner_product", "sparsevec_negative_inner_product", true}};

/* Empty for a function in another language. */
static const char *
name_in_c(Oid function)
{
	HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	bool is_null;

	if (!row)
		elog(ERROR, "cache lookup failed for function %u", function);

	const char *name =
		((Form_pg_proc) GETSTRUCT(row))->prolang == ClanguageId
			? TextDatumGetCString(SysCacheGetAttr(PROCOID, row, Anum_pg_proc_prosrc, &is_null))
			: "";

	ReleaseSysCache(row);
	return name;
}

static bool
stands_for(Oid function, Oid operator_id, SnnDistanceCall *call)
{
	Oid own = get_opcode(operator_id);
	const char *name = function == own ? "" : name_in_c(function);

	for (size_t i = 0; i < lengthof(stand_ins); i++)
		if (strcmp(name, stand_ins[i].function) == 0 &&
			strcmp(name_in_c(own), stand_ins[i].of_operator) == 0)
		{
			*call = (SnnDistanceCall){NULL, stand_ins[i].falls, stand_ins[i].addend};
			return true;
		}
	return function == own;
}

static OpExpr *
operator_for(const SnnTarget *target, const FuncExpr *function, SnnDistanceCall *call)
{
	CatCList *members = SearchSysCacheList1(
		AMOPSTRATEGY, ObjectIdGetDatum(target->index->opfamily[target->column]));
	Oid found = InvalidOid;

	for (int i = 0; i < members->n_members && !found; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (member->amoppurpose == AMOP_ORDER &&
			stands_for(function->funcid, member->amopopr, call))
			found = member->amopopr;
	}
	ReleaseSysCacheList(members);
	if (!found)
		return NULL;

	OpExpr *distance =
		(OpExpr *) make_opclause(found, get_op_rettype(found), false, linitial(function->args),
								 lsecond(function->args), InvalidOid, function->inputcollid);

	set_opfuncid(distance);
	return distance;
}

bool
snn_match_distance_call(const SnnTarget *target, Node *expression, SnnDistanceCall *call)
{
	OpExpr *distance = is_opclause(expression) ? (OpExpr *) expression : NULL;
	SnnForm form;

	*call = (SnnDistanceCall){0};
	if (is_funcclause(expression) && list_length(((FuncExpr *) expression)->args) == 2)
		distance = operator_for(target, (FuncExpr *) expression, call);
	call->distance = distance;
	return distance &&
		   snn_match_form(target,
						  snn_in_own_terms(target->root, target->index->rel, (Node *) distance),
						  &form) &&
		   form.steps.count == 0;
}
