/* Reads vectors from datums. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "core/kernels/distance.h"
#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/columns/vector_datum.h"

/* What precedes the elements of pgvector's vector and halfvec. */
typedef struct PgvectorHeader
{
	int32 varlena_header;
	int16 dimensions;
	int16 reserved; /* zero */
} PgvectorHeader;

void
snn_vector_check_dimensions(int dimensions)
{
	if (dimensions < 1)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION), errmsg("vector must not be empty"),
						errdetail("A vector has at least 1 dimension.")));
	if (dimensions > SNN_MAX_DIMENSIONS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("vector cannot have more than %d dimensions", SNN_MAX_DIMENSIONS),
						errdetail("This one has %d.", dimensions)));
}

void
snn_vector_check_same_dimensions(int a_dimensions, int b_dimensions)
{
	if (a_dimensions != b_dimensions)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("different vector dimensions %d and %d", a_dimensions, b_dimensions),
						errdetail("The vectors must have the same length.")));
}

void
snn_vector_check_finite(SnnValue floats)
{
	const float *elements = floats.data;
	int bad = 0;

	if (snn_all_finite(snn_simd, elements, snn_vector_dimensions(floats)))
		return;
	while (isfinite(elements[bad]))
		bad++;
	ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
					errmsg("vector must not contain %s", isnan(elements[bad]) ? "NaN" : "infinity"),
					errdetail("Element %d is not a finite number.", bad + 1)));
}

static void
not_a_vector(Oid type)
{
	ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("type %s is not a vector type", format_type_be(type)),
					errhint("Use an array of numbers, bytea, vector or halfvec.")));
}

bool
snn_is_number_type(Oid type)
{
	return type == FLOAT4OID || type == FLOAT8OID || type == NUMERICOID || type == INT2OID ||
		   type == INT4OID || type == INT8OID;
}

static void
cast_doubles(const double *from, int count, float *to)
{
	for (int i = 0; i < count; i++)
	{
		to[i] = (float) from[i];
		if (unlikely(isinf(to[i]) ? !isinf(from[i]) : to[i] == 0 && from[i] != 0))
			ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
							errmsg("vector element %g is out of range for type real", from[i])));
	}
}

static void
cast_numerics(const char *from, int count, float *to)
{
	for (int i = 0; i < count; i++)
	{
		to[i] = DatumGetFloat4(DirectFunctionCall1(numeric_float4, PointerGetDatum(from)));
		from += INTALIGN(VARSIZE_ANY(from));
	}
}

static void
cast_integers(const void *from, Oid type, int count, float *to)
{
	for (int i = 0; i < count; i++)
	{
		if (type == INT2OID)
			to[i] = ((const int16 *) from)[i];
		else if (type == INT4OID)
			to[i] = (float) ((const int32 *) from)[i];
		else
			to[i] = (float) ((const int64 *) from)[i];
	}
}

const float *
snn_array_elements(ArrayType *array, int count)
{
	Oid type = ARR_ELEMTYPE(array);
	const void *from = ARR_DATA_PTR(array);

	if (ARR_HASNULL(array) && array_contains_nulls(array))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("vector must not contain NULL elements")));
	if (!snn_is_number_type(type))
		type = getBaseType(type);
	if (!snn_is_number_type(type))
		not_a_vector(get_array_type(type));
	if (type == FLOAT4OID)
		return from;

	float *to = palloc(count * sizeof(float));

	if (type == FLOAT8OID)
		cast_doubles(from, count, to);
	else if (type == NUMERICOID)
		cast_numerics(from, count, to);
	else
		cast_integers(from, type, count, to);
	return to;
}

SnnValue
snn_array_floats(Datum datum)
{
	ArrayType *array = DatumGetArrayTypeP(datum);
	int dimensions = ARR_NDIM(array) > 0 ? ARR_DIMS(array)[0] : 0;

	if (ARR_NDIM(array) > 1)
		ereport(ERROR,
				(errcode(ERRCODE_DATA_EXCEPTION), errmsg("vector must be a one-dimensional array"),
				 errdetail("This array is nested %d deep.", ARR_NDIM(array))));
	snn_vector_check_dimensions(dimensions);
	return (SnnValue){snn_array_elements(array, dimensions), dimensions * sizeof(float)};
}

static SnnValue
decode_array(Datum datum)
{
	SnnValue floats = snn_array_floats(datum);

	snn_vector_check_finite(floats);
	return floats;
}

SnnValue
snn_bytea_bytes(Datum datum)
{
	bytea *bytes = DatumGetByteaPP(datum);

	snn_vector_check_dimensions((int) VARSIZE_ANY_EXHDR(bytes));
	return (SnnValue){VARDATA_ANY(bytes), VARSIZE_ANY_EXHDR(bytes)};
}

static SnnValue
decode_bytea(Datum datum)
{
	SnnValue bytes = snn_bytea_bytes(datum);
	const uint8 *from = bytes.data;
	float *to = palloc(bytes.size * sizeof(float));

	for (uint32 i = 0; i < bytes.size; i++)
		to[i] = from[i];
	return (SnnValue){to, bytes.size * sizeof(float)};
}

/* pgvector admits only finite elements, so the layout is all that needs checking. */
static const PgvectorHeader *
detoast_pgvector(Datum datum, Size element_size)
{
	const PgvectorHeader *header = (const PgvectorHeader *) PG_DETOAST_DATUM(datum);

	if (VARSIZE(header) < sizeof(*header) || header->reserved != 0 ||
		VARSIZE(header) != sizeof(*header) + header->dimensions * element_size)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("unsupported storage format of a pgvector value")));
	snn_vector_check_dimensions(header->dimensions);
	return header;
}

static SnnValue
decode_pgvector(Datum datum)
{
	const PgvectorHeader *header = detoast_pgvector(datum, sizeof(float));

	return (SnnValue){header + 1, header->dimensions * sizeof(float)};
}

static SnnValue
decode_halfvec(Datum datum)
{
	const PgvectorHeader *header = detoast_pgvector(datum, sizeof(uint16));
	const uint16 *from = (const uint16 *) (header + 1);
	int dimensions = header->dimensions;
	float *to = palloc(dimensions * sizeof(float));

	/* Moves the fields into place, then corrects the exponent's bias, for subnormals too. */
	for (int i = 0; i < dimensions; i++)
	{
		uint32 bits = (uint32) (from[i] & 0x8000) << 16 | (uint32) (from[i] & 0x7fff) << 13;
		float unscaled;

		memcpy(&unscaled, &bits, sizeof(bits));
		to[i] = unscaled * 0x1p112f;
	}
	return (SnnValue){to, dimensions * sizeof(float)};
}

/* pgvector's types have no fixed OID or schema; their input functions tell them apart. */
static SnnVectorDecoder
pgvector_decoder(Oid base_type)
{
	Oid input;
	Oid parameter;

	getTypeInputInfo(base_type, &input, &parameter);

	char *name = get_func_name(input);
	SnnVectorDecoder decoder = NULL;

	if (strcmp(name, "vector_in") == 0)
		decoder = decode_pgvector;
	else if (strcmp(name, "halfvec_in") == 0)
		decoder = decode_halfvec;
	pfree(name);
	return decoder;
}

static SnnVectorDecoder
find_decoder(Oid type)
{
	if (type == FLOAT4ARRAYOID)
		return decode_array;
	type = getBaseType(type);
	if (type == BYTEAOID)
		return decode_bytea;

	Oid element = get_element_type(type);

	if (OidIsValid(element))
		return snn_is_number_type(getBaseType(element)) ? decode_array : NULL;
	return pgvector_decoder(type);
}

bool
snn_is_vector_type(Oid type)
{
	return find_decoder(type) != NULL;
}

SnnVectorDecoder
snn_vector_decoder(Oid type)
{
	SnnVectorDecoder decoder = find_decoder(type);

	if (!decoder)
		not_a_vector(type);
	return decoder;
}

SnnValue
snn_decode_vector(Datum datum, Oid type)
{
	return snn_vector_decoder(type)(datum);
}

bool
snn_decoder_is_pgvector(SnnVectorDecoder decoder)
{
	return decoder == decode_pgvector || decoder == decode_halfvec;
}
