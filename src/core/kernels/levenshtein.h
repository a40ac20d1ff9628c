/* Levenshtein distance in characters, by the bit-parallel method of Myers and Hyyro. */
#ifndef SNN_CORE_KERNELS_LEVENSHTEIN_H
#define SNN_CORE_KERNELS_LEVENSHTEIN_H

#include "core/base/host.h"
#include "core/base/metric.h"

/* Between strings of at most this many bytes, the host is never called and may be NULL. */
#define SNN_LEVENSHTEIN_STACK_BYTES 1024

extern uint32_t snn_levenshtein(const SnnHost *host, SnnCharLength char_length, SnnValue a,
								SnnValue b);

/* The distance from a to each of the others. */
extern void snn_levenshtein_many(const SnnHost *host, SnnSimd simd, SnnCharLength char_length,
								 SnnValue a, const SnnValue *others, int count, double *distances);

#endif
