/* Keeps the planner from inlining the operators of users' classes. */
#include "postgres.h"

#include "access/amapi.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"

#include "index/columns/inlining.h"

static Expr *
column_of_type(AttrNumber number, Oid type)
{
	return (Expr *) makeVar(1, number, type, -1, get_typcollation(type), 0);
}

bool
snn_operator_is_inlined(Oid operator_id)
{
	Oid left;
	Oid right;

	op_input_types(operator_id, &left, &right);
	if (get_typtype(left) == TYPTYPE_PSEUDO || get_typtype(right) == TYPTYPE_PSEUDO)
		return false;

	Expr *call =
		make_opclause(operator_id, get_op_rettype(operator_id), false, column_of_type(1, left),
					  column_of_type(2, right), InvalidOid, get_typcollation(left));
	Node *planned = eval_const_expressions(NULL, (Node *) call);

	return !IsA(planned, OpExpr) || ((OpExpr *) planned)->opno != operator_id;
}

static void
stop_inlining(Oid function)
{
	char *command =
		psprintf("ALTER FUNCTION %s SET jit = off", format_procedure_qualified(function));

	SPI_connect();
	if (SPI_execute(command, false, 0) != SPI_OK_UTILITY)
		elog(ERROR, "could not run: %s", command);
	SPI_finish();
	ereport(
		NOTICE,
		(errmsg("added \"SET jit = off\" to function %s", format_procedure(function)),
		 errdetail(
			 "Without a SET clause the planner would inline the function, and never use the index.")));
}

void
snn_keep_operators_whole(List *operators)
{
	ListCell *cell;

	/* In a restore a body may name what does not exist yet, and the clause was dumped with it. */
	if (!check_function_bodies)
		return;
	foreach (cell, operators)
	{
		const OpFamilyMember *member = lfirst(cell);

		if (snn_operator_is_inlined(member->object))
			stop_inlining(get_opcode(member->object));
	}
}
