/* The bucket orders against the papers' tables, and against sorting all 2^w sketches. */
#include <string.h>

#include "check.h"
#include "core/base/random.h"
#include "core/orders/enumerate.h"

#define MAX_WIDTH 11

static void
check_sequence(SnnOrder order, const uint32_t *expected)
{
	SnnHost host = test_host(1);
	SnnEnumerator *enumerator = snn_enumerator_create(&host, &order);
	uint32_t bucket;

	for (uint32_t rank = 0; rank < 1U << order.width; rank++)
		CHECK(snn_enumerator_next(enumerator, &bucket) && bucket == expected[rank]);
	CHECK(!snn_enumerator_next(enumerator, &bucket));
	CHECK(!snn_enumerator_next(enumerator, &bucket));
	snn_enumerator_destroy(enumerator);
}

static void
gray_code_table_of_2019(void)
{
	check_sequence((SnnOrder){SNN_PRIORITY_SCORE_INF, 3, 3, {1, 2, 3}, 0, 0},
				   (uint32_t[]){3, 2, 0, 1, 5, 4, 6, 7});
}

static void
conjunctive_table_of_2024(void)
{
	check_sequence((SnnOrder){SNN_PRIORITY_HAMMING, 4, 0, {1, 2, 2, 6}, 0, 0},
				   (uint32_t[]){0, 1, 2, 4, 8, 3, 5, 6, 9, 10, 12, 7, 11, 13, 14, 15});
	check_sequence((SnnOrder){SNN_PRIORITY_CONJUNCTIVE, 4, 0, {1, 2, 2, 6}, 2, 2},
				   (uint32_t[]){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15});
	check_sequence((SnnOrder){SNN_PRIORITY_CONJUNCTIVE, 4, 0, {1, 2, 2, 6}, 3, 1},
				   (uint32_t[]){0, 1, 2, 4, 3, 5, 6, 7, 8, 9, 10, 12, 11, 13, 14, 15});
}

/* A bucket, and what its order sorts by, most significant first. */
typedef struct Entry
{
	double keys[6];
	uint32_t bucket;
} Entry;

static int
compare_entries(const void *a, const void *b)
{
	const double *left = ((const Entry *) a)->keys;
	const double *right = ((const Entry *) b)->keys;

	for (int i = 0; i < 6; i++)
		if (left[i] != right[i])
			return left[i] < right[i] ? -1 : 1;
	return 0;
}

/* The definition of each order.  Bounds are small integers, so sums are exact and often tie. */
static Entry
define_entry(const SnnOrder *order, uint32_t bucket)
{
	Entry entry = {.bucket = bucket};

	for (int bit = 0; bit < order->width; bit++)
	{
		int place = 0;
		int group = 0;

		if (!((bucket ^ order->sketch) >> bit & 1))
			continue;
		for (int other = 0; other < order->width; other++)
			place += order->bounds[other] < order->bounds[bit] ||
					 (order->bounds[other] == order->bounds[bit] && other < bit);
		if (order->priority == SNN_PRIORITY_CONJUNCTIVE)
			group = 2 * ((place < order->low_bits) + (place < order->low_bits + order->add_bits));
		entry.keys[group] = snn_score_add(
			order->priority == SNN_PRIORITY_CONJUNCTIVE ? SNN_PRIORITY_HAMMING : order->priority,
			entry.keys[group], order->bounds[bit]);
		entry.keys[group + 1] += 1 << (order->priority == SNN_PRIORITY_HAMMING ? bit : place);
	}
	return entry;
}

static SnnOrder
draw_order(SnnRandom *random, SnnPriority priority, int width)
{
	SnnOrder order = {.priority = priority, .width = width};

	order.sketch = (uint32_t) snn_random_below(random, 1U << width);
	for (int bit = 0; bit < width; bit++)
		order.bounds[bit] = (double) snn_random_below(random, 12);
	order.low_bits = 1 + (int) snn_random_below(random, width + 1);
	order.add_bits = 1 + (int) snn_random_below(random, width / 2 + 1);
	return order;
}

static void
orders_equal_sorting(void)
{
	static Entry entries[1 << MAX_WIDTH];
	SnnHost host = test_host(1);
	SnnRandom random = snn_random_stream(1, 0);

	for (int round = 0; round < 6 * (MAX_WIDTH + 1) * 5; round++)
	{
		SnnOrder order =
			draw_order(&random, (SnnPriority) (round % 6), round / 6 % (MAX_WIDTH + 1));
		SnnEnumerator *enumerator = snn_enumerator_create(&host, &order);
		uint32_t count = 1U << order.width;
		uint32_t bucket;

		for (bucket = 0; bucket < count; bucket++)
			entries[bucket] = define_entry(&order, bucket);
		qsort(entries, count, sizeof(Entry), compare_entries);
		for (uint32_t rank = 0; rank < count; rank++)
		{
			CHECK(snn_enumerator_next(enumerator, &bucket));

			/* The Gray code orders the buckets of one score in a way of its own. */
			if (order.priority == SNN_PRIORITY_SCORE_INF)
				CHECK(define_entry(&order, bucket).keys[0] == entries[rank].keys[0]);
			else
				CHECK(bucket == entries[rank].bucket);
		}
		snn_enumerator_destroy(enumerator);
	}
}

/* Pulls count buckets, checks them by their scores or at(), and marks them in seen, if given. */
static void
check_prefix(const SnnOrder *order, uint32_t count, bool *seen)
{
	SnnHost host = test_host(1);
	SnnEnumerator *enumerator = snn_enumerator_create(&host, order);
	bool random_access = snn_enumerator_has_random_access(enumerator);
	uint32_t last = (1U << order->width) - 1;
	double previous = 0;
	enum
	{
		RUN = 7
	};
	uint32_t run[RUN];

	CHECK(random_access == (order->priority > SNN_PRIORITY_SCORE_2));
	for (uint32_t rank = 0; rank < count; rank++)
	{
		uint32_t bucket;

		CHECK(snn_enumerator_next(enumerator, &bucket) && bucket <= last);

		if (random_access)
		{
			if (rank % RUN == 0)
				snn_enumerator_run(enumerator, rank, last - rank < RUN ? last - rank + 1 : RUN,
								   run);
			CHECK(run[rank % RUN] == bucket);
		}
		else
		{
			double score = define_entry(order, bucket).keys[0];

			CHECK(score >= previous * (1 - 1e-12));
			previous = score;
		}
		if (seen)
		{
			CHECK(!seen[bucket]);
			seen[bucket] = true;
		}
	}
	snn_enumerator_destroy(enumerator);
}

static void
every_bucket_comes_once_in_order(void)
{
	static bool seen[1 << MAX_WIDTH];
	SnnRandom random = snn_random_stream(2, 0);

	for (int round = 0; round < 6 * (MAX_WIDTH + 1) * 4; round++)
	{
		SnnOrder order =
			draw_order(&random, (SnnPriority) (round % 6), round / 6 % (MAX_WIDTH + 1));

		/* Sums that round, and low and added bits that are left to be chosen. */
		for (int bit = 0; bit < order.width; bit++)
			order.bounds[bit] *= 0.1;
		order.low_bits *= (int) snn_random_below(&random, 2);
		order.add_bits *= (int) snn_random_below(&random, 2) * 3;
		memset(seen, 0, sizeof(seen));
		check_prefix(&order, 1U << order.width, seen);
	}
}

static void
widest_orders_are_lazy(void)
{
	SnnRandom random = snn_random_stream(3, 0);

	for (int priority = 0; priority < 6; priority++)
	{
		SnnOrder order = draw_order(&random, (SnnPriority) priority, SNN_MAX_NARROW_BITS);

		check_prefix(&order, 5000, NULL);
	}
}

static void
conjunctive_bits_follow_the_bounds(void)
{
	/* Three cheap bits and a dear one: the paper's 3-1 order, which equals score_1 here. */
	check_sequence((SnnOrder){SNN_PRIORITY_CONJUNCTIVE, 4, 0, {1, 2, 2, 6}, 0, 0},
				   (uint32_t[]){0, 1, 2, 4, 3, 5, 6, 7, 8, 9, 10, 12, 11, 13, 14, 15});
}

int
main(void)
{
	RUN(gray_code_table_of_2019);
	RUN(conjunctive_table_of_2024);
	RUN(orders_equal_sorting);
	RUN(every_bucket_comes_once_in_order);
	RUN(widest_orders_are_lazy);
	RUN(conjunctive_bits_follow_the_bounds);
	return done_testing();
}
