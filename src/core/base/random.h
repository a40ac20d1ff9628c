/*
 * SplitMix64.  Stored indexes depend on this sequence (their rotation is drawn from a seed), so
 * it is ours and never changes.
 */
#ifndef SNN_CORE_BASE_RANDOM_H
#define SNN_CORE_BASE_RANDOM_H

#include <math.h>
#include <stdint.h>

typedef struct SnnRandom
{
	uint64_t state;
} SnnRandom;

static inline uint64_t
snn_mix64(uint64_t bits)
{
	bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
	return bits ^ (bits >> 31);
}

/* One stream for each piece of work keeps results independent of the thread count. */
static inline SnnRandom
snn_random_stream(uint64_t seed, uint64_t stream)
{
	return (SnnRandom){snn_mix64(seed + 1) ^ snn_mix64(~stream)};
}

static inline uint64_t
snn_random_next(SnnRandom *random)
{
	random->state += UINT64_C(0x9e3779b97f4a7c15);
	return snn_mix64(random->state);
}

/* Uniform in [0, bound), for a bound far below 2^64. */
static inline uint64_t
snn_random_below(SnnRandom *random, uint64_t bound)
{
	return snn_random_next(random) % bound;
}

/* Uniform in [0, 1). */
static inline double
snn_random_unit(SnnRandom *random)
{
	return (double) (snn_random_next(random) >> 11) * 0x1p-53;
}

static inline double
snn_random_normal(SnnRandom *random)
{
	double radius = sqrt(-2 * log(1 - snn_random_unit(random)));

	return radius * cos(2 * M_PI * snn_random_unit(random));
}

#endif
