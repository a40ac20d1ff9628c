/* A seeded random rotation in O(n log n).  Stored wide sketches depend on its every step. */
#ifndef SNN_CORE_KERNELS_ROTATION_H
#define SNN_CORE_KERNELS_ROTATION_H

#include <stdint.h>

#include "core/base/host.h"
#include "core/base/simd.h"

typedef struct SnnRotation
{
	int length; /* a multiple of 32 */
	float *signs;
} SnnRotation;

extern SnnRotation snn_rotation_create(const SnnHost *host, int length, uint64_t seed);
extern void snn_rotate(SnnSimd simd, const SnnRotation *rotation, float *vector);

#endif
