/* The codes of sketch sets: known images, round trips, and the nearest members. */
#include "random_set.h"

static void
check_code(SnnMembers members, SnnCoding coding, const char *expected)
{
	size_t size;
	uint8_t *image = encoded_image(members, coding, &size);
	SnnSetReader reader;
	uint64_t bit = 0;

	CHECK(!snn_set_open(image, size, &reader));
	for (; *expected; expected++)
		if (*expected != ' ')
		{
			CHECK((reader.set.code[bit / 8] >> (7 - bit % 8) & 1) == *expected - '0');
			bit++;
		}
	CHECK(bit == reader.set.code_bits);
	free(image);
}

/* The gaps are 1, 2, 4 and 10. */
static void
elias_codes_are_the_textbook_ones(void)
{
	SnnMembers members = {8, 4, (uint64_t[]){0, 2, 6, 16}};

	check_code(members, SNN_CODING_GAMMA, "1 010 00100 0001010");
	check_code(members, SNN_CODING_DELTA, "1 0100 01100 00100010");
}

static void
wah_has_literals_and_both_fills(void)
{
	uint64_t sketches[64] = {0, 30};

	for (int i = 0; i < 62; i++)
		sketches[2 + i] = 4 * 31 + i;
	check_code((SnnMembers){8, 64, sketches}, SNN_CODING_WAH,
			   "0 1000000000000000000000000000001"
			   "10 000000000000000000000000000011"
			   "11 000000000000000000000000000010");
}

/* Returns the size of the code in bits. */
static uint64_t
check_round_trip(SnnMembers members, SnnCoding coding)
{
	size_t size;
	uint8_t *image = encoded_image(members, coding, &size);
	SnnSetReader reader;
	uint64_t member;

	CHECK(!snn_set_open(image, size, &reader));
	CHECK(reader.set.coding == coding && reader.set.width == members.width);
	for (size_t i = 0; i < members.count; i++)
		CHECK(snn_set_next(&reader, &member) && member == members.sketches[i]);
	CHECK(!snn_set_next(&reader, &member) && !reader.problem);
	free(image);
	return reader.set.code_bits;
}

static void
extreme_sets_round_trip(void)
{
	for (SnnCoding coding = SNN_CODING_GAMMA; coding < SNN_CODING_SMALLEST; coding++)
	{
		CHECK(check_round_trip((SnnMembers){0}, coding) == 0);
		for (int width = 1; width <= 64; width++)
		{
			uint64_t ends[] = {0, UINT64_MAX >> (64 - width)};

			check_round_trip((SnnMembers){width, 1, ends}, coding);
			check_round_trip((SnnMembers){width, 1, ends + 1}, coding);
			check_round_trip((SnnMembers){width, 2, ends}, coding);
		}
	}
}

static void
random_sets_round_trip_and_each_coding_wins_some(void)
{
	SnnRandom random = snn_random_stream(3, 0);
	int wins[SNN_CODING_SMALLEST] = {0};

	for (int round = 0; round < 2000; round++)
	{
		SnnMembers members = random_members(&random, 1 + snn_random_below(&random, 500));
		SnnCoding smallest = snn_set_smallest_coding(members);
		uint64_t fewest = check_round_trip(members, smallest);

		for (SnnCoding coding = SNN_CODING_GAMMA; coding < SNN_CODING_SMALLEST; coding++)
			CHECK(check_round_trip(members, coding) >= fewest);
		wins[smallest]++;
		free(members.sketches);
	}
	CHECK(wins[SNN_CODING_GAMMA] && wins[SNN_CODING_DELTA] && wins[SNN_CODING_WAH]);
}

static void
nearest_agrees_with_brute_force(void)
{
	SnnRandom random = snn_random_stream(4, 0);
	SnnHost host = test_host(1);

	for (int round = 0; round < 1000; round++)
	{
		SnnMembers members = random_members(&random, 400);
		uint64_t query =
			(round % 4 ? snn_random_next(&random) : UINT64_MAX) >> (64 - members.width);
		size_t n = snn_random_below(&random, round % 2 ? 5 : 500);
		size_t size;
		size_t found;
		size_t rank = 0;
		uint8_t *image = encoded_image(members, round % SNN_CODING_SMALLEST, &size);
		SnnSetReader reader;

		CHECK(!snn_set_open(image, size, &reader));

		uint64_t *nearest = snn_set_nearest(&host, &reader, query, n, &found);

		for (int distance = 0; distance <= 64; distance++)
			for (size_t i = 0; i < members.count && rank < n; i++)
				if (__builtin_popcountll(members.sketches[i] ^ query) == distance)
					CHECK(nearest[rank++] == members.sketches[i]);
		CHECK(found == rank);
		free(nearest);
		free(image);
		free(members.sketches);
	}
}

int
main(void)
{
	RUN(elias_codes_are_the_textbook_ones);
	RUN(wah_has_literals_and_both_fills);
	RUN(extreme_sets_round_trip);
	RUN(random_sets_round_trip_and_each_coding_wins_some);
	RUN(nearest_agrees_with_brute_force);
	return done_testing();
}
