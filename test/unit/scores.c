/* The passes over scores, at every instruction set, against plain loops. */
#include <float.h>
#include <string.h>

#include "check.h"
#include "core/base/random.h"
#include "core/buckets/scores.h"

#define SPARE 15

typedef enum Kind
{
	KIND_DISTINCT,
	KIND_TIES,
	KIND_EQUAL,
	KIND_ALL_SCALES,
	KIND_SOME_SPECIAL,
	KIND_ONLY_SPECIAL,
	KINDS
} Kind;

typedef void (*Check)(SnnSimd simd, Kind kind, float *scores, size_t count);

static float
random_score(SnnRandom *random, Kind kind)
{
	static const float special[] = {NAN, INFINITY, -INFINITY, FLT_MAX, -FLT_MAX, 0, FLT_TRUE_MIN};

	if (kind == KIND_ONLY_SPECIAL || (kind == KIND_SOME_SPECIAL && !snn_random_below(random, 4)))
		return special[snn_random_below(random, sizeof(special) / sizeof(float))];

	double normal = snn_random_normal(random);

	if (kind == KIND_ALL_SCALES)
		return (float) copysign(pow(10, 82 * snn_random_unit(random) - 44), normal);
	return kind == KIND_EQUAL ? 7 : (float) (kind == KIND_TIES ? round(normal) : normal);
}

/* The room after the scores holds what would win if it were read as one. */
static void
for_each_array(Check check)
{
	SnnRandom random = {1};

	FOR_EACH_SIMD (simd)
	{
		for (Kind kind = 0; kind < KINDS; kind++)
			for (size_t count = 1; count < 1500; count += count < 70 ? 1 : count / 2)
			{
				float *scores = test_alloc(sizeof(float) * (count + SPARE));

				for (size_t i = 0; i < count + SPARE; i++)
					scores[i] = i < count ? random_score(&random, kind) : -INFINITY;
				check(simd, kind, scores, count);
				free(scores);
			}
	}
}

static size_t
count_up_to(const float *scores, size_t count, float limit)
{
	size_t found = 0;

	for (size_t i = 0; i < count; i++)
		found += scores[i] <= limit;
	return found;
}

static void
check_settle(SnnSimd simd, Kind kind, float *scores, size_t count)
{
	float *expected = test_alloc(sizeof(float) * count);
	float least = INFINITY;

	for (size_t i = 0; i < count; i++)
	{
		expected[i] = isfinite(scores[i]) ? scores[i] : -INFINITY;
		least = fminf(least, expected[i]);
	}
	CHECK(snn_scores_settle(simd, scores, count) == least);
	CHECK(memcmp(scores, expected, sizeof(float) * count) == 0);
	free(expected);
}

/* Scores are settled before a limit is asked for, so none is NaN. */
static void
check_limit(SnnSimd simd, Kind kind, float *scores, size_t count)
{
	for (size_t i = 0; i < count; i++)
		scores[i] = isnan(scores[i]) || i % 5 == 4 ? INFINITY : scores[i];

	size_t unused = count_up_to(scores, count, FLT_MAX);

	for (size_t wanted = 1; wanted <= count + 2; wanted += 1 + wanted / 3)
	{
		float limit = snn_scores_limit(simd, scores, count, wanted);
		size_t found = count_up_to(scores, count, limit);

		CHECK(isfinite(limit));
		CHECK(found >= (wanted < unused ? wanted : unused));
		CHECK(limit == snn_scores_limit(SNN_SIMD_PORTABLE, scores, count, wanted));

		/* Only a tie at the limit may bring in more than half as many again. */
		CHECK(2 * found <= 3 * wanted || limit == -FLT_MAX ||
			  count_up_to(scores, count, nextafterf(limit, -INFINITY)) < wanted);
	}
}

static void
check_list(SnnSimd simd, Kind kind, float *scores, size_t count)
{
	const float limits[] = {-FLT_MAX, -1, 0, 7, FLT_MAX, scores[0], scores[count - 1]};
	uint32_t *places = test_alloc(sizeof(uint32_t) * count);

	for (size_t at = 0; at < sizeof(limits) / sizeof(float); at++)
	{
		float limit = isfinite(limits[at]) ? limits[at] : 1;
		size_t listed = snn_scores_list(simd, scores, count, limit, places);

		CHECK(listed == count_up_to(scores, count, limit));
		for (size_t i = 0, next = 0; i < count; i++)
			if (scores[i] <= limit)
				CHECK(places[next++] == i);
	}
	free(places);
}

static void
settling_puts_unknown_scores_first(void)
{
	for_each_array(check_settle);
}

static void
a_limit_admits_enough_and_few_more(void)
{
	for_each_array(check_limit);
}

static void
a_list_has_the_places_up_to_the_limit(void)
{
	for_each_array(check_list);
}

int
main(void)
{
	RUN(settling_puts_unknown_scores_first);
	RUN(a_limit_admits_enough_and_few_more);
	RUN(a_list_has_the_places_up_to_the_limit);
	return done_testing();
}
