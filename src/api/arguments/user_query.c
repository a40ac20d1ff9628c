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
execute_read_only(SPIPlanPtr plan, DestReceiver *receiver)
{
	SPIExecuteOptions options = {.read_only = true, .dest = receiver};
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
snn_run_user_query(const char *query, const char *columns, DestReceiver *receiver)
{
	receiver->rShutdown = receiver->rDestroy = do_nothing;
	receiver->mydest = DestTuplestore;
	SPI_connect();

	SPIPlanPtr plan = SPI_prepare_cursor(query, 0, NULL, CURSOR_OPT_PARALLEL_OK);

	if (!plan || !SPI_is_cursor_plan(plan))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("query must be a single SELECT that returns %s", columns)));
	execute_read_only(plan, receiver);
	SPI_finish();
}
