/* The list of the best arrivals, and the rules that say when a search has looked enough. */
#include "core/recall/lateness.h"
#include "vectors.h"

#define MOST 1000
#define TRIALS 20

typedef enum Rule
{
	RULE_BUCKETS,
	RULE_ROWS,
	RULES
} Rule;

static int
compare_arrivals(const void *a, const void *b)
{
	const SnnArrival *x = a;
	const SnnArrival *y = b;

	return x->key != y->key ? (x->key > y->key) - (x->key < y->key)
							: (x->place > y->place) - (x->place < y->place);
}

static void
check_best(const SnnHistory *history, const SnnArrival *added, size_t count, size_t depth)
{
	SnnArrival sorted[MOST];

	memcpy(sorted, added, sizeof(SnnArrival) * count);
	qsort(sorted, count, sizeof(SnnArrival), compare_arrivals);
	CHECK(history->count == count);
	CHECK(history->best_count == (count < depth ? count : depth));
	for (size_t i = 0; i < history->best_count; i++)
		CHECK(compare_arrivals(&history->best[i], &sorted[i]) == 0);
}

static void
the_best_are_those_of_a_stable_sort(void)
{
	SnnHost host = arena_host(1);
	SnnRandom random = {1};

	for (uint64_t keys = 1; keys <= 10000; keys *= 10)
		for (size_t first_depth = 1; first_depth < 100; first_depth += 1 + first_depth)
		{
			SnnHistory history = {0};
			SnnArrival added[200];
			size_t depth = first_depth;

			snn_history_deepen(&host, &history, depth);
			for (size_t i = 0; i < 200; i++)
			{
				double key = (double) snn_random_below(&random, keys);

				added[i] =
					(SnnArrival){i % 17 == 3 ? copysign(INFINITY, key - 5) : key, (double) i};
				snn_history_add(&host, &history, added[i].key, added[i].place);
				if (i % 70 == 69)
					snn_history_deepen(&host, &history, depth *= 2);
				check_best(&history, added, i + 1, depth);
			}
			arena_reset();
		}
}

/*
 * How many things a search looks at, or MOST if it never stops.  A key is its place times the
 * trend, plus noise.  The rule is first asked when there are twice as many things as ranks.
 */
static int
stop(Rule rule, int seed, double trend, int ranks, double misses)
{
	SnnHost host = arena_host(1);
	SnnRandom random = {seed};
	SnnHistory history = {0};
	int count = 0;
	bool enough = false;

	/* A rule gets the misses of the whole search, of which it takes about a fifth, or the rest. */
	misses /= rule == RULE_ROWS ? 0.2 : 0.8;
	snn_history_deepen(&host, &history,
					   rule == RULE_ROWS ? snn_row_rule_depth(ranks)
										 : snn_bucket_rule_depth(ranks));
	while (count < MOST && !enough)
	{
		snn_history_add(&host, &history, trend * count + snn_random_unit(&random), count);
		if (++count >= 2 * ranks && count % 5 == 0)
			enough = rule == RULE_ROWS
						 ? snn_enough_rows(&history, ranks, misses)
						 : snn_buckets_lacking(&history, ranks, ranks, 0, misses) <= 1;
	}
	arena_reset();
	return count;
}

static void
an_order_that_says_nothing_is_never_enough(void)
{
	for (Rule rule = 0; rule < RULES; rule++)
		for (int seed = 0; seed < TRIALS; seed++)
		{
			CHECK(stop(rule, seed, 0, 10, 0.03) == MOST);
			CHECK(stop(rule, seed, 0, 50, 0.03) == MOST);
			CHECK(stop(rule, seed, -1, 10, 0.3) == MOST);
		}
}

static void
a_perfect_order_is_soon_enough(void)
{
	for (Rule rule = 0; rule < RULES; rule++)
		for (int ranks = 10; ranks <= 50; ranks += 20)
			CHECK(stop(rule, 1, 1, ranks, 0.03) <= 12 * ranks);
}

static void
a_worse_order_takes_longer(void)
{
	for (Rule rule = 0; rule < RULES; rule++)
		for (int seed = 0; seed < TRIALS; seed++)
			CHECK(stop(rule, seed, 0.001, 10, 0.03) > stop(rule, seed, 1, 10, 0.03));
}

static void
fewer_misses_never_stop_earlier(void)
{
	const double misses[] = {0.5, 0.3, 0.1, 0.05, 0.01, 0.001};

	for (Rule rule = 0; rule < RULES; rule++)
		for (int seed = 0; seed < TRIALS; seed++)
		{
			int stops[6];

			for (int i = 0; i < 6; i++)
			{
				stops[i] = stop(rule, seed, 0.002 * (1 + seed), 10, misses[i]);
				CHECK(i == 0 || stops[i] >= stops[i - 1]);
				CHECK(i == 0 || snn_score_margin(1 - misses[i], false) >=
									snn_score_margin(1 - misses[i - 1], false));
			}
			CHECK(stops[5] > stops[0]);
		}
}

int
main(void)
{
	RUN(the_best_are_those_of_a_stable_sort);
	RUN(an_order_that_says_nothing_is_never_enough);
	RUN(a_perfect_order_is_soon_enough);
	RUN(a_worse_order_takes_longer);
	RUN(fewer_misses_never_stop_earlier);
	return done_testing();
}
