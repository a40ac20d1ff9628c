/* Marked values, and the Hamming space of their marks. */
#include "core/spaces/marks.h"

#include "core/kernels/hamming.h"
#include "core/kernels/votes.h"

#define BATCH 64

SnnValue
snn_marked(const SnnSpace *space, const uint8_t *bits, SnnValue value, void *memory)
{
	uint8_t *bytes = memset(memory, 0, SNN_MARK_ZEROS);

	memcpy(bytes + SNN_MARK_ZEROS, bits, space->wide.bytes);
	memcpy(bytes + snn_mark_size(space), value.data, value.size);
	return (SnnValue){memory, snn_mark_size(space) + value.size};
}

/* A damaged centroid may have no mark. */
static const uint8_t *
bits_of(const SnnSpace *space, SnnValue value)
{
	static const uint8_t blank[SNN_MAX_WIDE_BYTES];
	const uint8_t *bits = snn_mark_of(space, value);

	return bits ? bits : blank;
}

static SnnValue
mark_by_votes(const SnnSpace *space, const uint16_t *votes, int count, SnnValue value, void *memory)
{
	uint8_t bits[SNN_MAX_WIDE_BYTES];

	snn_votes_elect(votes, count, bits, space->wide.bytes);
	return snn_marked(space, bits, value, memory);
}

SnnValue
snn_marked_centroid(const SnnSpace *space, SnnValue central, const SnnValue *stored, int count,
					void *memory, void *scratch)
{
	uint16_t votes[8 * SNN_MAX_WIDE_BYTES] = {0};
	SnnValue value = snn_unmarked(space, central);
	SnnWideSketch sketch;

	for (int i = 0; i < count; i++)
	{
		snn_marked_sketch(space, central, &stored[i], 1, &sketch, scratch);
		snn_votes_add(votes, sketch.bits, space->wide.bytes);
	}

	return mark_by_votes(space, votes, count, value, memory);
}

static void
mean(const SnnSpace *space, const SnnValue *stored, int count, void *mean, void *scratch)
{
	uint16_t votes[8 * SNN_MAX_WIDE_BYTES] = {0};

	for (int i = 0; i < count; i++)
		snn_votes_add(votes, bits_of(space, stored[i]), space->wide.bytes);
	mark_by_votes(space, votes, count, (SnnValue){"", 0}, mean);
}

static void
costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count, double *costs)
{
	const uint8_t *bits = bits_of(space, stored);

	for (int i = 0; i < count; i++)
		costs[i] =
			snn_hamming(space->metric->simd, bits, bits_of(space, others[i]), space->wide.bytes);
}

SnnSpace
snn_placing_space(const SnnSpace *space)
{
	static const SnnSpaceOps ops = {.costs = costs, .slope = snn_whole_slope, .mean = mean};
	SnnSpace placing = *space;

	if (space->marks)
	{
		placing.ops = &ops;
		placing.stored_size = snn_mark_size(space);
		placing.native = true;
		placing.cost_ns = 10;
	}
	return placing;
}

void
snn_marked_sketch(const SnnSpace *space, SnnValue centroid, const SnnValue *stored, int count,
				  SnnWideSketch *sketches, void *scratch)
{
	const float *margins = scratch;

	for (int i = 0; i < count; i++)
	{
		const uint8_t *mark = snn_mark_of(space, stored[i]);

		sketches[i].offset = 0;
		if (mark)
		{
			memcpy(sketches[i].bits, mark, space->wide.bytes);
			continue;
		}
		space->ops->margins(space, stored[i], scratch);
		memset(sketches[i].bits, 0, space->wide.bytes);
		for (int bit = 0; bit < 8 * space->wide.bytes; bit++)
			sketches[i].bits[bit / 8] |= (margins[bit] > 0) << bit % 8;
	}
}

SnnProbe *
snn_signed_probe(const SnnSpace *space, const SnnHost *host, SnnValue query, double scale,
				 void *scratch)
{
	SnnProbe *probe = snn_whole_probe(space, host, query);
	float *weights = scratch;
	float bias = 0;

	if (!space->encoder)
		return probe;
	space->ops->margins(space, query, weights);
	for (int bit = 0; bit < 8 * space->wide.bytes; bit++)
	{
		weights[bit] *= (float) (-2 * scale);
		bias -= weights[bit] / 2;
	}
	snn_scorer_fill(space->metric->simd, &probe->scorer, weights, bias);
	return probe;
}

SnnProbe *
snn_marked_prepare(const SnnSpace *space, const SnnHost *host, SnnValue query, void *scratch)
{
	return snn_signed_probe(space, host, query, 0.5, scratch);
}

/* The nearest centroid is the one whose wide sketch differs in the fewest bits. */
SnnProbe *
snn_marked_aim(const SnnSpace *space, const SnnHost *host, SnnValue stored, void *scratch)
{
	SnnProbe *probe = snn_whole_aim(space, host, stored, scratch);
	float *weights = scratch;
	float agreeing = space->wide.has_factors ? 1 : -1; /* factors are negative */
	SnnWideSketch own;

	if (!space->marks || !space->encoder)
		return probe;
	snn_marked_sketch(space, stored, &stored, 1, &own, scratch);
	probe->route = snn_marked(space, own.bits, snn_unmarked(space, stored),
							  host->alloc(snn_mark_size(space) + stored.size));
	for (int bit = 0; bit < 8 * space->wide.bytes; bit++)
		weights[bit] = own.bits[bit / 8] >> bit % 8 & 1 ? agreeing : -agreeing;
	probe->scorer = snn_space_scorer(space, host);
	snn_scorer_fill(space->metric->simd, &probe->scorer, weights, 0);
	return probe;
}

void
snn_marked_costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count,
				 double *costs)
{
	SnnValue batch[BATCH];

	for (int first = 0; first < count; first += BATCH)
	{
		int size = count - first < BATCH ? count - first : BATCH;

		for (int i = 0; i < size; i++)
			batch[i] = snn_unmarked(space, others[first + i]);
		snn_whole_costs(space, snn_unmarked(space, stored), batch, size, costs + first);
	}
}
