/* Finds the operator class and the cast that a pivot function's arguments call for. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_opclass.h"
#include "commands/defrem.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_type.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "index/columns/missing_class.h"
#include "index/columns/opclass.h"
#include "index/pivots/space.h"

/* These are stored. */
static const char *const metric_names[] = {
	[SNN_METRIC_L2] = "l2",			  [SNN_METRIC_L1] = "l1",
	[SNN_METRIC_COSINE] = "cosine",	  [SNN_METRIC_INNER_PRODUCT] = "inner_product",
	[SNN_METRIC_HAMMING] = "hamming", [SNN_METRIC_EDIT] = "edit",
	[SNN_METRIC_CUSTOM] = "custom",
};

static Oid
access_method(void)
{
	return get_index_am_oid("sketchnn", false);
}

/* The extension's schema need not be on the search_path. */
static Oid
opclass_by_name(const char *name)
{
	List *parts = textToQualifiedNameList(cstring_to_text(name));
	Oid opclass = get_opclass_oid(access_method(), parts, true);

	if (!OidIsValid(opclass) && list_length(parts) == 1)
		opclass = GetSysCacheOid3(
			CLAAMNAMENSP, Anum_pg_opclass_oid, ObjectIdGetDatum(access_method()),
			CStringGetDatum(strVal(linitial(parts))), ObjectIdGetDatum(snn_extension_schema()));
	if (!OidIsValid(opclass))
		snn_report_missing_class(parts);
	return opclass;
}

static bool
is_string(Oid type)
{
	return TypeCategory(type) == TYPCATEGORY_STRING;
}

static bool
is_array_of_numbers(Oid type)
{
	Oid element = get_element_type(type);

	return OidIsValid(element) && TypeCategory(element) == TYPCATEGORY_NUMERIC;
}

static ExprState *
prepare_cast(Oid given, Oid type)
{
	CaseTestExpr *input = makeNode(CaseTestExpr);
	Node *cast = NULL;

	input->typeId = given;
	input->typeMod = -1;

	/* Anything can be cast to text, but the distance between two printed vectors means nothing. */
	if (is_string(given) || !is_string(type))
		cast = coerce_to_target_type(NULL, (Node *) input, given, type, -1,
									 is_string(given) ? COERCION_EXPLICIT : COERCION_ASSIGNMENT,
									 COERCE_IMPLICIT_CAST, -1);
	if (!cast)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("pivots of type %s do not apply to values of type %s",
							   format_type_be(type), format_type_be(given))));
	return ExecInitExpr(expression_planner((Expr *) cast), NULL);
}

static SnnPivotSpace
make_space(Oid opclass, Oid type, Oid given)
{
	SnnPivotSpace space = {.opclass = opclass, .type = type};

	if (!IsBinaryCoercible(type, get_opclass_input_type(opclass)))
		ereport(ERROR,
				(errcode(ERRCODE_DATATYPE_MISMATCH),
				 errmsg("the operator class does not accept type %s", format_type_be(type))));
	space.column = snn_column_of_opclass(opclass, type, get_typcollation(type));
	snn_column_check_pivots(space.column);
	if (!IsBinaryCoercible(given, type))
	{
		space.cast = prepare_cast(given, type);
		space.cast_context = palloc0(sizeof(ExprContext));
		space.cast_context->type = T_ExprContext;
	}
	return space;
}

SnnPivotSpace
snn_pivot_space_new(Oid given, const char *opclass_name)
{
	Oid base = getBaseType(given);
	Oid opclass =
		opclass_name ? opclass_by_name(opclass_name) : GetDefaultOpClass(base, access_method());

	if (!OidIsValid(opclass) && is_array_of_numbers(base))
		opclass = GetDefaultOpClass(FLOAT4ARRAYOID, access_method());

	/* The class of key columns has no distance. */
	if (!OidIsValid(opclass) ||
		(!opclass_name && get_opclass_input_type(opclass) == ANYNONARRAYOID))
		ereport(ERROR,
				(errcode(ERRCODE_UNDEFINED_OBJECT),
				 errmsg("data type %s has no default operator class for access method \"sketchnn\"",
						format_type_be(given)),
				 errhint("Name one with the argument opclass.")));

	Oid type = get_opclass_input_type(opclass);

	return make_space(opclass, get_typtype(type) == TYPTYPE_PSEUDO ? base : type, base);
}

/* The class that gives a type of vector the set's metric, or InvalidOid. */
static Oid
find_vector_opclass(const SnnSetRow *set, Oid type)
{
	CatCList *classes = SearchSysCacheList1(CLAAMNAMENSP, ObjectIdGetDatum(access_method()));
	Oid found = InvalidOid;

	for (int i = 0; i < classes->n_members && !OidIsValid(found); i++)
	{
		Form_pg_opclass class = (Form_pg_opclass) GETSTRUCT(&classes->members[i]->tuple);

		if (class->opcintype != type ||
			!OidIsValid(get_opfamily_proc(class->opcfamily, type, type, SNN_PROC_COLUMN)))
			continue;

		const SnnMetric *metric =
			&snn_column_of_opclass(class->oid, type, get_typcollation(type))->metric;

		if (snn_metric_is_vector(metric) && strcmp(metric_names[metric->kind], set->metric) == 0)
			found = class->oid;
	}
	ReleaseSysCacheList(classes);
	return found;
}

static void
check_version(const SnnSetRow *set)
{
	if (set->format_version != SNN_PIVOT_FORMAT_VERSION)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("pivot set \"%s\" has unknown format version %d", set->name,
							   set->format_version),
						errdetail("This version of sketchnn reads format version %d.",
								  SNN_PIVOT_FORMAT_VERSION)));
}

SnnPivotSpace
snn_pivot_space_of_set(const SnnSetRow *set, Oid given)
{
	check_version(set);

	Oid base = getBaseType(given);
	Oid type = is_array_of_numbers(base) ? FLOAT4ARRAYOID : base;
	Oid opclass = find_vector_opclass(set, type);
	int32 typmod;

	if (!OidIsValid(opclass))
	{
		opclass = opclass_by_name(set->opclass);
		parseTypeString(set->value_type, &type, &typmod, 0);
	}

	SnnPivotSpace space = make_space(opclass, type, base);

	snn_pivot_space_check(set, space.column);
	return space;
}

void
snn_pivot_space_check(const SnnSetRow *set, const SnnColumn *column)
{
	const char *metric = metric_names[column->metric.kind];

	check_version(set);
	if (strcmp(set->metric, metric) != 0 ||
		(column->metric.kind == SNN_METRIC_CUSTOM &&
		 strcmp(set->value_type, format_type_be_qualified(getBaseType(column->type))) != 0))
		ereport(ERROR,
				(errcode(ERRCODE_DATATYPE_MISMATCH),
				 errmsg("pivot set \"%s\" was made for operator class %s", set->name, set->opclass),
				 errdetail("It is for the %s distance on %s, not the %s distance on %s.",
						   set->metric, set->value_type, metric, format_type_be(column->type))));
}

void
snn_pivot_space_describe(const SnnPivotSpace *space, SnnSetRow *set)
{
	HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(space->opclass));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", space->opclass);

	Form_pg_opclass class = (Form_pg_opclass) GETSTRUCT(tuple);

	set->opclass = quote_qualified_identifier(get_namespace_name(class->opcnamespace),
											  NameStr(class->opcname));
	set->value_type = format_type_be_qualified(space->type);
	set->metric = metric_names[space->column->metric.kind];
	ReleaseSysCache(tuple);
}

SnnValue
snn_pivot_space_value(const SnnPivotSpace *space, Datum datum, int dimensions)
{
	if (space->cast)
	{
		bool is_null;

		space->cast_context->ecxt_per_tuple_memory = CurrentMemoryContext;
		space->cast_context->caseValue_datum = datum;
		datum = ExecEvalExpr(space->cast, space->cast_context, &is_null);
		if (is_null)
			ereport(ERROR,
					(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
					 errmsg("the cast to type %s returned null", format_type_be(space->type))));
	}

	SnnValue value = space->column->decode(space->column, datum);

	if (dimensions > 0)
		snn_column_check_length(space->column, dimensions, snn_column_length(space->column, value));
	return value;
}
