/* Each q-gram adds 1 or -1 to a few sums.  The other bits say whether the length is above a limit.
 */
#include "core/spaces/grams.h"

#include <math.h>

#include "core/base/random.h"

#define GRAM_BYTES 5
#define SUMS_A_GRAM 4
#define MOST_BYTES 65536

/* The limits start at this length, and each is an eighth above the last. */
#define LENGTH_BITS 64
#define FIRST_LIMIT 128

#define SUMS (SNN_GRAM_BITS - LENGTH_BITS)

void
snn_gram_margins(SnnValue string, float *margins)
{
	const uint8_t *bytes = string.data;
	int32_t sums[SUMS] = {0};
	uint64_t gram = 0;
	double largest = 1;
	double limit = FIRST_LIMIT;

	for (uint32_t at = 0; at < string.size && at < MOST_BYTES; at++)
	{
		gram = (gram << 8 | bytes[at]) % (UINT64_C(1) << 8 * GRAM_BYTES);

		uint64_t hash = snn_mix64(gram);

		for (int i = 0; i < SUMS_A_GRAM; i++, hash >>= 16)
			sums[(hash & 0xFFFF) * SUMS >> 16] += hash & 1 ? 1 : -1;
	}
	for (int i = 0; i < SUMS; i++)
		largest = fmax(largest, fabs((double) sums[i]));
	for (int i = 0; i < SUMS; i++)
		margins[i] = (float) (sums[i] / largest);
	for (int i = SUMS; i < SNN_GRAM_BITS; i++)
	{
		margins[i] = (float) fmax(-1, fmin(1, 4 * (string.size / limit - 1)));
		limit += limit / 8;
	}
}
