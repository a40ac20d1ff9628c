/* The operator @#. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/base/settings.h"
#include "index/columns/vector_datum.h"
#include "index/columns/vector_list.h"

PG_FUNCTION_INFO_V1(sketchnn_maxsim_distance);

Datum
sketchnn_maxsim_distance(PG_FUNCTION_ARGS)
{
	SnnVectorList row = snn_vector_list(PG_GETARG_DATUM(0));
	SnnVectorList query = snn_vector_list(PG_GETARG_DATUM(1));
	double distance = 0;

	snn_vector_check_same_dimensions(row.dimensions, query.dimensions);
	for (size_t i = 0; i < (size_t) query.count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		distance -= snn_best_product(snn_simd, row, query.elements + i * query.dimensions);
	}
	PG_RETURN_FLOAT8(distance);
}
