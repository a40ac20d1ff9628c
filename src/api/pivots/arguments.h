/* Checks on the arguments of the pivot functions, which are not strict. */
#ifndef SNN_API_PIVOTS_ARGUMENTS_H
#define SNN_API_PIVOTS_ARGUMENTS_H

#include "fmgr.h"
#include "utils/builtins.h"

static inline Datum
snn_required_argument(FunctionCallInfo fcinfo, int number, const char *name)
{
	if (PG_ARGISNULL(number))
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("%s must not be null", name)));
	return PG_GETARG_DATUM(number);
}

static inline char *
snn_required_text(FunctionCallInfo fcinfo, int number, const char *name)
{
	return TextDatumGetCString(snn_required_argument(fcinfo, number, name));
}

static inline char *
snn_optional_text(FunctionCallInfo fcinfo, int number)
{
	return PG_ARGISNULL(number) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(number));
}

#endif
