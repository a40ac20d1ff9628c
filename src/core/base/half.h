/* Numbers that need little precision are kept as the upper halves of floats. */
#ifndef SNN_CORE_BASE_HALF_H
#define SNN_CORE_BASE_HALF_H

#include <stdint.h>
#include <string.h>

static inline float
snn_half_float(uint16_t half)
{
	uint32_t bits = (uint32_t) half << 16;
	float number;

	memcpy(&number, &bits, sizeof(number));
	return number;
}

/* Of a number that is not negative. */
static inline uint16_t
snn_half_at_least(float number)
{
	uint32_t bits;

	memcpy(&bits, &number, sizeof(bits));
	return (uint16_t) ((bits + 0xFFFF) >> 16);
}

#endif
