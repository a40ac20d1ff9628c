/* The lengths and types that a column accepts. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"

#include "index/columns/column.h"
#include "index/columns/sketch_datum.h"
#include "index/columns/vector_datum.h"

int
snn_column_length(const SnnColumn *column, SnnValue value)
{
	uint32 bits = 0;

	if (snn_metric_is_vector(&column->metric))
		return snn_vector_dimensions(value);
	if (snn_metric_is_list(&column->metric))
		return (int) ((const SnnListHeader *) value.data)->dimensions;
	if (snn_metric_is_bits(&column->metric))
		memcpy(&bits, value.data, sizeof(bits));
	return (int) bits;
}

int
snn_column_longest(const SnnColumn *column)
{
	SnnMetricKind kind = column->metric.kind;

	if (snn_metric_is_vector(&column->metric) || kind == SNN_METRIC_MAXSIM)
		return SNN_MAX_DIMENSIONS;
	if (snn_metric_is_bits(&column->metric))
		return column->lacks_pivots ? SNN_MAX_BITS : SNN_MAX_SKETCH_BITS;
	return snn_metric_is_list(&column->metric) && kind != SNN_METRIC_SET ? PG_INT32_MAX : 0;
}

void
snn_column_check_length(const SnnColumn *column, int expected, int actual)
{
	if (expected != actual && (column->type == BITOID || column->type == VARBITOID))
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("different bit lengths %d and %d", expected, actual)));
	if (snn_metric_is_bits(&column->metric))
		snn_sketch_check_same_length(expected, actual);
	else
		snn_vector_check_same_dimensions(expected, actual);
}

void
snn_column_check_query_type(const SnnColumn *column, Oid type)
{
	if (snn_metric_is_vector(&column->metric)
			? snn_vector_decoder(type) != snn_vector_decoder(column->type)
			: !IsBinaryCoercible(type, column->type))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				 errmsg("sketchnn index on type %s cannot be searched for a value of type %s",
						format_type_be(column->type), format_type_be(type)),
				 errdetail("The operator of a class must take two values of the indexed type.")));
}

void
snn_column_check_pivots(const SnnColumn *column)
{
	if (column->lacks_pivots)
		ereport(
			ERROR,
			(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			 errmsg("this operator class for type %s has no pivots", format_type_be(column->type)),
			 errhint(
				 "Its index needs none: leave out the options pivots, method, width and split.")));
}
