/* Reads vectors from datums: arrays of numbers, bytea, and pgvector's vector and halfvec. */
#ifndef SNN_INDEX_COLUMNS_VECTOR_DATUM_H
#define SNN_INDEX_COLUMNS_VECTOR_DATUM_H

#include "utils/array.h"

#include "core/base/metric.h"

/*
 * A decoder detoasts and validates a datum, and gives its floats, all finite.  They lie in the
 * datum where it holds them as they are, and else in the current memory context.
 */
typedef SnnValue (*SnnVectorDecoder)(Datum datum);

/* A domain over a vector type is one too. */
extern bool snn_is_vector_type(Oid type);

/* An error for any other type. */
extern SnnVectorDecoder snn_vector_decoder(Oid type);

/* Looks the type up on each call; in a loop, keep its decoder instead. */
extern SnnValue snn_decode_vector(Datum datum, Oid type);

/* Whether it reads one of pgvector's types. */
extern bool snn_decoder_is_pgvector(SnnVectorDecoder decoder);

/* Whether it is one of the built-in integer or floating-point types, or numeric. */
extern bool snn_is_number_type(Oid type);

/* The elements of an array of numbers, cast to real.  They may be NaN or infinite. */
extern SnnValue snn_array_floats(Datum datum);

/* The same for all the elements of an array of any shape, of which there are so many. */
extern const float *snn_array_elements(ArrayType *array, int count);

/* The bytes of a bytea that has a vector's length. */
extern SnnValue snn_bytea_bytes(Datum datum);

/* Each raises the error that names the cause. */
extern void snn_vector_check_dimensions(int dimensions);
extern void snn_vector_check_finite(SnnValue floats);
extern void snn_vector_check_same_dimensions(int a_dimensions, int b_dimensions);

static inline int
snn_vector_dimensions(SnnValue floats)
{
	return (int) (floats.size / sizeof(float));
}

#endif
