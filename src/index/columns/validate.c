/* Checks operator classes of the access method. */
#include "postgres.h"

#include "access/amvalidate.h"
#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "index/columns/column.h"
#include "index/columns/custom.h"
#include "index/columns/inlining.h"
#include "index/columns/validate.h"
#include "index/columns/vector_datum.h"

typedef struct Validation
{
	Form_pg_opclass opclass;
	bool built_in; /* has SNN_PROC_COLUMN */
	bool valid;
} Validation;

static void
report(Validation *validation, const char *fault)
{
	ereport(INFO, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				   errmsg("operator class \"%s\" of access method sketchnn %s",
						  NameStr(validation->opclass->opcname), fault)));
	validation->valid = false;
}

/* What is wrong with a support function, or NULL. */
static const char *
function_fault(Form_pg_amproc member)
{
	switch (member->amprocnum)
	{
		case SNN_PROC_DISTANCE:
			if (member->amproclefttype != member->amprocrighttype ||
				!snn_is_distance_function(member->amproc, getBaseType(member->amproclefttype)))
				return "does not take two values of the indexed type and return one number";
			return NULL;
		case SNN_PROC_COLUMN:
			if (!check_amproc_signature(member->amproc, INTERNALOID, true, 1, 1, INTERNALOID))
				return "has the wrong signature for support number 2";
			return NULL;
		default:
			return "has an invalid support number";
	}
}

/* What is wrong with an operator, or NULL. */
static const char *
operator_fault(const Validation *validation, Form_pg_amop member)
{
	Oid result = getBaseType(get_op_rettype(member->amopopr));

	if (member->amoppurpose != AMOP_ORDER)
		return "is not FOR ORDER BY";
	if (member->amopstrategy != 1)
		return "does not have strategy number 1";
	if (!snn_is_number_type(result))
		return "does not return a number";
	if (!opfamily_can_sort_type(member->amopsortfamily, result))
		return "has an ORDER BY family that cannot sort its result";
	if (member->amoplefttype != member->amoprighttype &&
		!(validation->built_in && snn_is_vector_type(member->amoprighttype)))
		return "takes two different types";
	if (snn_operator_is_inlined(member->amopopr))
		return "the planner replaces by the body of its function; give that a SET clause";
	return NULL;
}

static void
check_functions(Validation *validation)
{
	Oid type = validation->opclass->opcintype;
	CatCList *members =
		SearchSysCacheList1(AMPROCNUM, ObjectIdGetDatum(validation->opclass->opcfamily));
	bool has_distance = false;

	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amproc member = (Form_pg_amproc) GETSTRUCT(&members->members[i]->tuple);
		const char *fault = function_fault(member);

		if (fault)
			report(validation,
				   psprintf("has function %s, which %s", format_procedure(member->amproc), fault));
		if (member->amproclefttype == type && member->amprocrighttype == type)
		{
			has_distance |= member->amprocnum == SNN_PROC_DISTANCE;
			validation->built_in |= member->amprocnum == SNN_PROC_COLUMN;
		}
	}
	ReleaseCatCacheList(members);
	if (!has_distance)
		report(validation, "is missing support function 1, the distance");
}

static void
check_operators(Validation *validation)
{
	CatCList *members =
		SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(validation->opclass->opcfamily));
	bool has_operator = false;

	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);
		const char *fault = operator_fault(validation, member);

		if (fault)
			report(validation,
				   psprintf("has operator %s, which %s", format_operator(member->amopopr), fault));
		has_operator |= member->amoplefttype == validation->opclass->opcintype;
	}
	ReleaseCatCacheList(members);
	if (!has_operator)
		report(validation, "has no operator for its type");
}

bool
snn_validate(Oid opclass)
{
	HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(opclass));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", opclass);

	Validation validation = {.opclass = (Form_pg_opclass) GETSTRUCT(tuple), .valid = true};

	/* The class of key columns has no members. */
	if (validation.opclass->opcintype != ANYNONARRAYOID)
	{
		check_functions(&validation);
		check_operators(&validation);
	}
	ReleaseSysCache(tuple);
	return validation.valid;
}
