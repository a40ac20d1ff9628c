/* Streams the rows of a user's table through a cursor. */
#include "postgres.h"

#include "access/relation.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "api/pivots/source_column.h"

#define ROWS_PER_FETCH 256

SnnSourceColumn
snn_source_column(Oid table, const char *column)
{
	Relation relation = try_relation_open(table, AccessShareLock);

	if (!relation)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("relation with OID %u does not exist", table)));

	const char *name = RelationGetRelationName(relation);
	int number = SPI_fnumber(RelationGetDescr(relation), column);

	if (number <= 0)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
						errmsg("column \"%s\" of relation \"%s\" does not exist", column, name)));

	SnnSourceColumn source = {
		SPI_gettypeid(RelationGetDescr(relation), number), quote_identifier(column),
		quote_qualified_identifier(get_namespace_name(RelationGetNamespace(relation)), name)};

	relation_close(relation, NoLock);
	return source;
}

static void
visit_batch(SPITupleTable *batch, MemoryContext scratch, SnnRowVisitor visit, void *context)
{
	for (uint64 row = 0; row < batch->numvals; row++)
	{
		Datum values[2];
		bool nulls[2];
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		CHECK_FOR_INTERRUPTS();
		heap_deform_tuple(batch->vals[row], batch->tupdesc, values, nulls);
		if (!nulls[0])
			visit(context, values);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
}

void
snn_visit_rows(const char *query, ParamListInfo parameters, SnnRowVisitor visit, void *context)
{
	int level = NewGUCNestLevel();

	/* A scan that starts where another left off would give one seed different samples. */
	set_config_option("synchronize_seqscans", "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
					  true, 0, false);
	SPI_connect();

	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn row", ALLOCSET_DEFAULT_SIZES);
	SPIParseOpenOptions options = {
		.params = parameters, .cursorOptions = CURSOR_OPT_NO_SCROLL, .read_only = true};
	Portal cursor = SPI_cursor_parse_open(NULL, query, &options);

	for (SPI_cursor_fetch(cursor, true, ROWS_PER_FETCH); SPI_processed > 0;
		 SPI_cursor_fetch(cursor, true, ROWS_PER_FETCH))
	{
		SPITupleTable *batch = SPI_tuptable;

		visit_batch(batch, scratch, visit, context);
		SPI_freetuptable(batch);
	}
	SPI_cursor_close(cursor);
	SPI_finish();
	AtEOXact_GUC(true, level);
}
