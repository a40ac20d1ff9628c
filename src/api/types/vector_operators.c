/* The distance operators on arrays and on bytea. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "utils/array.h"

#include "core/kernels/distance.h"
#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/columns/vector_datum.h"

/*
 * The last datum of one argument that needed detoasting or casting.  A query vector is the same in
 * every call, but it may come from another table's row, so its bytes are compared.
 */
typedef struct CachedArgument
{
	char *buffer; /* the value, then the datum */
	Size capacity;
	Size datum_size;
	uint32 value_size;
} CachedArgument;

typedef SnnValue (*ArgumentReader)(Datum datum);
typedef double (*FloatDistance)(SnnSimd simd, const float *a, const float *b, int dimensions);
typedef double (*ByteDistance)(SnnSimd simd, const uint8 *a, const uint8 *b, int dimensions);

static SnnValue
read_cached(FunctionCallInfo fcinfo, int argument, ArgumentReader read)
{
	FmgrInfo *function = fcinfo->flinfo;
	const char *datum = PG_GETARG_POINTER(argument);

	/* A pointer to memory may stay the same while what it points to changes. */
	if (VARATT_IS_EXTERNAL(datum) && !VARATT_IS_EXTERNAL_ONDISK(datum))
		return read(PointerGetDatum(datum));
	if (!function->fn_extra)
		function->fn_extra = MemoryContextAllocZero(function->fn_mcxt, 2 * sizeof(CachedArgument));

	CachedArgument *cache = (CachedArgument *) function->fn_extra + argument;
	Size size = VARSIZE_ANY(datum);

	if (size == cache->datum_size && memcmp(datum, cache->buffer + cache->value_size, size) == 0)
		return (SnnValue){cache->buffer, cache->value_size};

	SnnValue value = read(PointerGetDatum(datum));

	if (value.size + size > cache->capacity)
	{
		cache->buffer = cache->buffer ? repalloc(cache->buffer, value.size + size)
									  : MemoryContextAlloc(function->fn_mcxt, value.size + size);
		cache->capacity = value.size + size;
	}
	memcpy(cache->buffer, value.data, value.size);
	memcpy(cache->buffer + value.size, datum, size);
	cache->value_size = value.size;
	cache->datum_size = size;
	return value;
}

static inline SnnValue
array_argument(FunctionCallInfo fcinfo, int argument)
{
	const ArrayType *array = (const ArrayType *) PG_GETARG_POINTER(argument);

	if (VARATT_IS_EXTENDED(array) || ARR_ELEMTYPE(array) != FLOAT4OID)
		return read_cached(fcinfo, argument, snn_array_floats);
	return snn_array_floats(PointerGetDatum(array));
}

static inline SnnValue
bytea_argument(FunctionCallInfo fcinfo, int argument)
{
	const char *bytes = PG_GETARG_POINTER(argument);

	if (VARATT_IS_EXTERNAL(bytes) || VARATT_IS_COMPRESSED(bytes))
		return read_cached(fcinfo, argument, snn_bytea_bytes);
	return snn_bytea_bytes(PointerGetDatum(bytes));
}

static inline double
array_distance(FunctionCallInfo fcinfo, FloatDistance kernel)
{
	SnnValue a = array_argument(fcinfo, 0);
	SnnValue b = array_argument(fcinfo, 1);

	snn_vector_check_same_dimensions(snn_vector_dimensions(a), snn_vector_dimensions(b));

	double distance = kernel(snn_simd, a.data, b.data, snn_vector_dimensions(a));

	/* A bad element always shows in the result, so good input is read only once. */
	if (unlikely(!isfinite(distance)))
	{
		snn_vector_check_finite(a);
		snn_vector_check_finite(b);
	}
	return distance;
}

static inline double
bytea_distance(FunctionCallInfo fcinfo, ByteDistance kernel)
{
	SnnValue a = bytea_argument(fcinfo, 0);
	SnnValue b = bytea_argument(fcinfo, 1);

	snn_vector_check_same_dimensions((int) a.size, (int) b.size);
	return kernel(snn_simd, a.data, b.data, (int) a.size);
}

PG_FUNCTION_INFO_V1(sketchnn_l2_distance);

Datum
sketchnn_l2_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(array_distance(fcinfo, snn_l2));
}

PG_FUNCTION_INFO_V1(sketchnn_l1_distance);

Datum
sketchnn_l1_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(array_distance(fcinfo, snn_l1));
}

PG_FUNCTION_INFO_V1(sketchnn_cosine_distance);

Datum
sketchnn_cosine_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(array_distance(fcinfo, snn_cosine_distance));
}

PG_FUNCTION_INFO_V1(sketchnn_negative_inner_product);

Datum
sketchnn_negative_inner_product(PG_FUNCTION_ARGS)
{
	/* Negation would make -0. */
	PG_RETURN_FLOAT8(0 - array_distance(fcinfo, snn_inner_product));
}

PG_FUNCTION_INFO_V1(sketchnn_bytea_l2_distance);

Datum
sketchnn_bytea_l2_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(bytea_distance(fcinfo, snn_bytes_l2));
}

PG_FUNCTION_INFO_V1(sketchnn_bytea_l1_distance);

Datum
sketchnn_bytea_l1_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(bytea_distance(fcinfo, snn_bytes_l1));
}
