/* The rows travel as JSON, over a connection that Citus makes for the current user. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "index/pivots/coordinator.h"

static void
select_with(const char *query, const char *argument)
{
	if (SPI_execute_with_args(query, 1, (Oid[]){TEXTOID}, (Datum[]){CStringGetTextDatum(argument)},
							  NULL, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", query);
}

static char *
ask_coordinator(const char *query, const char *name)
{
	select_with("SELECT success, result FROM run_command_on_coordinator($1)", query);

	char *result = SPI_getvalue(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 2);

	if (strcmp(SPI_getvalue(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1), "t") != 0)
		ereport(ERROR, (errcode(ERRCODE_CONNECTION_FAILURE),
						errmsg("could not read pivot set \"%s\" from the coordinator", name),
						errdetail_internal("%s", result)));
	return result;
}

List *
snn_coordinator_rows(Relation table, const char *name)
{
	MemoryContext caller = CurrentMemoryContext;
	const char *relation = quote_qualified_identifier(
		get_namespace_name(RelationGetNamespace(table)), RelationGetRelationName(table));
	const char *column = NameStr(TupleDescAttr(RelationGetDescr(table), 0)->attname);
	int level = NewGUCNestLevel();
	List *rows = NIL;

	set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, 0, false);
	SPI_connect();
	select_with(psprintf("SELECT * FROM json_populate_recordset(NULL::%s, $1::json)", relation),
				ask_coordinator(psprintf("SELECT COALESCE(pg_catalog.json_agg(t), '[]') FROM %s t "
										 "WHERE %s OPERATOR(pg_catalog.=) %s",
										 relation, column, quote_literal_cstr(name)),
								name));

	MemoryContext inside = MemoryContextSwitchTo(caller);

	for (uint64 i = 0; i < SPI_processed; i++)
		rows = lappend(rows, heap_copytuple(SPI_tuptable->vals[i]));
	MemoryContextSwitchTo(inside);
	SPI_finish();
	AtEOXact_GUC(true, level);
	return rows;
}
