/* Sparse vectors and sets.  A stored format. */
#ifndef SNN_CORE_KERNELS_SPARSE_H
#define SNN_CORE_KERNELS_SPARSE_H

#include <stddef.h>

#include "core/base/metric.h"

typedef struct SnnSparse
{
	SnnListHeader header;
	double total;		/* of the elements' squares, or under L1 of their sizes */
	uint32_t indices[]; /* ascending; unless it is a set, as many floats follow */
} SnnSparse;

typedef struct SnnSparseView
{
	int count;
	double total;
	const uint32_t *indices;
	const float *elements; /* NULL in a set, where each is 1 */
} SnnSparseView;

extern size_t snn_sparse_size(SnnMetricKind kind, int count);

/* Writes snn_sparse_size() bytes.  elements is NULL for a set. */
extern SnnValue snn_sparse_pack(SnnMetricKind kind, int dimensions, const uint32_t *indices,
								const float *elements, int count, void *memory);

extern SnnSparseView snn_sparse_view(SnnMetricKind kind, SnnValue value);

/* Over the indices that two values share. */
typedef struct SnnOverlap
{
	int count;
	double product;
	double magnitude; /* of the products' sizes */
	double saving;	  /* what the L1 distance is less than the sum of both totals */
} SnnOverlap;

extern SnnOverlap snn_sparse_overlap(const SnnSparseView *a, const SnnSparseView *b);

/* Its distance is Jaccard's for sets, rounded as pg_trgm rounds it, and else the cosine's. */
extern SnnMetric snn_sparse_metric(SnnMetricKind kind, SnnSimd simd);

#endif
