/* Values and the distance between them, as the algorithms see a column. */
#ifndef SNN_CORE_BASE_METRIC_H
#define SNN_CORE_BASE_METRIC_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "core/base/simd.h"

#define SNN_MAX_DIMENSIONS 16000
#define SNN_MAX_SKETCH_BITS 4096
#define SNN_MAX_BITS 64000 /* of the type bit */

/* A self-contained string of bytes: it can be copied, stored and read back, 8-byte aligned. */
typedef struct SnnValue
{
	const void *data;
	uint32_t size; /* in bytes */
} SnnValue;

static inline bool
snn_value_equal(SnnValue a, SnnValue b)
{
	return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/* The numbers are stored in indexes. */
typedef enum SnnMetricKind
{
	/* A value is an array of finite floats, whatever the column's type. */
	SNN_METRIC_L2 = 1,
	SNN_METRIC_L1 = 2,
	SNN_METRIC_COSINE = 3,
	SNN_METRIC_INNER_PRODUCT = 4,
	/* A value is a uint32 count of bits, then the bytes: bit i is bit i % 8 of byte i / 8. */
	SNN_METRIC_HAMMING = 5,
	/* Only the distance function understands a value. */
	SNN_METRIC_EDIT = 6,
	SNN_METRIC_CUSTOM = 7,
	/* A value is as for Hamming distance. */
	SNN_METRIC_JACCARD = 8,
	/* A value is an SnnSparse: a set under Jaccard distance, or a sparse vector. */
	SNN_METRIC_SET = 9,
	SNN_METRIC_SPARSE_L2 = 10,
	SNN_METRIC_SPARSE_L1 = 11,
	SNN_METRIC_SPARSE_COSINE = 12,
	SNN_METRIC_SPARSE_INNER_PRODUCT = 13,
	/* A value is an SnnListHeader, then quantized vectors. */
	SNN_METRIC_MAXSIM = 14
} SnnMetricKind;

#define SNN_LIST_TAG 0x01010101

/* Starts the values that are lists.  One that is too short for it is the empty list. */
typedef struct SnnListHeader
{
	uint32_t tag; /* tells it from a mark */
	uint32_t dimensions;
} SnnListHeader;

/*
 * The length, 1 to 4 bytes, of the character whose first byte is given and is not ASCII.  NULL
 * stands for an encoding with one byte a character.
 */
typedef int (*SnnCharLength)(const unsigned char *first);

typedef struct SnnMetric SnnMetric;

struct SnnMetric
{
	SnnMetricKind kind;
	SnnSimd simd;

	/*
	 * A true metric, for pivots.  For cosine it is L2 between the values scaled to length 1 (a
	 * zero vector stays zero), and for inner product it is L2.  Callers have checked that two
	 * vectors or sketches have one length.  Lists have no pivots, and for them it only needs to be
	 * small between values that are alike.
	 */
	double (*distance)(const SnnMetric *metric, SnnValue a, SnnValue b);

	/* Whether distance may run in a parallel region on this value; NULL means always. */
	bool (*thread_safe)(const SnnMetric *metric, SnnValue value);

	/* Optional: the distance from a to each of the others, where that is faster than a loop. */
	void (*distances)(const SnnMetric *metric, SnnValue a, const SnnValue *others, int count,
					  double *out);

	SnnCharLength char_length; /* of strings */
};

static inline bool
snn_metric_is_vector(const SnnMetric *metric)
{
	return metric->kind <= SNN_METRIC_INNER_PRODUCT;
}

static inline bool
snn_metric_is_bits(const SnnMetric *metric)
{
	return metric->kind == SNN_METRIC_HAMMING || metric->kind == SNN_METRIC_JACCARD;
}

static inline bool
snn_metric_is_list(const SnnMetric *metric)
{
	return metric->kind >= SNN_METRIC_SET;
}

/* Whether a zero vector has NaN for a distance. */
static inline bool
snn_metric_is_cosine(const SnnMetric *metric)
{
	return metric->kind == SNN_METRIC_COSINE || metric->kind == SNN_METRIC_SPARSE_COSINE;
}

/* Whether the operator's result may be negative. */
static inline bool
snn_metric_is_product(const SnnMetric *metric)
{
	return metric->kind == SNN_METRIC_INNER_PRODUCT ||
		   metric->kind == SNN_METRIC_SPARSE_INNER_PRODUCT || metric->kind == SNN_METRIC_MAXSIM;
}

static inline bool
snn_metric_thread_safe(const SnnMetric *metric, SnnValue value)
{
	return !metric->thread_safe || metric->thread_safe(metric, value);
}

static inline void
snn_metric_distances(const SnnMetric *metric, SnnValue a, const SnnValue *others, int count,
					 double *out)
{
	if (metric->distances)
		metric->distances(metric, a, others, count, out);
	else
		for (int i = 0; i < count; i++)
			out[i] = metric->distance(metric, a, others[i]);
}

#endif
