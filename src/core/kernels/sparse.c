/* Indices are compared in blocks, all with all, since a merge would mispredict every other step. */
#include "core/kernels/sparse.h"

#include <math.h>

#define BLOCK 8

static size_t
entry_size(SnnMetricKind kind)
{
	return sizeof(uint32_t) + (kind == SNN_METRIC_SET ? 0 : sizeof(float));
}

size_t
snn_sparse_size(SnnMetricKind kind, int count)
{
	return offsetof(SnnSparse, indices) + count * entry_size(kind);
}

SnnValue
snn_sparse_pack(SnnMetricKind kind, int dimensions, const uint32_t *indices, const float *elements,
				int count, void *memory)
{
	SnnSparse *sparse = memory;

	sparse->header = (SnnListHeader){SNN_LIST_TAG, dimensions};
	sparse->total = elements ? 0 : count;
	memcpy(sparse->indices, indices, sizeof(uint32_t) * count);
	if (elements)
		memcpy(sparse->indices + count, elements, sizeof(float) * count);
	for (int i = 0; elements && i < count; i++)
		sparse->total += kind == SNN_METRIC_SPARSE_L1 ? fabs((double) elements[i])
													  : (double) elements[i] * elements[i];
	return (SnnValue){memory, (uint32_t) snn_sparse_size(kind, count)};
}

SnnSparseView
snn_sparse_view(SnnMetricKind kind, SnnValue value)
{
	const SnnSparse *sparse = value.data;

	if (value.size < offsetof(SnnSparse, indices))
		return (SnnSparseView){0};

	int count = (int) ((value.size - offsetof(SnnSparse, indices)) / entry_size(kind));

	return (SnnSparseView){count, sparse->total, sparse->indices,
						   kind == SNN_METRIC_SET ? NULL
												  : (const float *) (sparse->indices + count)};
}

static inline void
add_pair(SnnOverlap *overlap, double a, double b)
{
	overlap->product += a * b;
	overlap->magnitude += fabs(a * b);
	overlap->saving += fabs(a) + fabs(b) - fabs(a - b);
}

static inline int
count_in_block(const uint32_t *block, uint32_t index)
{
	int found = 0;

#pragma omp simd reduction(+ : found)
	for (int i = 0; i < BLOCK; i++)
		found += block[i] == index;
	return found;
}

SnnOverlap
snn_sparse_overlap(const SnnSparseView *a, const SnnSparseView *b)
{
	SnnOverlap overlap = {0};
	int j = 0;

	if (a->count > b->count)
		return snn_sparse_overlap(b, a);
	for (int i = 0; i < a->count; i++)
	{
		uint32_t index = a->indices[i];
		int found = 0;

		while (j + BLOCK < b->count && b->indices[j + BLOCK] <= index)
			j += BLOCK;
		if (b->count >= BLOCK)
			found =
				count_in_block(b->indices + (j + BLOCK <= b->count ? j : b->count - BLOCK), index);
		else
			for (int at = 0; at < b->count; at++)
				found += b->indices[at] == index;
		overlap.count += found;
		for (int at = j; a->elements && found && at < b->count && b->indices[at] <= index; at++)
			if (b->indices[at] == index)
				add_pair(&overlap, a->elements[i], b->elements[at]);
	}
	return overlap;
}

static double
distance(const SnnMetric *metric, SnnValue first, SnnValue second)
{
	SnnSparseView a = snn_sparse_view(metric->kind, first);
	SnnSparseView b = snn_sparse_view(metric->kind, second);
	SnnOverlap overlap = snn_sparse_overlap(&a, &b);

	if (overlap.count == 0)
		return 1;
	if (metric->kind == SNN_METRIC_SET)
		return (float) (1.0 - (float) overlap.count / (float) (a.count + b.count - overlap.count));
	return fmin(2, fmax(0, 1 - (metric->kind == SNN_METRIC_SPARSE_L1 ? overlap.saving / 2
																	 : overlap.product) /
								   sqrt(a.total * b.total)));
}

SnnMetric
snn_sparse_metric(SnnMetricKind kind, SnnSimd simd)
{
	return (SnnMetric){.kind = kind, .simd = simd, .distance = distance};
}
