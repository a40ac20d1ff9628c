/* The access method's entry point. */
#include "postgres.h"

#include "access/amapi.h"

#include "index/column.h"

PG_FUNCTION_INFO_V1(sketchnn_handler);

Datum
sketchnn_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *routine = makeNode(IndexAmRoutine);

	routine->amsupport = SNN_PROC_COUNT;
	routine->amcanorderbyop = true;
	routine->amoptionalkey = true;
	PG_RETURN_POINTER(routine);
}
