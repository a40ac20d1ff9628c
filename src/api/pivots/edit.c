/* Making pivot sets by hand, dropping them and sharing them. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/acl.h"

#include "api/arguments/nullable.h"
#include "index/pivots/space.h"
#include "index/pivots/store.h"

PG_FUNCTION_INFO_V1(sketchnn_add_pivot);
PG_FUNCTION_INFO_V1(sketchnn_add_hyperplane);
PG_FUNCTION_INFO_V1(sketchnn_drop_pivots);
PG_FUNCTION_INFO_V1(sketchnn_grant_pivots);
PG_FUNCTION_INFO_V1(sketchnn_revoke_pivots);
PG_FUNCTION_INFO_V1(sketchnn_reassign_pivots);

/* A literal without a type arrives as text, and may be meant as a vector. */
static const char *
guess_opclass(Oid type, Datum center)
{
	const char *literal = type == TEXTOID ? TextDatumGetCString(center) : "";

	if (literal[0] == '{')
		return "real_l2_ops";
	return strncmp(literal, "\\x", 2) == 0 ? "bytea_l2_ops" : NULL;
}

/* Adds a sphere around the second argument, or the hyperplane between it and the third. */
static int
add_pivot(FunctionCallInfo fcinfo, bool hyperplane, double radius)
{
	const char *name = snn_required_text(fcinfo, 0, "name");
	Datum center = snn_required_argument(fcinfo, 1, "center");
	const char *opclass = snn_optional_text(fcinfo, 3);
	Oid type = get_fn_expr_argtype(fcinfo->flinfo, 1);
	SnnSetRow *stored = snn_catalog_open(name, SNN_SET_WRITE, true);
	SnnPivotSpace space;

	if (stored)
	{
		snn_catalog_check_unused(stored, "change");
		space = opclass ? snn_pivot_space_new(type, opclass) : snn_pivot_space_of_set(stored, type);
		snn_pivot_space_check(stored, space.column);
	}
	else
	{
		stored = snn_catalog_begin(name);
		space = snn_pivot_space_new(type, opclass ? opclass : guess_opclass(type, center));
		snn_pivot_space_describe(&space, stored);
	}
	stored->method = "manual";

	SnnPivot pivot = {.center = snn_pivot_space_value(&space, center, stored->dimensions),
					  .radius = radius};

	if (hyperplane)
		pivot.other = snn_pivot_space_value(&space, snn_required_argument(fcinfo, 2, "other"),
											snn_column_length(space.column, pivot.center));
	snn_pivot_store_append(stored, space.column, &(SnnPivotSet){1, &pivot});
	return stored->width - 1;
}

Datum
sketchnn_add_pivot(PG_FUNCTION_ARGS)
{
	double radius = DatumGetFloat8(snn_required_argument(fcinfo, 2, "radius"));

	if (!isfinite(radius) || radius < 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("radius must be finite and not negative")));
	PG_RETURN_INT32(add_pivot(fcinfo, false, radius));
}

Datum
sketchnn_add_hyperplane(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(add_pivot(fcinfo, true, 0));
}

Datum
sketchnn_drop_pivots(PG_FUNCTION_ARGS)
{
	const char *name = snn_required_text(fcinfo, 0, "name");
	SnnSetRow *stored =
		snn_catalog_open(name, SNN_SET_WRITE, !PG_ARGISNULL(1) && PG_GETARG_BOOL(1));

	if (stored)
	{
		snn_catalog_check_unused(stored, "drop");
		snn_catalog_delete(stored);
	}
	PG_RETURN_VOID();
}

/* Opens the set of the first argument as its owner, less any grant to the role of the second. */
static SnnSetRow *
open_without_grant(FunctionCallInfo fcinfo, Oid *role)
{
	SnnSetRow *stored = snn_catalog_open(snn_required_text(fcinfo, 0, "name"), SNN_SET_OWN, false);
	const char *name = snn_required_text(fcinfo, 1, "role");

	if (strcmp(name, "PUBLIC") == 0 && !OidIsValid(get_role_oid(name, true)))
		name = "public";
	*role = get_role_oid_or_public(name);
	stored->readers = list_delete_oid(stored->readers, *role);
	stored->writers = list_delete_oid(stored->writers, *role);
	return stored;
}

Datum
sketchnn_grant_pivots(PG_FUNCTION_ARGS)
{
	Oid role;
	SnnSetRow *stored = open_without_grant(fcinfo, &role);

	stored->readers = lappend_oid(stored->readers, role);
	if (!PG_ARGISNULL(2) && PG_GETARG_BOOL(2))
		stored->writers = lappend_oid(stored->writers, role);
	snn_catalog_store(stored, NULL, 0);
	PG_RETURN_VOID();
}

Datum
sketchnn_revoke_pivots(PG_FUNCTION_ARGS)
{
	Oid role;

	snn_catalog_store(open_without_grant(fcinfo, &role), NULL, 0);
	PG_RETURN_VOID();
}

Datum
sketchnn_reassign_pivots(PG_FUNCTION_ARGS)
{
	Oid role;
	SnnSetRow *stored = open_without_grant(fcinfo, &role);

	if (role == ACL_ID_PUBLIC)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("PUBLIC cannot own a pivot set")));
	if (!has_privs_of_role(GetUserId(), role))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("must have the privileges of role \"%s\"",
							   GetUserNameFromId(role, false))));
	stored->owner = role;
	snn_catalog_store(stored, NULL, 0);
	PG_RETURN_VOID();
}
