/* Finds the column that an operator class describes. */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"

#include "index/columns/column.h"
#include "index/columns/custom.h"
#include "index/columns/keys.h"
#include "index/columns/opclass.h"

/* A user may have numbered a distance function 2 by mistake; calling it would crash. */
static SnnColumn *
built_in_column(Oid type, Oid function)
{
	if (get_func_rettype(function) != INTERNALOID)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				 errmsg("function %s cannot be support function %d of a sketchnn operator class",
						format_procedure_qualified(function), SNN_PROC_COLUMN),
				 errhint("A distance function is FUNCTION %d.", SNN_PROC_DISTANCE)));
	return (SnnColumn *) DatumGetPointer(OidFunctionCall1(function, PointerGetDatum(&type)));
}

static SnnColumn *
make_column(Oid type, Oid collation, Oid distance_function, Oid column_function)
{
	SnnColumn *column;

	type = getBaseType(type);
	if (OidIsValid(column_function))
		column = built_in_column(type, column_function);
	else if (OidIsValid(distance_function))
		column = snn_custom_column(type, distance_function, collation);
	else
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("sketchnn operator class for type %s has no distance function",
							   format_type_be(type)),
						errhint("Give the class FUNCTION %d.", SNN_PROC_DISTANCE)));
	column->type = type;
	return column;
}

SnnColumn *
snn_column_of_index(Relation index)
{
	int column = snn_distance_column(index);

	return make_column(TupleDescAttr(RelationGetDescr(index), column)->atttypid,
					   index->rd_indcollation[column],
					   index_getprocid(index, column + 1, SNN_PROC_DISTANCE),
					   index_getprocid(index, column + 1, SNN_PROC_COLUMN));
}

SnnColumn *
snn_column_of_opclass(Oid opclass, Oid type, Oid collation)
{
	Oid family = get_opclass_family(opclass);
	Oid input = get_opclass_input_type(opclass);

	return make_column(type, collation, get_opfamily_proc(family, input, input, SNN_PROC_DISTANCE),
					   get_opfamily_proc(family, input, input, SNN_PROC_COLUMN));
}

Datum
snn_column_datum(const SnnColumn *column, SnnValue value)
{
	Assert(!snn_metric_is_vector(&column->metric));
	if (column->metric.kind == SNN_METRIC_CUSTOM)
		return snn_custom_datum(column, value);

	/* A text or a sketch is its value behind a varlena header. */
	return PointerGetDatum(cstring_to_text_with_len(value.data, (int) value.size));
}
