/* A short run of the fuzz target on damaged copies of valid inputs, the same every time. */
#include "random_set.h"

#include "../fuzz/decoders.c" /* NOLINT(bugprone-suspicious-include) */

#define COPIES 100

static void
try_damaged_copies(SnnRandom *random, const void *original, size_t full_size)
{
	for (int copy = 0; copy < COPIES; copy++)
	{
		size_t size = copy % 8 ? full_size : 1 + snn_random_below(random, full_size);
		uint8_t *bytes = memcpy(test_alloc(size), original, size);

		for (int edit = 0; edit <= copy % 3; edit++)
		{
			size_t at = snn_random_below(random, size);
			uint8_t choices[] = {bytes[at] ^ 1 << snn_random_below(random, 8),
								 bytes[snn_random_below(random, size)], 0, 0xff};

			bytes[at] = choices[snn_random_below(random, sizeof(choices))];
		}
		LLVMFuzzerTestOneInput(bytes, size);
		free(bytes);
	}
}

static void
damaged_sets(void)
{
	SnnRandom random = snn_random_stream(5, 0);

	for (int round = 0; round < 1500; round++)
	{
		SnnMembers members = random_members(&random, round % 2 ? 3 : 150);
		size_t size;
		uint8_t *image = encoded_image(members, round % SNN_CODING_SMALLEST, &size);

		try_damaged_copies(&random, image, size);
		free(image);
		free(members.sketches);
	}
	for (SnnCoding coding = SNN_CODING_GAMMA; coding < SNN_CODING_SMALLEST; coding++)
		CHECK(accepted.sets[coding] > 0 && accepted.sets[coding] < 500 * COPIES);
}

static void
damaged_texts(void)
{
	static const char *const vectors[] = {
		"[1, 2.5, -3e-2]", "\xef\xbb\xbf{1,2,300}\r\n", "\"[ 1.  -2.\n  3.e+10]\"",
		"array([np.float32(1), \xe2\x88\x92.5], shape=(2,))", "1;2;3;4;5;6;7;8;9;1;2;3;4;5;6;7;8"};
	SnnRandom random = snn_random_stream(6, 0);
	char digits[SNN_MAX_SKETCH_BITS + 8];

	for (size_t i = 0; i < sizeof(digits); i++)
		digits[i] = snn_random_below(&random, 2) ? '1' : '0';
	for (size_t round = 0; round < 500; round++)
	{
		const char *vector = vectors[round % (sizeof(vectors) / sizeof(*vectors))];

		try_damaged_copies(&random, vector, strlen(vector));
		try_damaged_copies(&random, digits, round < 16 ? sizeof(digits) - round : round % 70 + 1);
	}
	CHECK(accepted.sketches > 0 && accepted.vectors > 0);
}

int
main(void)
{
	RUN(damaged_sets);
	RUN(damaged_texts);
	return done_testing();
}
