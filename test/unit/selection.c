/* Quickselect, heaps and the choice of candidates, each against a full sort. */
#include "core/base/ranked.h"
#include "core/base/select.h"
#include "core/buckets/candidates.h"
#include "vectors.h"

#define PATTERNS 5

static inline bool
smaller(const double *a, const double *b)
{
	return *a < *b;
}

SNN_DEFINE_HEAP(Heap, heap, double, smaller)

static int
compare(const void *a, const void *b)
{
	return smaller(b, a) - smaller(a, b);
}

/* Random, few distinct, all equal, rising and falling. */
static double *
make_values(SnnRandom *random, int pattern, size_t count)
{
	double *values = arena_alloc(sizeof(double) * count);

	for (size_t i = 0; i < count; i++)
	{
		double choices[PATTERNS] = {(float) snn_random_normal(random),
									(double) snn_random_below(random, 4), 1, (double) i,
									-(double) i};

		values[i] = choices[pattern];
	}
	return values;
}

static double *
sorted_copy(const double *values, size_t count)
{
	double *copy = memcpy(arena_alloc(sizeof(double) * count), values, sizeof(double) * count);

	qsort(copy, count, sizeof(double), compare);
	return copy;
}

static void
select_puts_a_rank_in_place(void)
{
	SnnRandom random = {1};

	for (size_t count = 1; count < 5000; count += 1 + count / 4)
		for (int trial = 0; trial < 3 * PATTERNS; trial++)
		{
			double *values = make_values(&random, trial / 3, count);
			size_t ranks[] = {0, count - 1, snn_random_below(&random, count)};
			size_t rank = ranks[trial % 3];

			if (trial == 2)
				values[snn_random_below(&random, count)] = count % 2 ? INFINITY : -INFINITY;

			const double *sorted = sorted_copy(values, count);

			CHECK(snn_select(values, count, rank) == sorted[rank]);
			CHECK(values[rank] == sorted[rank]);
			for (size_t i = 0; i < count; i++)
				CHECK(i < rank ? values[i] <= values[rank] : values[i] >= values[rank]);
			CHECK(memcmp(sorted_copy(values, count), sorted, sizeof(double) * count) == 0);
			arena_reset();
		}
}

/* Keeps the larger half by replacing the top, then pops it in order. */
static void
heap_sorts(void)
{
	SnnHost host = arena_host(1);
	SnnRandom random = {2};

	for (size_t count = 2; count < 2000; count += 1 + count / 2)
		for (int pattern = 0; pattern < PATTERNS; pattern++)
		{
			const double *values = make_values(&random, pattern, count);
			const double *sorted = sorted_copy(values, count);
			Heap heap = {0};

			for (size_t i = 0; i < count; i++)
				if (heap.count < count / 2)
					heap_push(&host, &heap, values[i]);
				else if (values[i] > heap.items[0])
					heap_replace_top(&heap, values[i]);
			for (size_t i = count - count / 2; i < count; i++)
				CHECK(heap_pop(&heap) == sorted[i]);
			CHECK(heap.count == 0);
			arena_reset();
		}
}

/* Row i + 1 has scores[i].  Marks the best rows, of equal ones the earlier. */
static bool *
mark_best(const double *scores, size_t count, size_t best)
{
	bool *marks = arena_alloc(count);

	for (size_t i = 0; i < count; i++)
	{
		size_t ahead = 0;

		for (size_t j = 0; j < count; j++)
			ahead += scores[j] < scores[i] || (scores[j] == scores[i] && j < i);
		marks[i] = ahead < best && !isnan(scores[i]);
	}
	return marks;
}

/* Stages as in a scan: more rows arrive, perhaps some are trimmed, and more are taken. */
static void
check_stages(SnnSimd simd, const double *scores, size_t count, bool trim)
{
	SnnHost host = arena_host(1);
	SnnCandidates candidates = {0};
	bool *had = arena_alloc(count);
	size_t seen = 0;

	for (size_t best = 0; best < 2 * count; best = 3 * best + 1)
	{
		size_t more = (count - seen + 1) / 2;
		uint32_t *taken = arena_alloc(sizeof(uint32_t) * best);

		snn_candidates_reserve(&host, &candidates, more);
		for (; more > 0; more--, candidates.count++)
		{
			candidates.scores[candidates.count] = (float) scores[seen];
			candidates.rows[candidates.count] = ++seen;
		}
		if (trim && best > count / 3)
			return;
		if (trim)
		{
			snn_candidates_trim(&host, simd, &candidates, count / 3);
			CHECK(candidates.count <= count / 3);
		}

		const bool *marks = mark_best(scores, seen, best);

		for (size_t i = snn_candidates_take(&host, simd, &candidates, best, taken); i-- > 0;)
		{
			CHECK(marks[taken[i] - 1] && !had[taken[i] - 1]);
			had[taken[i] - 1] = true;
		}
		for (size_t i = 0; i < seen; i++)
			CHECK(had[i] || !marks[i]);
	}
}

static void
best_candidates_are_taken_once(void)
{
	SnnRandom random = {3};

	for (size_t count = 1; count < 700; count += 1 + count)
		for (int pattern = 0; pattern < PATTERNS; pattern++)
		{
			double *scores = make_values(&random, pattern, count);

			for (size_t i = 5; i < count; i += 11)
				scores[i] = NAN;
			FOR_EACH_SIMD (simd)
				for (int trim = 0; trim < 2; trim++)
					check_stages(simd, scores, count, trim);
			arena_reset();
		}
}

static void
ranks_round_down_and_keep_the_order(void)
{
	static const double rising[] = {-INFINITY, -1e300, -3.1, -3,	-1e-320, 0,
									1e-300,	   3,	   3.1,	 1e300, INFINITY};

	for (uint32_t i = 0; i < sizeof(rising) / sizeof(double); i++)
	{
		SnnRanked ranked = snn_ranked(rising[i], UINT32_MAX - i);
		double rounded = snn_ranked_priority(ranked);

		CHECK(snn_ranked_place(ranked) == UINT32_MAX - i);
		CHECK(rounded == rising[i] ||
			  (rounded < rising[i] && rising[i] - rounded < 1e-6 * fabs(rising[i]) + 1e-310));
		CHECK(i == 0 || snn_ranked(rising[i - 1], UINT32_MAX) < snn_ranked(rising[i], 0));
	}
	CHECK(snn_ranked(-0.0, 7) == snn_ranked(0, 7));
}

int
main(void)
{
	RUN(select_puts_a_rank_in_place);
	RUN(heap_sorts);
	RUN(ranks_round_down_and_keep_the_order);
	RUN(best_candidates_are_taken_once);
	return done_testing();
}
