/* Columns of strings under edit distance.  A value is the string's bytes, not aligned. */
#include "postgres.h"

#include "utils/builtins.h"

#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/columns/text.h"
#include "index/columns/text_distance.h"

static SnnValue
decode_text(const SnnColumn *column, Datum datum)
{
	text *string = DatumGetTextPP(datum);

	return (SnnValue){VARDATA_ANY(string), VARSIZE_ANY_EXHDR(string)};
}

static SnnValue
decode_citext(const SnnColumn *column, Datum datum)
{
	return snn_text_lower(decode_text(column, datum));
}

void
snn_text_note_case(const SnnColumn *column)
{
	if (column->decode == decode_text && strstr(format_type_be(column->type), "citext"))
		ereport(NOTICE,
				(errmsg("operator class text_edit_ops does not ignore the case of citext"),
				 errhint("Run CREATE EXTENSION sketchnn_citext, and then create the index.")));
}

static double
edit_distance(const SnnMetric *metric, SnnValue a, SnnValue b)
{
	return snn_text_distance(a, b);
}

static void
edit_distances(const SnnMetric *metric, SnnValue a, const SnnValue *others, int count, double *out)
{
	snn_text_distances(a, others, count, out);
}

static bool
edit_thread_safe(const SnnMetric *metric, SnnValue value)
{
	return snn_text_thread_safe(value);
}

PG_FUNCTION_INFO_V1(sketchnn_edit_column);

Datum
sketchnn_edit_column(PG_FUNCTION_ARGS)
{
	SnnColumn *column = palloc0(sizeof(SnnColumn));

	column->metric = (SnnMetric){.kind = SNN_METRIC_EDIT,
								 .simd = snn_simd,
								 .distance = edit_distance,
								 .thread_safe = edit_thread_safe,
								 .distances = edit_distances,
								 .char_length = snn_server_char_length()};
	column->decode = decode_text;
	PG_RETURN_POINTER(column);
}

PG_FUNCTION_INFO_V1(sketchnn_citext_edit_column);

Datum
sketchnn_citext_edit_column(PG_FUNCTION_ARGS)
{
	SnnColumn *column = (SnnColumn *) DatumGetPointer(sketchnn_edit_column(fcinfo));

	column->decode = decode_citext;
	PG_RETURN_POINTER(column);
}
