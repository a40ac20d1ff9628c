/* Packed vectors: the stored format bit by bit, and that nothing is lost. */
#include "core/kernels/packed.h"
#include "vectors.h"

static void
check_stripes(const SnnQuantizer *quantizer, const SnnQuantized *vector, const SnnPacked *packed)
{
	int bits = snn_code_bits(quantizer);
	int length = (quantizer->dimensions + 7) / 8;

	for (int place = 0; place < length; place++)
	{
		uint64_t number = 0;

		for (int byte = 0; byte < bits; byte++)
			number |= (uint64_t) packed->stripes[byte * length + place] << 8 * byte;
		for (int stripe = 0; stripe < 8; stripe++, number >>= bits)
			CHECK(number % (1 << bits) ==
				  vector->codes[(stripe < 7 ? stripe * length : quantizer->dimensions - length) +
								place]);
	}
}

static void
check_round_trip(const SnnQuantizer *quantizer, SnnValue value)
{
	const SnnQuantized *vector = quantize(quantizer, value);
	size_t size = snn_quantized_size(quantizer->dimensions);
	SnnPacked *packed = arena_alloc(snn_packed_size(quantizer));
	SnnQuantized *again = arena_alloc(size);

	if (vector->error == 0)
		return;
	snn_pack(quantizer, vector, packed);
	check_stripes(quantizer, vector, packed);
	snn_unpack(quantizer, packed, again);
	CHECK(memcmp((const char *) vector, (const char *) again, size) == 0);
}

static void
packing_loses_nothing(void)
{
	static const int lengths[] = {128, 129, 135, 136, 200, 384, 1001};
	SnnRandom random = {1};

	for (size_t i = 0; i < sizeof(lengths) / sizeof(int); i++)
		for (Kind kind = 0; kind < KINDS; kind++)
		{
			SnnValue value = random_vector(&random, kind, lengths[i]);

			FOR_EACH_SIMD (simd)
				for (int bits = SNN_FEWEST_PACKED_BITS; bits < 8; bits++)
					check_round_trip(&(SnnQuantizer){simd, lengths[i], bits % 2, 8 - bits}, value);
			arena_reset();
		}
}

static void
the_largest_sums_fit(void)
{
	float *value = arena_alloc(sizeof(float) * SNN_MAX_DIMENSIONS);

	for (int j = 1; j < SNN_MAX_DIMENSIONS; j++)
		value[j] = 0.3F;
	check_round_trip(&(SnnQuantizer){SNN_SIMD_PORTABLE, SNN_MAX_DIMENSIONS, false, 1},
					 (SnnValue){value, sizeof(float) * SNN_MAX_DIMENSIONS});
	arena_reset();
}

int
main(void)
{
	RUN(packing_loses_nothing);
	RUN(the_largest_sums_fit);
	return done_testing();
}
