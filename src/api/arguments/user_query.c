/* Runs a query that a user passes as text. */
#include "postgres.h"

#include "access/xact.h"
#include "executor/spi.h"

#include "api/arguments/user_query.h"

static void
do_nothing(DestReceiver *self)
{
}

/* SPI's own flag does not reach the volatile functions that the query calls. */
static void
execute_read_only(SPIPlanPtr plan, ParamListInfo parameters, DestReceiver *receiver)
{
	SPIExecuteOptions options = {.params = parameters, .read_only = true, .dest = receiver};
	bool was_read_only = XactReadOnly;

	XactReadOnly = true;
	PG_TRY();
	{
		int result = SPI_execute_plan_extended(plan, &options);

		if (result < 0)
			elog(ERROR, "could not run the query: %s", SPI_result_code_string(result));
	}
	PG_FINALLY();
	{
		XactReadOnly = was_read_only;
	}
	PG_END_TRY();
}

void
snn_run_user_query_with(const char *query, Oid type, const Datum *parameter, const char *columns,
						DestReceiver *receiver)
{
	receiver->rShutdown = receiver->rDestroy = do_nothing;
	receiver->mydest = DestTuplestore;
	SPI_connect();

	SPIPlanPtr plan = SPI_prepare_cursor(query, parameter ? 1 : 0, &type, CURSOR_OPT_PARALLEL_OK);
	ParamListInfo parameters = parameter ? makeParamList(1) : NULL;

	if (!plan || !SPI_is_cursor_plan(plan))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("query must be a single SELECT that returns %s", columns)));
	if (parameter)
		parameters->params[0] = (ParamExternData){*parameter, false, PARAM_FLAG_CONST, type};
	execute_read_only(plan, parameters, receiver);
	SPI_finish();
}

void
snn_run_user_query(const char *query, const char *columns, DestReceiver *receiver)
{
	snn_run_user_query_with(query, InvalidOid, NULL, columns, receiver);
}
