/* The trigger that turns the rows of a dump back into pivot sets. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "index/pivots/catalog.h"

PG_FUNCTION_INFO_V1(sketchnn_restore_pivot);

/* The columns of sketchnn_pivot_dump; the owner and those after the bit may be null. */
enum
{
	DUMP_NAME,
	DUMP_FORMAT_VERSION,
	DUMP_OWNER,
	DUMP_READERS,
	DUMP_WRITERS,
	DUMP_METRIC,
	DUMP_OPCLASS,
	DUMP_VALUE_TYPE,
	DUMP_DIMENSIONS,
	DUMP_METHOD,
	DUMP_BIT,
	DUMP_CENTER,
	DUMP_RADIUS,
	DUMP_OTHER,
	DUMP_CENTER_TEXT,
	DUMP_OTHER_TEXT,
	DUMP_COLUMNS
};

typedef struct DumpRow
{
	Datum values[DUMP_COLUMNS];
	bool nulls[DUMP_COLUMNS];
} DumpRow;

static char *
string_of(const DumpRow *row, int column)
{
	return TextDatumGetCString(row->values[column]);
}

/* Roles that this cluster lacks are left out. */
static List *
roles_of(const DumpRow *row, int column)
{
	ArrayIterator iterator =
		array_create_iterator(DatumGetArrayTypeP(row->values[column]), 0, NULL);
	List *roles = NIL;
	Datum element;
	bool is_null;

	while (array_iterate(iterator, &element, &is_null))
	{
		const char *name = is_null ? "" : TextDatumGetCString(element);
		Oid role = get_role_oid(name, true);

		if (OidIsValid(role) || strcmp(name, "public") == 0)
			roles = list_append_unique_oid(roles, role);
	}
	return roles;
}

static SnnSetRow *
begin_set(const DumpRow *row)
{
	SnnSetRow *set = snn_catalog_begin(string_of(row, DUMP_NAME));
	Oid owner =
		row->nulls[DUMP_OWNER] ? InvalidOid : get_role_oid(string_of(row, DUMP_OWNER), true);

	set->format_version = DatumGetInt32(row->values[DUMP_FORMAT_VERSION]);
	set->writers = roles_of(row, DUMP_WRITERS);
	set->readers = list_concat_unique_oid(roles_of(row, DUMP_READERS), set->writers);
	set->metric = string_of(row, DUMP_METRIC);
	set->opclass = string_of(row, DUMP_OPCLASS);
	set->value_type = string_of(row, DUMP_VALUE_TYPE);
	set->dimensions = DatumGetInt32(row->values[DUMP_DIMENSIONS]);
	set->method = string_of(row, DUMP_METHOD);
	if (OidIsValid(owner) && has_privs_of_role(GetUserId(), owner))
		set->owner = owner;
	else
		ereport(
			WARNING,
			(errmsg("pivot set \"%s\" is restored with role \"%s\" as its owner", set->name,
					GetUserNameFromId(set->owner, false)),
			 errdetail(
				 "Its former owner does not exist, or the current role lacks that role's privileges.")));
	return set;
}

static SnnStoredValue
value_of(const DumpRow *row, int vector, int literal)
{
	SnnStoredValue value = {0};

	if (!row->nulls[vector])
		value.vector = DatumGetArrayTypeP(
			OidInputFunctionCall(F_ARRAY_IN, string_of(row, vector), FLOAT4OID, -1));
	if (!row->nulls[literal])
		value.literal = DatumGetTextP(row->values[literal]);
	return value;
}

static void
read_row(FunctionCallInfo fcinfo, DumpRow *row)
{
	TriggerData *trigger = (TriggerData *) fcinfo->context;

	if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_FOR_ROW(trigger->tg_event) ||
		RelationGetRelid(trigger->tg_relation) != snn_catalog_table("sketchnn_pivot_dump") ||
		RelationGetDescr(trigger->tg_relation)->natts != DUMP_COLUMNS)
		ereport(ERROR,
				(errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				 errmsg("sketchnn_restore_pivot must be a row trigger of sketchnn_pivot_dump")));
	heap_deform_tuple(trigger->tg_trigtuple, RelationGetDescr(trigger->tg_relation), row->values,
					  row->nulls);
	for (int column = 0; column <= DUMP_BIT; column++)
		if (row->nulls[column] && column != DUMP_OWNER)
			ereport(ERROR, (errcode(ERRCODE_NOT_NULL_VIOLATION),
							errmsg("a dumped pivot has a null in column %d", column + 1)));
}

/* The values are checked when the set is read.  Indexes that name it may be restored already. */
Datum
sketchnn_restore_pivot(PG_FUNCTION_ARGS)
{
	DumpRow row;

	read_row(fcinfo, &row);

	int bit = DatumGetInt32(row.values[DUMP_BIT]);
	SnnSetRow *set = bit == 0 ? begin_set(&row)
							  : snn_catalog_open(string_of(&row, DUMP_NAME), SNN_SET_WRITE, false);
	SnnPivotRow pivot = {value_of(&row, DUMP_CENTER, DUMP_CENTER_TEXT),
						 value_of(&row, DUMP_OTHER, DUMP_OTHER_TEXT), 0};

	if (bit != set->width)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("expected bit %d of pivot set \"%s\", not bit %d", set->width,
							   set->name, bit)));
	if (!row.nulls[DUMP_RADIUS])
		pivot.radius = DatumGetFloat8(
			OidInputFunctionCall(F_FLOAT8IN, string_of(&row, DUMP_RADIUS), FLOAT8OID, -1));
	snn_catalog_store(set, &pivot, 1);
	return PointerGetDatum(NULL);
}
