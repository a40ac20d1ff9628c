/*
 * A quantized vector whose codes have fewer than 8 bits, without the gaps.  A stored format.
 *
 * The codes are cut into 8 stripes of one length, the last of which may overlap the one before.
 * The 8 codes at one place of their stripes make a little-endian number, whose bytes go to that
 * place of as many stripes as a code has bits.
 */
#ifndef SNN_CORE_KERNELS_PACKED_H
#define SNN_CORE_KERNELS_PACKED_H

#include "core/kernels/quantized.h"

#define SNN_FEWEST_PACKED_BITS 3

/* A stripe fills a register. */
#define SNN_FEWEST_PACKED_DIMENSIONS 128

typedef struct SnnPacked
{
	float low;
	float step;

	/* From the lowest bit: the sum of the codes in 21, of their squares in 28, the error in 15. */
	uint64_t totals;
	uint8_t stripes[];
} SnnPacked;

extern size_t snn_packed_size(const SnnQuantizer *quantizer);

/* Loses nothing of what the quantizer has made, unless that is exact and so has 8 bits. */
extern void snn_pack(const SnnQuantizer *quantizer, const SnnQuantized *vector, SnnPacked *out);
extern void snn_unpack(const SnnQuantizer *quantizer, const SnnPacked *packed, SnnQuantized *out);

#endif
