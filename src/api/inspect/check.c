/* sketchnn_check() */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "fmgr.h"
#include "miscadmin.h"

#include "api/inspect/index_argument.h"
#include "index/check/check.h"

static void check_index(SnnIndexArgument argument);

static void
check_partitions(Relation index)
{
	List *children = find_inheritance_children(RelationGetRelid(index), NoLock);
	ListCell *cell;

	check_stack_depth();
	foreach (cell, children)
	{
		SnnIndexArgument child =
			snn_index_argument_open_partition(lfirst_oid(cell), AccessShareLock);

		if (child.index)
			check_index(child);
	}
}

static void
check_index(SnnIndexArgument argument)
{
	if (argument.index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX)
		check_partitions(argument.index);
	else
	{
		SnnCaller caller = snn_become_owner(argument.table);
		SnnTableRows rows = snn_table_rows_begin(argument.table, argument.index);

		snn_check_index(&rows);
		snn_table_rows_end(&rows);
		snn_become_caller(caller);
	}
	snn_index_argument_close(argument);
}

PG_FUNCTION_INFO_V1(sketchnn_check);

Datum
sketchnn_check(PG_FUNCTION_ARGS)
{
	check_index(snn_index_argument_open(PG_GETARG_OID(0), AccessShareLock));
	PG_RETURN_VOID();
}
