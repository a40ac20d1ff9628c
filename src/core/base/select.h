/* Order statistics without a full sort. */
#ifndef SNN_CORE_BASE_SELECT_H
#define SNN_CORE_BASE_SELECT_H

#include <stddef.h>

/*
 * Reorders values, none of them NaN, so that the one of the given rank (from 0) is in its sorted
 * place with none larger before it and none smaller after it.  Returns it.
 */
extern double snn_select(double *values, size_t count, size_t rank);

#endif
