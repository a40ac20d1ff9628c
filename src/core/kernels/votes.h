/* The bits that some strings of bits have most often. */
#ifndef SNN_CORE_KERNELS_VOTES_H
#define SNN_CORE_KERNELS_VOTES_H

#include <stdint.h>

/* votes has a count for each bit, in an order of its own, and starts as zeros. */
static inline void
snn_votes_add(uint16_t *votes, const uint8_t *bits, int bytes)
{
	for (int bit = 0; bit < 8; bit++)
#pragma omp simd
		for (int byte = 0; byte < bytes; byte++)
			votes[bit * bytes + byte] += bits[byte] >> bit & 1;
}

/* Sets as many bits as a voter has on average.  A majority would leave sparse strings with none. */
extern void snn_votes_elect(const uint16_t *votes, int voters, uint8_t *bits, int bytes);

#endif
