/* Reads several vectors from one datum: the rows of a two-dimensional array, or an array of
 * vectors. */
#ifndef SNN_INDEX_COLUMNS_VECTOR_LIST_H
#define SNN_INDEX_COLUMNS_VECTOR_LIST_H

#include "core/kernels/maxsim.h"

/* Detoasts and validates.  A plain array of numbers is a list of one. */
extern SnnVectorList snn_vector_list(Datum datum);

#endif
