/* The operator <~~>. */
#include "postgres.h"

#include "fmgr.h"

#include "index/base/compat.h"
#include "index/columns/text_distance.h"

static SnnValue
text_value(const text *string)
{
	return (SnnValue){VARDATA_ANY(string), VARSIZE_ANY_EXHDR(string)};
}

PG_FUNCTION_INFO_V1(sketchnn_edit_distance);
Datum
sketchnn_edit_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(
		snn_text_distance(text_value(PG_GETARG_TEXT_PP(0)), text_value(PG_GETARG_TEXT_PP(1))));
}

PG_FUNCTION_INFO_V1(sketchnn_citext_edit_distance);
Datum
sketchnn_citext_edit_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(snn_text_distance(snn_text_lower(text_value(PG_GETARG_TEXT_PP(0))),
									   snn_text_lower(text_value(PG_GETARG_TEXT_PP(1)))));
}
