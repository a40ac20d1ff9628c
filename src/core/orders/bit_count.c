/*
 * The Hamming and conjunctive orders.  The flip bits are cut into groups that turn like the
 * wheels of an odometer, the lowest fastest.  Each runs through its subsets by size, and within
 * a size in ascending binary order.  The Hamming orders have one group.  The conjunctive order
 * has the low bits, the added bits, and the rest, so that it too ends with every bucket.
 */
#include "core/orders/order.h"

#define GROUPS 3

/* A bit is left to the last group if its bound is this many times the mean. */
#define OUTLYING_BOUND 2.0

typedef struct BitCountOrder
{
	SnnEnumerator base;
	int bits[GROUPS];
	uint32_t subset[GROUPS];
	uint32_t choose[SNN_MAX_NARROW_BITS + 1][SNN_MAX_NARROW_BITS + 2]; /* binomials */
} BitCountOrder;

static uint32_t
low_mask(int bits)
{
	return (1U << bits) - 1;
}

/* As many bits as together cost no more than flipping the dearest one. */
static int
choose_low_bits(const SnnEnumerator *enumerator, int limit)
{
	double sum = 0;
	int bits = 0;

	while (bits < limit &&
		   sum + enumerator->bounds[bits] <= enumerator->bounds[enumerator->width - 1])
		sum += enumerator->bounds[bits++];
	return bits;
}

static int
choose_add_bits(const SnnEnumerator *enumerator, int low_bits)
{
	double sum = 0;
	int end = low_bits;

	for (int bit = 0; bit < enumerator->width; bit++)
		sum += enumerator->bounds[bit];
	while (end < enumerator->width &&
		   enumerator->bounds[end] * enumerator->width <= OUTLYING_BOUND * sum)
		end++;
	return end - low_bits;
}

static void
bit_count_start(SnnEnumerator *enumerator, const SnnOrder *request)
{
	BitCountOrder *order = (BitCountOrder *) enumerator;
	int width = enumerator->width;
	int low = width;
	int add = 0;

	if (request->priority == SNN_PRIORITY_CONJUNCTIVE)
	{
		low = request->low_bits ? request->low_bits
								: choose_low_bits(enumerator, width - request->add_bits);
		low = low < width ? low : width;
		add = request->add_bits ? request->add_bits : choose_add_bits(enumerator, low);
		add = add < width - low ? add : width - low;
	}
	order->bits[0] = low;
	order->bits[1] = add;
	order->bits[2] = width - low - add;

	for (int n = 0; n <= width; n++)
	{
		order->choose[n][0] = 1;
		for (int k = 1; k <= n; k++)
			order->choose[n][k] = order->choose[n - 1][k - 1] + order->choose[n - 1][k];
	}
}

/* The subset after this one; after the full one comes the empty one. */
static inline uint32_t
next_subset(uint32_t subset, int bits)
{
	if (subset == low_mask(bits))
		return 0;
	if (subset == 0)
		return 1;

	int zeros = __builtin_ctz(subset);
	uint32_t carried = subset + (1U << zeros);
	uint32_t next = carried | ((subset ^ carried) >> (zeros + 2));

	/* The last subset of a size is one run of ones at the top. */
	return next >> bits ? low_mask(bits - zeros + 1) : next;
}

/* Returns the flip set of the groups' subsets, and turns them on to the next. */
static inline uint32_t
turn(const int *bits, uint32_t *subset)
{
	uint32_t flips = subset[0] | (subset[1] | subset[2] << bits[1]) << bits[0];

	for (int group = 0; group < GROUPS; group++)
	{
		subset[group] = next_subset(subset[group], bits[group]);
		if (subset[group] != 0)
			break;
	}
	return flips;
}

static uint32_t
bit_count_next(SnnEnumerator *enumerator)
{
	BitCountOrder *order = (BitCountOrder *) enumerator;

	return turn(order->bits, order->subset);
}

/* Subsets of one size are numbered by the combinatorial number system. */
static uint32_t
subset_of_rank(const BitCountOrder *order, int bits, uint32_t rank)
{
	uint32_t subset = 0;
	int size = 0;

	while (rank >= order->choose[bits][size])
		rank -= order->choose[bits][size++];
	for (int bit = bits - 1; size > 0; bit--)
	{
		uint32_t without = order->choose[bit][size];
		uint32_t taken = rank >= without;

		subset |= taken << bit;
		rank -= taken * without;
		size -= (int) taken;
	}
	return subset;
}

/* A rank has the same groups of bits as its flip set, and each group converts by itself. */
static void
bit_count_run(const SnnEnumerator *enumerator, uint32_t rank, uint32_t count, uint32_t *flips)
{
	const BitCountOrder *order = (const BitCountOrder *) enumerator;
	uint32_t subset[GROUPS];

	for (int group = 0, shift = 0; group < GROUPS; shift += order->bits[group++])
		subset[group] = subset_of_rank(order, order->bits[group],
									   (rank >> shift) & low_mask(order->bits[group]));
	for (uint32_t i = 0; i < count; i++)
		flips[i] = turn(order->bits, subset);
}

const SnnOrderMethods snn_order_by_bit_count = {.size = sizeof(BitCountOrder),
												.start = bit_count_start,
												.next = bit_count_next,
												.run = bit_count_run};
