/* The rows of sketchnn_stat_indexes, and sketchnn_stat_reset() */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/reloptions.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_class.h"
#include "commands/defrem.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/tuplestore.h"

#include "api/inspect/index_argument.h"
#include "index/base/citus.h"
#include "index/base/compat.h"
#include "index/base/options.h"
#include "index/base/usage.h"

enum
{
	FIRST_COUNTER = 5,
	FIRST_OF_RECALL = 12,
	RESET_TIME = 15
};

static Datum
name_datum(const char *name)
{
	return DirectFunctionCall1(namein, CStringGetDatum(name));
}

/* It takes no lock on the index, which may therefore be gone. */
static void
add_row(ReturnSetInfo *result, HeapTuple class_row, TupleDesc class_columns)
{
	Form_pg_class index = (Form_pg_class) GETSTRUCT(class_row);
	Oid table = IndexGetRelation(index->oid, true);
	char *table_name = get_rel_name(table);
	char *schema = get_namespace_name(index->relnamespace);
	bool has_no_options;
	Datum options =
		heap_getattr(class_row, Anum_pg_class_reloptions, class_columns, &has_no_options);

	if (!table_name || !schema)
		return;

	SnnUsageReport report =
		snn_usage_report(index->oid, has_no_options ? 0 : snn_sample_size_in(options));
	Datum values[] = {ObjectIdGetDatum(table),
					  ObjectIdGetDatum(index->oid),
					  name_datum(schema),
					  name_datum(table_name),
					  NameGetDatum(&index->relname),
					  Int64GetDatum(report.usage.searches),
					  Int64GetDatum(report.usage.rows),
					  Int64GetDatum(report.usage.distances),
					  Int64GetDatum(report.usage.turned_exact),
					  Int64GetDatum(report.usage.changed_plan),
					  Int64GetDatum(report.usage.dead_rows),
					  Int32GetDatum(report.sampled_queries),
					  Float8GetDatum(report.measured.recall),
					  Float8GetDatum(report.measured.margin),
					  TimestampTzGetDatum(report.measured.when),
					  TimestampTzGetDatum(report.reset)};
	bool nulls[lengthof(values)] = {false};
	bool may_see = has_privs_of_role(GetUserId(), ROLE_PG_READ_ALL_STATS) ||
				   has_privs_of_role(GetUserId(), index->relowner);
	bool is_searched_itself = index->relkind == RELKIND_INDEX && !snn_table_is_distributed(table);

	for (size_t i = FIRST_COUNTER; i < lengthof(values); i++)
		nulls[i] = !may_see || !(i < FIRST_OF_RECALL ? is_searched_itself
								 : i < RESET_TIME	 ? report.measured.when != 0
													 : report.reset != 0);
	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

PG_FUNCTION_INFO_V1(sketchnn_stat_rows);

Datum
sketchnn_stat_rows(PG_FUNCTION_ARGS)
{
	Relation classes = table_open(RelationRelationId, AccessShareLock);
	ScanKeyData key;

	InitMaterializedSRF(fcinfo, 0);
	snn_usage_sweep();
	ScanKeyInit(&key, Anum_pg_class_relam, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(get_index_am_oid("sketchnn", false)));

	SysScanDesc scan = systable_beginscan(classes, InvalidOid, false, NULL, 1, &key);

	for (HeapTuple row; (row = systable_getnext(scan));)
		add_row((ReturnSetInfo *) fcinfo->resultinfo, row, RelationGetDescr(classes));
	systable_endscan(scan);
	table_close(classes, AccessShareLock);
	return (Datum) 0;
}

static void
reset_index(SnnIndexArgument argument, void *unused)
{
	snn_index_argument_refuse_distributed(argument);
	snn_usage_reset(RelationGetRelid(argument.index));
}

PG_FUNCTION_INFO_V1(sketchnn_stat_reset);

Datum
sketchnn_stat_reset(PG_FUNCTION_ARGS)
{
	SnnIndexArgument argument = snn_index_argument_open_own(PG_GETARG_OID(0), AccessShareLock);

	reset_index(argument, NULL);
	snn_index_argument_visit(argument, reset_index, NULL);
	snn_index_argument_close(argument);
	PG_RETURN_VOID();
}
