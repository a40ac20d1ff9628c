/* Finds the fewest votes that win a bit by bisection. */
#include "core/kernels/votes.h"

#include <string.h>

static int
count_above(const uint16_t *votes, int count, uint16_t limit)
{
	int above = 0;

#pragma omp simd reduction(+ : above)
	for (int i = 0; i < count; i++)
		above += votes[i] > limit;
	return above;
}

void
snn_votes_elect(const uint16_t *votes, int voters, uint8_t *bits, int bytes)
{
	int64_t total = 0;
	int low = 0;

	for (int i = 0; i < 8 * bytes; i++)
		total += votes[i];

	int seats = (int) ((total + voters / 2) / voters);

	for (int high = voters; low < high;)
		if (count_above(votes, 8 * bytes, (low + high) / 2) <= seats)
			high = (low + high) / 2;
		else
			low = (low + high) / 2 + 1;
	seats -= count_above(votes, 8 * bytes, low);
	memset(bits, 0, bytes);
	for (int bit = 0; bit < 8; bit++)
		for (int byte = 0; byte < bytes; byte++, votes++)
			bits[byte] |= (*votes > low || (*votes == low && low > 0 && seats-- > 0)) << bit;
}
