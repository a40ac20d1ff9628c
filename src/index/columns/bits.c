/* Columns of sketches or of the type bit, under Hamming or Jaccard distance. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/varbit.h"

#include "core/kernels/hamming.h"
#include "index/base/settings.h"
#include "index/columns/column.h"
#include "index/columns/sketch_datum.h"

/* The copy aligns the count of bits. */
static SnnValue
decode_sketch(const SnnColumn *column, Datum datum)
{
	SnnValue payload = snn_sketch_payload(datum);

	return (SnnValue){memcpy(palloc(payload.size), payload.data, payload.size), payload.size};
}

/* A bit string starts at the top of each byte, so its last few bits are moved to the bottom. */
static SnnValue
decode_bit(const SnnColumn *column, Datum datum)
{
	const VarBit *string = DatumGetVarBitP(datum);
	uint32 count = VARBITLEN(string);
	uint32 size = sizeof(count) + VARBITBYTES(string);

	if (count < 1 || count > SNN_MAX_BITS)
		ereport(ERROR,
				(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				 errmsg("a bit string in a sketchnn index must have 1 to %d bits", SNN_MAX_BITS),
				 errdetail("This one has %u.", count)));

	uint8 *value = memcpy(palloc(size), &count, sizeof(count));

	memcpy(value + sizeof(count), VARBITS(string), VARBITBYTES(string));
	value[size - 1] >>= VARBITPAD(string);
	return (SnnValue){value, size};
}

static double
hamming_distance(const SnnMetric *metric, SnnValue a, SnnValue b)
{
	const Size header = sizeof(uint32);

	return snn_hamming(metric->simd, (const uint8 *) a.data + header,
					   (const uint8 *) b.data + header, a.size - header);
}

static double
jaccard_distance(const SnnMetric *metric, SnnValue a, SnnValue b)
{
	const Size header = sizeof(uint32);

	return snn_jaccard(metric->simd, (const uint8 *) a.data + header,
					   (const uint8 *) b.data + header, a.size - header);
}

static SnnColumn *
bits_column(Oid type, SnnMetricKind kind)
{
	SnnColumn *column = palloc0(sizeof(SnnColumn));
	bool is_bit = type == BITOID || type == VARBITOID;

	column->metric =
		(SnnMetric){.kind = kind,
					.simd = snn_simd,
					.distance = kind == SNN_METRIC_HAMMING ? hamming_distance : jaccard_distance};
	column->decode = is_bit ? decode_bit : decode_sketch;
	column->lacks_pivots = is_bit;
	return column;
}

PG_FUNCTION_INFO_V1(sketchnn_hamming_column);

Datum
sketchnn_hamming_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(bits_column(PG_GETARG_COLUMN_TYPE(), SNN_METRIC_HAMMING));
}

PG_FUNCTION_INFO_V1(sketchnn_jaccard_column);

Datum
sketchnn_jaccard_column(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(bits_column(PG_GETARG_COLUMN_TYPE(), SNN_METRIC_JACCARD));
}
