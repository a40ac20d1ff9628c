/* Columns of pgvector's sparsevec. */
#include "postgres.h"

#include "core/kernels/sparse.h"
#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/columns/column.h"

/* Ascending indices follow, and then as many finite floats. */
typedef struct SparsevecHeader
{
	int32 varlena_header;
	int32 dimensions;
	int32 count;
	int32 reserved; /* zero */
} SparsevecHeader;

static SnnValue
decode_sparsevec(const SnnColumn *column, Datum datum)
{
	const SparsevecHeader *header = (const SparsevecHeader *) PG_DETOAST_DATUM(datum);
	const uint32 *indices = (const uint32 *) (header + 1);
	SnnMetricKind kind = column->metric.kind;

	if (VARSIZE(header) < sizeof(*header) || header->reserved != 0 || header->dimensions < 1 ||
		VARSIZE(header) !=
			sizeof(*header) + (uint64) header->count * (sizeof(uint32) + sizeof(float)))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("unsupported storage format of a pgvector value")));
	return snn_sparse_pack(kind, header->dimensions, indices,
						   (const float *) (indices + header->count), header->count,
						   palloc(snn_sparse_size(kind, header->count)));
}

static SnnColumn *
sparse_column(SnnMetricKind kind)
{
	SnnColumn *column = palloc0(sizeof(SnnColumn));

	column->metric = snn_sparse_metric(kind, snn_simd);
	column->decode = decode_sparsevec;
	column->lacks_pivots = true;
	return column;
}

PG_FUNCTION_INFO_V1(sketchnn_sparse_l2_column);

Datum
sketchnn_sparse_l2_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(sparse_column(SNN_METRIC_SPARSE_L2));
}

PG_FUNCTION_INFO_V1(sketchnn_sparse_l1_column);

Datum
sketchnn_sparse_l1_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(sparse_column(SNN_METRIC_SPARSE_L1));
}

PG_FUNCTION_INFO_V1(sketchnn_sparse_cosine_column);

Datum
sketchnn_sparse_cosine_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(sparse_column(SNN_METRIC_SPARSE_COSINE));
}

PG_FUNCTION_INFO_V1(sketchnn_sparse_ip_column);

Datum
sketchnn_sparse_ip_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(sparse_column(SNN_METRIC_SPARSE_INNER_PRODUCT));
}
