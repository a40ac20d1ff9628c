/* The lengths and types that a column accepts. */
#include "postgres.h"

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
	if (column->metric.kind == SNN_METRIC_HAMMING)
		memcpy(&bits, value.data, sizeof(bits));
	return (int) bits;
}

void
snn_column_check_length(const SnnColumn *column, int expected, int actual)
{
	if (column->metric.kind == SNN_METRIC_HAMMING)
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
