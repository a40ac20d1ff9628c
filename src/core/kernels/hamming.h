/* Hamming and Jaccard distance between strings of bytes. */
#ifndef SNN_CORE_KERNELS_HAMMING_H
#define SNN_CORE_KERNELS_HAMMING_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/simd.h"

/* The number of bits that differ.  Neither string need be aligned. */
extern uint32_t snn_hamming(SnnSimd simd, const uint8_t *a, const uint8_t *b, size_t bytes);

/* The share of the bits set in either that are not set in both; 1 if none is set. */
extern double snn_jaccard(SnnSimd simd, const uint8_t *a, const uint8_t *b, size_t bytes);

#endif
