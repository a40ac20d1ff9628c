/* Makes vectors of bytes from vectors of floats. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "fmgr.h"

#include "index/base/compat.h"
#include "index/columns/vector_datum.h"

PG_FUNCTION_INFO_V1(sketchnn_quantize);

Datum
sketchnn_quantize(PG_FUNCTION_ARGS)
{
	SnnValue floats = snn_decode_vector(PG_GETARG_DATUM(0), FLOAT4ARRAYOID);
	double scale = PG_GETARG_FLOAT8(1);
	double shift = PG_GETARG_FLOAT8(2);

	if (!isfinite(scale) || !isfinite(shift))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%s must be a finite number", isfinite(scale) ? "shift" : "scale")));

	int dimensions = snn_vector_dimensions(floats);
	const float *from = floats.data;
	bytea *result = palloc(VARHDRSZ + dimensions);
	uint8 *to = (uint8 *) VARDATA(result);

	SET_VARSIZE(result, VARHDRSZ + dimensions);
	for (int i = 0; i < dimensions; i++)
	{
		double level = from[i] * scale + shift;

		to[i] = (uint8) lrint(Min(Max(level, 0), PG_UINT8_MAX));
	}
	PG_RETURN_BYTEA_P(result);
}
