/* Writes the image of a sketch set. */
#include "core/codecs/sketch_set.h"

const char *const snn_coding_names[] = {"gamma", "delta", "wah", "smallest"};

/* Without bytes it only measures. */
typedef struct BitWriter
{
	uint8_t *bytes;
	uint64_t position;
} BitWriter;

/* Appends the low count bits of value. */
static inline void
put_bits(BitWriter *writer, uint64_t value, int count)
{
	uint8_t *bytes = writer->bytes;
	uint64_t position = writer->position;

	writer->position += count;
	if (bytes)
		for (int bit = count - 1; bit >= 0; bit--, position++)
			bytes[position / 8] |= (value >> bit & 1) << (7 - position % 8);
}

/* The gap 0 stands for 2^64, which leads to a first member of 64 ones. */
static inline int
gap_exponent(uint64_t gap)
{
	return gap ? 63 - __builtin_clzll(gap) : 64;
}

static inline void
put_gamma(BitWriter *writer, uint64_t number)
{
	int exponent = gap_exponent(number);

	writer->position += exponent;
	put_bits(writer, 1, 1);
	put_bits(writer, number, exponent);
}

static void
put_gaps(BitWriter *writer, SnnMembers members, SnnCoding coding)
{
	uint64_t previous = UINT64_MAX;

	for (size_t i = 0; i < members.count; i++)
	{
		uint64_t gap = members.sketches[i] - previous;

		if (coding == SNN_CODING_GAMMA)
			put_gamma(writer, gap);
		else
		{
			put_gamma(writer, gap_exponent(gap) + 1);
			put_bits(writer, gap, gap_exponent(gap));
		}
		previous = members.sketches[i];
	}
}

static void
put_fill(BitWriter *writer, int word_bits, bool ones, uint64_t groups)
{
	if (groups == 0)
		return;
	put_bits(writer, 2 | ones, 2);
	put_bits(writer, groups, word_bits - 2);
}

static void
put_wah(BitWriter *writer, SnnMembers members)
{
	int word_bits = snn_wah_word_bits(members.width);
	size_t span = word_bits - 1;
	const uint64_t *next = members.sketches;
	size_t left = members.count;
	uint64_t groups_written = 0;

	while (left > 0)
	{
		uint64_t group = *next / span;
		uint64_t first = group * span;
		size_t taken = 0;

		put_fill(writer, word_bits, false, group - groups_written);
		while (taken + span <= left && next[taken + span - 1] - first == taken + span - 1)
			taken += span;
		put_fill(writer, word_bits, true, taken / span);
		groups_written = group + taken / span;
		if (taken == 0)
		{
			uint64_t literal = 0;

			for (; taken < left && next[taken] - first < span; taken++)
				literal |= UINT64_C(1) << (next[taken] - first);
			put_bits(writer, literal, word_bits);
			groups_written++;
		}
		next += taken;
		left -= taken;
	}
}

/* Returns the length of the code in bits. */
static uint64_t
put_code(BitWriter writer, SnnMembers members, SnnCoding coding)
{
	if (coding == SNN_CODING_WAH)
		put_wah(&writer, members);
	else
		put_gaps(&writer, members, coding);
	return writer.position;
}

SnnCoding
snn_set_smallest_coding(SnnMembers members)
{
	SnnCoding best = SNN_CODING_GAMMA;
	uint64_t fewest = UINT64_MAX;

	for (SnnCoding coding = SNN_CODING_GAMMA; coding < SNN_CODING_SMALLEST; coding++)
	{
		uint64_t bits = put_code((BitWriter){0}, members, coding);

		if (bits < fewest)
		{
			fewest = bits;
			best = coding;
		}
	}
	return best;
}

size_t
snn_set_image_size(SnnMembers members, SnnCoding coding)
{
	return SNN_SET_HEADER_BYTES + (put_code((BitWriter){0}, members, coding) + 7) / 8;
}

void
snn_set_encode(SnnMembers members, SnnCoding coding, uint8_t *image)
{
	uint64_t code_bits = put_code((BitWriter){image + SNN_SET_HEADER_BYTES, 0}, members, coding);
	BitWriter header = {image, 0};

	put_bits(&header, SNN_SET_VERSION, 8);
	put_bits(&header, coding, 8);
	put_bits(&header, members.width, 8);
	put_bits(&header, -code_bits % 8, 8);
	put_bits(&header, members.count, 32);
}
