/* Marked strings, and the Hamming space of their marks. */
#include "core/spaces/marks.h"

#include "core/kernels/hamming.h"

#define MARK_BYTES (SNN_MARK_BITS / 8)

SnnValue
snn_marked(const uint8_t *bits, SnnValue string, void *memory)
{
	uint8_t *bytes = memory;

	bytes[0] = 0;
	memcpy(bytes + 1, bits, MARK_BYTES);
	memcpy(bytes + SNN_MARK_SIZE, string.data, string.size);
	return (SnnValue){memory, SNN_MARK_SIZE + string.size};
}

/* A damaged centre may have no mark. */
static const uint8_t *
bits_of(const SnnSpace *space, SnnValue value)
{
	static const uint8_t blank[MARK_BYTES];
	const uint8_t *bits = snn_mark_of(space, value);

	return bits ? bits : blank;
}

static void
count_votes(const uint8_t *bits, uint16_t votes[8][MARK_BYTES])
{
	for (int bit = 0; bit < 8; bit++)
#pragma omp simd
		for (int byte = 0; byte < MARK_BYTES; byte++)
			votes[bit][byte] += bits[byte] >> bit & 1;
}

static SnnValue
mark_by_majority(uint16_t votes[8][MARK_BYTES], int count, SnnValue string, void *memory)
{
	uint8_t bits[MARK_BYTES] = {0};

	for (int bit = 0; bit < 8; bit++)
		for (int byte = 0; byte < MARK_BYTES; byte++)
			bits[byte] |= (2 * votes[bit][byte] > count) << bit;
	return snn_marked(bits, string, memory);
}

SnnValue
snn_marked_centre(const SnnSpace *space, SnnValue central, const SnnValue *stored, int count,
				  void *memory, void *scratch)
{
	uint16_t votes[8][MARK_BYTES] = {{0}};
	SnnValue string = snn_unmarked(space, central);
	SnnWideSketch sketch;

	for (int i = 0; i < count; i++)
	{
		space->ops->sketch(space, central, &stored[i], 1, &sketch, scratch);
		count_votes(sketch.bits, votes);
	}

	/* Radii can be taken from any string, and from the empty one they are lengths. */
	if (string.size > SNN_MARKED_CENTRE_SIZE - SNN_MARK_SIZE)
		string.size = 0;
	return mark_by_majority(votes, count, string, memory);
}

static void
mean(const SnnSpace *space, const SnnValue *stored, int count, void *mean, void *scratch)
{
	uint16_t votes[8][MARK_BYTES] = {{0}};

	for (int i = 0; i < count; i++)
		count_votes(bits_of(space, stored[i]), votes);
	mark_by_majority(votes, count, (SnnValue){"", 0}, mean);
}

static void
costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count, double *costs)
{
	const uint8_t *bits = bits_of(space, stored);

	for (int i = 0; i < count; i++)
		costs[i] = snn_hamming(space->metric->simd, bits, bits_of(space, others[i]), MARK_BYTES);
}

SnnSpace
snn_placing_space(const SnnSpace *space)
{
	static const SnnSpaceOps ops = {.costs = costs, .slope = snn_whole_slope, .mean = mean};
	SnnSpace placing = *space;

	if (space->marks)
	{
		placing.ops = &ops;
		placing.stored_size = SNN_MARK_SIZE;
		placing.native = true;
		placing.cost_ns = 10;
	}
	return placing;
}
