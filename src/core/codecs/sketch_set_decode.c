/* Reads the image of a sketch set, trusting none of it. */
#include "core/codecs/sketch_set.h"

#include <string.h>

/* How much of a window is good, at any offset within a byte. */
#define WINDOW_BITS 57

static const char too_large[] = "A member is too large for the width.";

const char *
snn_set_open(const uint8_t *image, size_t size, SnnSetReader *reader)
{
	if (size < SNN_SET_HEADER_BYTES)
		return "The header is cut short.";

	int width = image[2];
	int unused = image[3];
	uint32_t count = (uint32_t) image[4] << 24 | image[5] << 16 | image[6] << 8 | image[7];
	uint64_t stored_bits = (uint64_t) (size - SNN_SET_HEADER_BYTES) * 8;

	if (image[0] != SNN_SET_VERSION)
		return "The format version is unknown.";
	if (image[1] >= SNN_CODING_SMALLEST)
		return "The coding is unknown.";
	if (width > SNN_SET_MAX_WIDTH || (width == 0) != (count == 0))
		return "The width is out of range.";
	if (count > snn_set_max_count(width))
		return "The count is out of range.";
	if (unused > (stored_bits ? 7 : 0) || image[size - 1] & ((1 << unused) - 1))
		return "The padding is invalid.";
	*reader = (SnnSetReader){
		.set = {image[1], width, count, stored_bits - unused, image + SNN_SET_HEADER_BYTES},
		.previous = UINT64_MAX,
	};
	return NULL;
}

static bool
fail(SnnSetReader *reader, const char *problem)
{
	if (!reader->problem)
		reader->problem = problem;
	return false;
}

/* The next bits, from the top down; zeros past the end. */
static inline uint64_t
peek_window(const SnnSetReader *reader)
{
	const uint8_t *next = reader->set.code + reader->position / 8;
	uint64_t left = (reader->set.code_bits + 7) / 8 - reader->position / 8;
	uint64_t window = 0;

	if (left >= sizeof(window))
	{
		memcpy(&window, next, sizeof(window));
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
		window = __builtin_bswap64(window);
#endif
	}
	else
		for (uint64_t i = 0; i < left; i++)
			window |= (uint64_t) next[i] << (56 - 8 * i);
	return window << (reader->position % 8);
}

static inline void
skip_bits(SnnSetReader *reader, int count)
{
	if (reader->position + count > reader->set.code_bits)
		fail(reader, "The code is cut short.");
	else
		reader->position += count;
}

/* From 0 to 64 bits. */
static inline uint64_t
get_bits(SnnSetReader *reader, int count)
{
	uint64_t value = 0;

	while (count > 0)
	{
		int taken = count < WINDOW_BITS ? count : WINDOW_BITS;

		value = value << taken | peek_window(reader) >> (64 - taken);
		skip_bits(reader, taken);
		count -= taken;
	}
	return value;
}

/* Counts the zeros before a one, and gives up beyond the largest exponent. */
static inline uint64_t
get_unary(SnnSetReader *reader)
{
	uint64_t zeros = 0;
	uint64_t window;

	while ((window = peek_window(reader)) == 0)
	{
		skip_bits(reader, WINDOW_BITS);
		zeros += WINDOW_BITS;
		if (zeros > 64)
			return zeros;
	}
	skip_bits(reader, __builtin_clzll(window) + 1);
	return zeros + __builtin_clzll(window);
}

/* Reads the bits below a number's leading one, and returns the number less 1. */
static inline uint64_t
get_mantissa(SnnSetReader *reader, uint64_t exponent)
{
	if (exponent < 64)
		return (UINT64_C(1) << exponent) - 1 + get_bits(reader, (int) exponent);
	if (exponent > 64 || get_bits(reader, 64) != 0)
		fail(reader, too_large);
	return UINT64_MAX;
}

static inline uint64_t
next_by_gap(SnnSetReader *reader)
{
	uint64_t skipped = get_mantissa(reader, get_unary(reader));

	if (reader->set.coding == SNN_CODING_DELTA)
		skipped = get_mantissa(reader, skipped);

	uint64_t member = reader->previous + 1 + skipped;

	if (reader->members_read > 0 && member <= reader->previous)
		fail(reader, too_large);
	return member;
}

static inline uint64_t
next_by_wah(SnnSetReader *reader)
{
	int span = snn_wah_word_bits(reader->set.width) - 1;
	uint64_t full = (UINT64_C(1) << span) - 1;
	uint64_t member;

	while (reader->group == 0)
	{
		uint64_t advance = 1;

		if (reader->full_groups > 0)
		{
			reader->full_groups--;
			reader->group = full;
		}
		else
		{
			uint64_t word = get_bits(reader, span + 1);
			uint64_t length = word & full >> 1;

			if (word <= full)
				reader->group = word;
			else if (length == 0)
				fail(reader, "A fill is empty.");
			else if (word >> (span - 1) & 1)
			{
				reader->full_groups = length - 1;
				reader->group = full;
			}
			else
				advance = length;
		}
		if (__builtin_add_overflow(reader->groups_read, advance, &reader->groups_read))
			fail(reader, too_large);
		if (reader->problem)
			return 0;
	}
	if (__builtin_mul_overflow(reader->groups_read - 1, span, &member) ||
		__builtin_add_overflow(member, __builtin_ctzll(reader->group), &member))
		fail(reader, too_large);
	reader->group &= reader->group - 1;
	return member;
}

bool
snn_set_next(SnnSetReader *reader, uint64_t *member)
{
	if (reader->members_read == reader->set.count)
	{
		if (reader->position < reader->set.code_bits || reader->group || reader->full_groups)
			fail(reader, "The code goes on after the last member.");
		return false;
	}
	*member = reader->set.coding == SNN_CODING_WAH ? next_by_wah(reader) : next_by_gap(reader);
	if (*member >> (reader->set.width - 1) > 1)
		return fail(reader, too_large);
	reader->previous = *member;
	reader->members_read++;
	return !reader->problem;
}

uint64_t *
snn_set_nearest(const SnnHost *host, SnnSetReader *reader, uint64_t query, size_t n, size_t *found)
{
	size_t count = reader->set.count;
	size_t wanted = n < count ? n : count;

	/* Members at cutoff or beyond cannot win, so at most n are kept at each distance. */
	int cutoff = wanted > 0 ? SNN_SET_MAX_WIDTH + 1 : 0;
	size_t room = wanted * cutoff < count ? wanted * cutoff : count;
	uint64_t *kept = host->alloc(room * sizeof(uint64_t));
	uint64_t *nearest = host->alloc(wanted * sizeof(uint64_t));
	size_t tally[SNN_SET_MAX_WIDTH + 1] = {0};
	size_t kept_count = 0;
	size_t below_cutoff = 0;
	uint64_t member;

	while (cutoff > 0 && snn_set_next(reader, &member))
	{
		int distance = __builtin_popcountll(member ^ query);

		if (reader->members_read % 65536 == 0)
			host->poll();
		if (distance >= cutoff)
			continue;
		kept[kept_count++] = member;
		tally[distance]++;
		for (below_cutoff++; below_cutoff >= wanted;)
			below_cutoff -= tally[--cutoff];
	}

	/* A counting sort, which keeps ties in ascending order. */
	size_t places[SNN_SET_MAX_WIDTH + 1] = {0};

	for (int distance = 1; distance <= SNN_SET_MAX_WIDTH; distance++)
		places[distance] = places[distance - 1] + tally[distance - 1];
	for (size_t i = 0; i < kept_count; i++)
	{
		size_t place = places[__builtin_popcountll(kept[i] ^ query)]++;

		if (place < wanted)
			nearest[place] = kept[i];
	}
	host->release(kept);
	*found = kept_count < wanted ? kept_count : wanted;
	return nearest;
}
