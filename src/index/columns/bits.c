/* Columns of sketches under Hamming distance. */
#include "postgres.h"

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

static double
hamming_distance(const SnnMetric *metric, SnnValue a, SnnValue b)
{
	const Size header = sizeof(uint32);

	return snn_hamming(metric->simd, (const uint8 *) a.data + header,
					   (const uint8 *) b.data + header, a.size - header);
}

PG_FUNCTION_INFO_V1(sketchnn_hamming_column);

Datum
sketchnn_hamming_column(PG_FUNCTION_ARGS)
{
	SnnColumn *column = palloc0(sizeof(SnnColumn));

	column->metric =
		(SnnMetric){.kind = SNN_METRIC_HAMMING, .simd = snn_simd, .distance = hamming_distance};
	column->decode = decode_sketch;
	PG_RETURN_POINTER(column);
}
