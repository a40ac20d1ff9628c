/* Lists of vectors, and their columns under MaxSim. */
#include "postgres.h"

#include "storage/shmem.h"
#include "utils/lsyscache.h"

#include "index/base/settings.h"
#include "index/columns/column.h"
#include "index/columns/vector_datum.h"
#include "index/columns/vector_list.h"

static SnnVectorList
rows_of_matrix(ArrayType *array, int elements)
{
	int dimensions = ARR_DIMS(array)[ARR_NDIM(array) - 1];
	SnnVectorList list = {snn_array_elements(array, elements), elements / dimensions, dimensions};

	snn_vector_check_dimensions(dimensions);
	for (int i = 0; i < list.count; i++)
		snn_vector_check_finite(
			(SnnValue){list.elements + (size_t) i * dimensions, sizeof(float) * dimensions});
	return list;
}

static SnnVectorList
gather_vectors(ArrayType *array)
{
	SnnVectorDecoder decoder = snn_vector_decoder(ARR_ELEMTYPE(array));
	SnnVectorList list = {0};
	char *elements = NULL;
	Datum *vectors;
	int16 length;
	bool by_value;
	char alignment;

	if (array_contains_nulls(array))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("list of vectors must not contain NULL")));
	get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
	deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &vectors, NULL,
					  &list.count);
	for (size_t i = 0; i < (size_t) list.count; i++)
	{
		SnnValue floats = decoder(vectors[i]);

		if (i == 0)
		{
			list.dimensions = snn_vector_dimensions(floats);
			elements = palloc(mul_size(floats.size, list.count));
		}
		snn_vector_check_same_dimensions(list.dimensions, snn_vector_dimensions(floats));
		memcpy(elements + i * floats.size, floats.data, floats.size);
	}
	list.elements = (const float *) elements;
	return list;
}

SnnVectorList
snn_vector_list(Datum datum)
{
	ArrayType *array = DatumGetArrayTypeP(datum);
	int elements = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
	bool of_numbers = snn_is_number_type(getBaseType(ARR_ELEMTYPE(array)));

	if (elements == 0 || ARR_NDIM(array) > 1 + of_numbers)
		ereport(ERROR,
				(errcode(ERRCODE_DATA_EXCEPTION),
				 errmsg("list of vectors must not be %s", elements ? "nested" : "empty"),
				 errhint("Give a two-dimensional array of numbers, or an array of vectors.")));
	return of_numbers ? rows_of_matrix(array, elements) : gather_vectors(array);
}

static SnnValue
decode_list(const SnnColumn *column, Datum datum)
{
	SnnVectorList list = snn_vector_list(datum);

	return snn_list_quantize(
		column->metric.simd, list,
		palloc0(add_size(sizeof(SnnListHeader),
						 mul_size(list.count, snn_list_stride(list.dimensions)))),
		palloc(sizeof(double) * list.dimensions));
}

PG_FUNCTION_INFO_V1(sketchnn_maxsim_column);

Datum
sketchnn_maxsim_column(PG_FUNCTION_ARGS)
{
	SnnColumn *column = palloc0(sizeof(SnnColumn));

	column->metric = (SnnMetric){.kind = SNN_METRIC_MAXSIM, .simd = snn_simd};
	column->decode = decode_list;
	column->lacks_pivots = true;
	PG_RETURN_POINTER(column);
}
