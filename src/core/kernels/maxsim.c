/* MaxSim of exact vectors, and the stored form of their lists. */
#include "core/kernels/maxsim.h"

#include <math.h>

#include "core/kernels/distance.h"

double
snn_best_product(SnnSimd simd, SnnVectorList row, const float *vector)
{
	double best = -INFINITY;

	for (size_t i = 0; i < (size_t) row.count; i++)
		best = fmax(best, snn_inner_product(simd, vector, row.elements + i * row.dimensions,
											row.dimensions));
	return best;
}

SnnValue
snn_list_quantize(SnnSimd simd, SnnVectorList list, void *memory, double *scratch)
{
	SnnQuantizer quantizer = {simd, list.dimensions};
	SnnValue value = {
		memory, (uint32_t) (sizeof(SnnListHeader) + list.count * snn_list_stride(list.dimensions))};

	*(SnnListHeader *) memory = (SnnListHeader){SNN_LIST_TAG, list.dimensions};
	for (int i = 0; i < list.count; i++)
	{
		snn_vector_widen(&quantizer, list.elements + (size_t) i * list.dimensions, 1, NULL,
						 scratch);
		snn_quantize(&quantizer, scratch, 0,
					 (SnnQuantized *) snn_list_vector(value, list.dimensions, i));
	}
	return value;
}
