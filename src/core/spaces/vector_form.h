/*
 * The parts of the vector space.  vector_stored.c holds the stored form, vector_wide.c the wide
 * sketch, vector.c the prepared query, and vector_measure.c the distances to it.
 *
 * Splits and wide sketches work in L2 on stored vectors, whatever the operator: L2 bounds L1,
 * cosine vectors are stored with length 1, and inner product is steered by a rescaled query.
 */
#ifndef SNN_CORE_SPACES_VECTOR_FORM_H
#define SNN_CORE_SPACES_VECTOR_FORM_H

#include "core/kernels/quantized.h"
#include "core/spaces/space.h"

/* The rounding of sums in double, relative to the squares that enter them, for each dimension. */
#define SNN_VECTOR_SUM_NOISE 1e-14

/*
 * A quantized query is route + remainder: 16 bits a dimension, so that nearly all the error is
 * the row's, while products still run on the byte kernel.
 */
typedef struct SnnVectorProbe
{
	SnnProbe base;
	const float *query;
	double scale;		/* what the query was multiplied by */
	SnnValue planes[2]; /* route and remainder */
	int plane_count;
	double square;	 /* of their sum */
	double error;	 /* of their sum */
	double *shifted; /* for L1, which is no product */
} SnnVectorProbe;

/* Short vectors are stored as floats: even 8 bits could not tell their close neighbours apart. */
static inline bool
snn_vector_is_whole(const SnnSpace *space)
{
	return space->length <= 32;
}

static inline SnnQuantizer
snn_vector_quantizer(const SnnSpace *space)
{
	return (SnnQuantizer){space->metric->simd, space->length, space->metric->kind == SNN_METRIC_L1};
}

/* Only rows spare bits: queries and centroids have all 8. */
static inline SnnQuantizer
snn_vector_row_quantizer(const SnnSpace *space)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);

	quantizer.spared_bits = space->spared_bits;
	return quantizer;
}

/* The length of a rotated vector. */
static inline int
snn_vector_padded(const SnnSpace *space)
{
	return space->length < 64 ? 64 : (space->length + 31) / 32 * 32;
}

/* Stores scale * value in all 8 bits, and leaves the rounding errors in scratch as doubles. */
extern void snn_vector_store_scaled(const SnnSpace *space, const float *value, double scale,
									void *stored, void *scratch);

/* What makes a cosine vector's length 1; 1 for other metrics; 0 if there is no such factor. */
extern double snn_vector_unit_scale(const SnnSpace *space, const float *value);

/* A vector that is stored without the shift has a negative step. */
static inline bool
snn_vector_skips_shift(const SnnSpace *space, SnnValue stored)
{
	return space->may_skip_shift && !snn_vector_is_whole(space) &&
		   signbit(((const SnnQuantized *) stored.data)->step);
}

/* The shift; NULL if that is zero. */
extern const float *snn_vector_shift(const SnnSpace *space);

/* sum += weight * stored, where the sum is with or without the shift */
extern void snn_vector_accumulate(const SnnSpace *space, SnnValue stored, double weight,
								  bool skips_shift, float *sum);
extern double snn_vector_stored_square(const SnnSpace *space, SnnValue stored);

extern SnnValue snn_vector_train_shift(const SnnSpace *space, const SnnHost *host,
									   const SnnValue *values, int count);
extern bool snn_vector_store(const SnnSpace *space, SnnValue value, void *stored, void *scratch);
extern bool snn_vector_pack(const SnnSpace *space, SnnValue stored, void *packed);
extern void snn_vector_unpack(const SnnSpace *space, const void *packed, void *stored);
extern SnnValue snn_vector_restore(const SnnSpace *space, SnnValue stored, void *scratch);
extern double snn_vector_error(const SnnSpace *space, SnnValue stored);
extern void snn_vector_costs(const SnnSpace *space, SnnValue stored, const SnnValue *others,
							 int count, double *costs);
extern void snn_vector_mean(const SnnSpace *space, const SnnValue *stored, int count, void *mean,
							void *scratch);

/* Each coordinate's median over count vectors that lie one after another. */
extern void snn_vector_median(const SnnHost *host, const float *vectors, int count, int dimensions,
							  float *median);

extern SnnValue snn_vector_train_encoder(const SnnSpace *space, const SnnHost *host,
										 const SnnValue *stored, int count, uint64_t seed);
extern const void *snn_vector_open_encoder(const SnnSpace *space, const SnnHost *host,
										   SnnValue bytes);
extern void snn_vector_sketch(const SnnSpace *space, SnnValue centroid, const SnnValue *stored,
							  int count, SnnWideSketch *sketches, void *scratch);
extern bool snn_vector_origin_suits(const SnnSpace *space, SnnValue centroid, double spread,
									void *scratch);
extern void snn_vector_fill_scorer(const SnnSpace *space, SnnProbe *probe, void *scratch);

/* The length of the longest rows, which win under inner product. */
extern double snn_vector_reach(const SnnSpace *space);

extern SnnInterval snn_vector_measure(const SnnSpace *space, const SnnProbe *probe,
									  SnnValue stored);
extern SnnInterval snn_vector_estimate(const SnnSpace *space, const SnnProbe *probe,
									   SnnValue stored, double deviations);
extern double snn_vector_lower_bound(const SnnSpace *space, const SnnProbe *probe, double distance,
									 double max_error);

#endif
