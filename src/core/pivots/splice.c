/*
 * The first rows may be sorted, and so begin alike.  Pieces from anywhere in them have the alphabet
 * and the usual sequences of the rest, and favour no beginning.
 */
#include "core/pivots/splice.h"

#include "core/base/random.h"
#include "core/kernels/characters.h"

#define LONGEST_PIECE 6
#define LONGEST_CHARACTER 4

/* Longer pivots would make every insert and search slow. */
#define MOST_BYTES 128

bool
snn_strings_are_short(const SnnValue *strings, int count)
{
	int long_ones = 0;

	for (int i = 0; i < count; i++)
		long_ones += strings[i].size > MOST_BYTES / 2;
	return 2 * long_ones < count;
}

static uint32_t
add_piece(const SnnMetric *metric, SnnValue source, SnnRandom *random, uint8_t *to)
{
	SnnReader reader = snn_reader_of(source, metric->char_length);
	const uint8_t *start =
		reader.next + snn_random_below(random, source.size < MOST_BYTES ? source.size : MOST_BYTES);

	while (reader.next < start)
		snn_read_character(&reader);
	start = reader.next;
	for (uint64_t left = 1 + snn_random_below(random, LONGEST_PIECE);
		 left > 0 && reader.next < reader.end; left--)
		snn_read_character(&reader);
	memcpy(to, start, reader.next - start);
	return (uint32_t) (reader.next - start);
}

SnnValue *
snn_splice_strings(const SnnHost *host, const SnnMetric *metric, const SnnValue *strings, int count,
				   int wanted, uint64_t seed)
{
	SnnValue *spliced = host->alloc(sizeof(SnnValue) * wanted);
	SnnRandom random = snn_random_stream(seed, 1);

	for (int i = 0; i < wanted; i++)
	{
		uint64_t usual = strings[i % count].size;

		/* A pivot that is longer than a row has more to match it with. */
		uint64_t goal = usual + snn_random_below(&random, usual + 1);
		uint32_t size = 0;

		goal = goal < MOST_BYTES ? goal : MOST_BYTES;

		uint8_t *bytes = host->alloc(goal + LONGEST_PIECE * LONGEST_CHARACTER);

		for (uint64_t pieces = 0; size < goal && pieces < 2 * goal; pieces++)
		{
			SnnValue source = strings[snn_random_below(&random, count)];

			if (source.size > 0)
				size += add_piece(metric, source, &random, bytes + size);
		}
		spliced[i] = (SnnValue){bytes, size};
	}
	return spliced;
}
