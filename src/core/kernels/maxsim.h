/* Late interaction: each vector of a query counts by its best product with a vector of the row. */
#ifndef SNN_CORE_KERNELS_MAXSIM_H
#define SNN_CORE_KERNELS_MAXSIM_H

#include "core/kernels/quantized.h"

/* Vectors of one length, one after the other. */
typedef struct SnnVectorList
{
	const float *elements;
	int count;
	int dimensions;
} SnnVectorList;

extern double snn_best_product(SnnSimd simd, SnnVectorList row, const float *vector);

/* The stored form of a list: each vector in 8 bits a dimension, at a multiple of 8 bytes. */
static inline size_t
snn_list_stride(int dimensions)
{
	return (snn_quantized_size(dimensions) + 7) / 8 * 8;
}

static inline int
snn_list_count(SnnValue list, int dimensions)
{
	return list.size < sizeof(SnnListHeader)
			   ? 0
			   : (int) ((list.size - sizeof(SnnListHeader)) / snn_list_stride(dimensions));
}

static inline const SnnQuantized *
snn_list_vector(SnnValue list, int dimensions, int number)
{
	return (const SnnQuantized *) ((const char *) list.data + sizeof(SnnListHeader) +
								   number * snn_list_stride(dimensions));
}

/* memory is zeroed, and scratch has a double for each dimension. */
extern SnnValue snn_list_quantize(SnnSimd simd, SnnVectorList list, void *memory, double *scratch);

#endif
