/* Columns of vectors, of any type that vector_datum.h reads. */
#include "postgres.h"

#include <float.h>

#include "core/kernels/distance.h"
#include "index/base/settings.h"
#include "index/columns/column.h"
#include "index/columns/vector_datum.h"

typedef struct VectorColumn
{
	SnnColumn column;
	SnnVectorDecoder decoder;
} VectorColumn;

static SnnValue
decode_vector(const SnnColumn *column, Datum datum)
{
	return ((const VectorColumn *) column)->decoder(datum);
}

/* Twice the worst case of a sum in float, in any order: a cosine divides one sum by another. */
static double
float_sum_error(int dimensions)
{
	return (dimensions + 4) * (double) FLT_EPSILON;
}

static SnnColumn *
vector_column(Oid type, SnnMetricKind kind)
{
	VectorColumn *vectors = palloc0(sizeof(VectorColumn));

	vectors->decoder = snn_vector_decoder(type);
	vectors->column.metric = snn_vector_metric(kind, snn_simd);
	vectors->column.decode = decode_vector;
	if (snn_decoder_is_pgvector(vectors->decoder))
		vectors->column.operator_error = float_sum_error;
	return &vectors->column;
}

PG_FUNCTION_INFO_V1(sketchnn_l2_column);

Datum
sketchnn_l2_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(vector_column(PG_GETARG_COLUMN_TYPE(), SNN_METRIC_L2));
}

PG_FUNCTION_INFO_V1(sketchnn_l1_column);

Datum
sketchnn_l1_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(vector_column(PG_GETARG_COLUMN_TYPE(), SNN_METRIC_L1));
}

PG_FUNCTION_INFO_V1(sketchnn_cosine_column);

Datum
sketchnn_cosine_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(vector_column(PG_GETARG_COLUMN_TYPE(), SNN_METRIC_COSINE));
}

PG_FUNCTION_INFO_V1(sketchnn_ip_column);

Datum
sketchnn_ip_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(vector_column(PG_GETARG_COLUMN_TYPE(), SNN_METRIC_INNER_PRODUCT));
}
