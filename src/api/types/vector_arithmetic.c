/* sketchnn_normalize() and the aggregate sketchnn_mean(). */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"

#include "core/kernels/distance.h"
#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/columns/vector_datum.h"

static ArrayType *
zeros(Oid type, Size element_size, int count)
{
	Size size = ARR_OVERHEAD_NONULLS(1) + element_size * count;
	ArrayType *array = palloc0(size);

	SET_VARSIZE(array, size);
	array->ndim = 1;
	array->elemtype = type;
	ARR_DIMS(array)[0] = count;
	ARR_LBOUND(array)[0] = 1;
	return array;
}

PG_FUNCTION_INFO_V1(sketchnn_normalize);

Datum
sketchnn_normalize(PG_FUNCTION_ARGS)
{
	SnnValue floats = snn_decode_vector(PG_GETARG_DATUM(0), FLOAT4ARRAYOID);
	int dimensions = snn_vector_dimensions(floats);
	double length = sqrt(snn_inner_product(snn_simd, floats.data, floats.data, dimensions));
	ArrayType *unit = zeros(FLOAT4OID, sizeof(float), dimensions);

	for (int j = 0; length > 0 && j < dimensions; j++)
		((float *) ARR_DATA_PTR(unit))[j] = (float) (((const float *) floats.data)[j] / length);
	PG_RETURN_ARRAYTYPE_P(unit);
}

/* A state is the sums of the elements, and then the number of vectors.  It starts empty. */
static int
dimensions_of_state(const ArrayType *state)
{
	if (ARR_NDIM(state) == 0)
		return 0;
	if (ARR_NDIM(state) != 1 || ARR_DIMS(state)[0] < 2 || ARR_HASNULL(state))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("array is not a state of sketchnn_mean")));
	return ARR_DIMS(state)[0] - 1;
}

static double *
sums_of(const ArrayType *state)
{
	return (double *) ARR_DATA_PTR(state);
}

/* The first argument as a state that may be changed, for vectors of so many dimensions. */
static ArrayType *
open_state(FunctionCallInfo fcinfo, int dimensions)
{
	ArrayType *state = AggCheckCallContext(fcinfo, NULL) ? PG_GETARG_ARRAYTYPE_P(0)
														 : PG_GETARG_ARRAYTYPE_P_COPY(0);

	if (dimensions_of_state(state) == 0)
		return zeros(FLOAT8OID, sizeof(double), dimensions + 1);
	snn_vector_check_same_dimensions(dimensions_of_state(state), dimensions);
	return state;
}

PG_FUNCTION_INFO_V1(sketchnn_mean_add);

Datum
sketchnn_mean_add(PG_FUNCTION_ARGS)
{
	SnnValue floats = snn_decode_vector(PG_GETARG_DATUM(1), FLOAT4ARRAYOID);
	int dimensions = snn_vector_dimensions(floats);
	ArrayType *state = open_state(fcinfo, dimensions);
	double *sums = sums_of(state);

	for (int j = 0; j < dimensions; j++)
		sums[j] += ((const float *) floats.data)[j];
	sums[dimensions]++;
	PG_RETURN_ARRAYTYPE_P(state);
}

PG_FUNCTION_INFO_V1(sketchnn_mean_combine);

Datum
sketchnn_mean_combine(PG_FUNCTION_ARGS)
{
	const ArrayType *other = PG_GETARG_ARRAYTYPE_P(1);
	int dimensions = dimensions_of_state(other);

	if (dimensions == 0)
		PG_RETURN_DATUM(PG_GETARG_DATUM(0));

	ArrayType *state = open_state(fcinfo, dimensions);

	for (int j = 0; j <= dimensions; j++)
		sums_of(state)[j] += sums_of(other)[j];
	PG_RETURN_ARRAYTYPE_P(state);
}

PG_FUNCTION_INFO_V1(sketchnn_mean_finish);

Datum
sketchnn_mean_finish(PG_FUNCTION_ARGS)
{
	const ArrayType *state = PG_GETARG_ARRAYTYPE_P(0);
	int dimensions = dimensions_of_state(state);

	if (dimensions == 0)
		PG_RETURN_NULL();

	ArrayType *mean = zeros(FLOAT4OID, sizeof(float), dimensions);

	for (int j = 0; j < dimensions; j++)
		((float *) ARR_DATA_PTR(mean))[j] =
			(float) (sums_of(state)[j] / sums_of(state)[dimensions]);
	PG_RETURN_ARRAYTYPE_P(mean);
}
