/* Exact dot products of byte vectors. */
#ifndef SNN_CORE_KERNELS_BYTE_DOT_H
#define SNN_CORE_KERNELS_BYTE_DOT_H

#include <stdint.h>

#include "core/base/simd.h"

#define SNN_BYTE_DOTS 4

/*
 * dots[i] = sum of (a[j] - 128) * others[i][j], for count <= SNN_BYTE_DOTS others.  The offset
 * is there because processors multiply an unsigned byte by a signed one.
 */
extern void snn_byte_dots(SnnSimd simd, const uint8_t *a, const uint8_t *const *others, int count,
						  int length, int32_t *dots);

#endif
