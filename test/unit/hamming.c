/* Every Hamming kernel against a count of single bits. */
#include "check.h"

#include "core/base/random.h"
#include "core/kernels/hamming.h"

static void
kernels_count_every_bit(void)
{
	SnnRandom random = snn_random_stream(1, 0);

	for (size_t bytes = 1; bytes <= 512; bytes++)
	{
		/* Off by one byte, so that neither is aligned and both end with their blocks. */
		uint8_t *a = test_alloc(bytes + 1);
		uint8_t *b = test_alloc(bytes + 1);
		uint32_t expected = 0;

		for (size_t i = 1; i <= bytes; i++)
		{
			a[i] = snn_random_next(&random);
			b[i] = bytes % 16 ? snn_random_next(&random) : a[i] ^ 0xffU;
			for (int bit = 0; bit < 8; bit++)
				expected += (a[i] >> bit & 1) != (b[i] >> bit & 1);
		}
		for (SnnSimd cap = SNN_SIMD_PORTABLE; cap < SNN_SIMD_AUTO; cap++)
			CHECK(snn_hamming(snn_simd_best(cap), a + 1, b + 1, bytes) == expected);
		free(a);
		free(b);
	}
}

int
main(void)
{
	RUN(kernels_count_every_bit);
	return done_testing();
}
