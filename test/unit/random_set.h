/* Sketch sets of every form, for the tests that encode and damage them. */
#ifndef SNN_TEST_RANDOM_SET_H
#define SNN_TEST_RANDOM_SET_H

#include "check.h"

#include "core/base/random.h"
#include "core/codecs/sketch_set.h"

/* Runs of neighbours between gaps of all sizes, often reaching either end of the range. */
static inline SnnMembers
random_members(SnnRandom *random, size_t max_count)
{
	SnnMembers members = {1 + (int) snn_random_below(random, 64), 0,
						  test_alloc(max_count * sizeof(uint64_t))};
	uint64_t largest = UINT64_MAX >> (64 - members.width);
	uint64_t gap_bits = 1 + snn_random_below(random, members.width);
	uint64_t mean_run = UINT64_C(1) << snn_random_below(random, 9);
	uint64_t starts[] = {0, snn_random_next(random) & largest,
						 largest - (snn_random_below(random, max_count) & largest)};
	uint64_t next = starts[snn_random_below(random, 3)];

	while (members.count < max_count)
	{
		uint64_t skipped =
			snn_random_below(random, mean_run) ? 0 : snn_random_next(random) >> (64 - gap_bits);

		members.sketches[members.count++] = next;
		if (next == largest)
			break;
		next = skipped < largest - next ? next + 1 + skipped : largest;
	}
	return members;
}

static inline uint8_t *
encoded_image(SnnMembers members, SnnCoding coding, size_t *size)
{
	*size = snn_set_image_size(members, coding);

	uint8_t *image = test_alloc(*size);

	snn_set_encode(members, coding, image);
	return image;
}

#endif
