/* Reads the arguments of functions that are not strict, and so must look for nulls. */
#ifndef SNN_API_ARGUMENTS_NULLABLE_H
#define SNN_API_ARGUMENTS_NULLABLE_H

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

static inline int
snn_required_count(FunctionCallInfo fcinfo, int number, const char *name, int most)
{
	int count = DatumGetInt32(snn_required_argument(fcinfo, number, name));

	if (count < 1 || count > most)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%s must be between 1 and %d", name, most)));
	return count;
}

/* 0 for null, which asks for the default. */
static inline int
snn_optional_count(FunctionCallInfo fcinfo, int number, const char *name, int most)
{
	return PG_ARGISNULL(number) ? 0 : snn_required_count(fcinfo, number, name, most);
}

#endif
