/* The training methods and the stored form of a pivot set, on seeded synthetic vectors. */
#include <float.h>
#include <string.h>

#include "check.h"
#include "core/kernels/distance.h"
#include "core/pivots/train.h"
#include "core/pivots/trainer.h"

#define METHODS 8

typedef struct Data
{
	size_t count;
	float *floats;
	SnnValue *rows;
} Data;

/* Normal coordinates whose deviations fall by the factor decay from each to the next. */
static Data
make_data(size_t count, int dimensions, double decay, uint64_t seed)
{
	SnnRandom random = snn_random_stream(seed, 0);
	Data data = {count, test_alloc(count * dimensions * sizeof(float)),
				 test_alloc(count * sizeof(SnnValue))};

	for (size_t row = 0; row < count; row++)
	{
		float *vector = data.floats + row * dimensions;

		for (int i = 0; i < dimensions; i++)
			vector[i] = (float) (snn_random_normal(&random) * pow(decay, i));
		data.rows[row] = (SnnValue){vector, dimensions * sizeof(float)};
	}
	return data;
}

static void
free_data(Data data)
{
	free(data.floats);
	free(data.rows);
}

static SnnMetric
metric_of(SnnMetricKind kind)
{
	return snn_vector_metric(kind, snn_simd_best(SNN_SIMD_AUTO));
}

static SnnPivotSet
train(SnnMetricKind kind, Data data, SnnTraining training, int threads)
{
	SnnHost host = test_host(threads);
	SnnMetric metric = metric_of(kind);
	SnnPivotSet set = snn_train(&host, &metric, data.rows, data.count, &training);

	CHECK(set.width == training.width);
	return set;
}

static void
free_set(SnnPivotSet set)
{
	SnnHost host = test_host(1);

	snn_pivots_release(&host, &set);
}

static SnnValue
pack(const SnnPivotSet *set)
{
	size_t size = snn_pivots_packed_size(set);
	void *packed = test_alloc(size);

	snn_pivots_pack(set, packed);
	return (SnnValue){packed, (uint32_t) size};
}

/* Frees both sets. */
static bool
same_sets(SnnPivotSet a, SnnPivotSet b)
{
	SnnValue left = pack(&a);
	SnnValue right = pack(&b);
	bool same = left.size == right.size && memcmp(left.data, right.data, left.size) == 0;

	free((void *) left.data);
	free((void *) right.data);
	free_set(a);
	free_set(b);
	return same;
}

static uint32_t *
sketch_all(const SnnMetric *metric, const SnnPivotSet *set, Data data)
{
	uint32_t *sketches = test_alloc(data.count * sizeof(uint32_t));

	for (size_t row = 0; row < data.count; row++)
		sketches[row] = snn_narrow_sketch(metric, set, data.rows[row], NULL);
	return sketches;
}

/* The share of pairs of rows with one L2 sketch.  Frees the set. */
static double
collision_probability(SnnPivotSet set, Data data)
{
	SnnMetric metric = metric_of(SNN_METRIC_L2);
	uint32_t *sketches = sketch_all(&metric, &set, data);
	double collisions = 0;

	for (size_t a = 0; a < data.count; a++)
		for (size_t b = 0; b < a; b++)
			collisions += sketches[a] == sketches[b];
	free(sketches);
	free_set(set);
	return 2 * collisions / (double) (data.count * (data.count - 1));
}

/* The rows that score_1 visits to reach the nearest row of 9 queries in 10.  Frees the set. */
static double
rows_for_recall(SnnMetricKind kind, SnnPivotSet set, Data data, Data queries)
{
	SnnMetric metric = metric_of(kind);
	uint32_t *sketches = sketch_all(&metric, &set, data);
	double *visited = test_alloc(queries.count * sizeof(double));
	double *scores = test_alloc(sizeof(double) << set.width);

	for (size_t query = 0; query < queries.count; query++)
	{
		double bounds[SNN_MAX_NARROW_BITS];
		uint32_t sketch = snn_narrow_sketch(&metric, &set, queries.rows[query], bounds);
		double least = INFINITY;
		double limit = 0;

		for (uint32_t flips = 1; flips < 1U << set.width; flips++)
			scores[flips] = scores[flips & (flips - 1)] + bounds[__builtin_ctz(flips)];
		for (size_t row = 0; row < data.count; row++)
		{
			double distance = metric.distance(&metric, queries.rows[query], data.rows[row]);

			limit = distance < least ? scores[sketches[row] ^ sketch] : limit;
			least = fmin(least, distance);
		}
		for (size_t row = 0; row < data.count; row++)
			visited[query] += scores[sketches[row] ^ sketch] <= limit;
	}

	double rows = snn_select(visited, queries.count, queries.count * 9 / 10);

	free(sketches);
	free(visited);
	free(scores);
	free_set(set);
	return rows;
}

static void
one_seed_gives_one_set(void)
{
	Data data = make_data(300, 400, 0.99, 1);

	for (SnnMethod method = 0; method < METHODS; method++)
	{
		SnnTraining training = {method, 5, 10, 3};
		SnnTraining reseeded = {method, 5, 10, 4};

		CHECK(same_sets(train(SNN_METRIC_L2, data, training, 1),
						train(SNN_METRIC_L2, data, training, 3)));
		CHECK(!same_sets(train(SNN_METRIC_L2, data, training, 1),
						 train(SNN_METRIC_L2, data, reseeded, 1)));
	}
	free_data(data);
}

static void
principal_balls_follow_the_axes(void)
{
	Data data = make_data(1000, 40, 0.6, 2);
	SnnPivotSet set = train(SNN_METRIC_L2, data, (SnnTraining){SNN_METHOD_PRINCIPAL, 5, 0, 0}, 1);
	SnnMetric metric = metric_of(SNN_METRIC_L2);

	for (int bit = 0; bit < set.width; bit++)
	{
		const float *center = set.pivots[bit].center.data;
		int outside = 0;

		CHECK(fabsf(center[bit]) > 0.99 * sqrt(snn_inner_product(metric.simd, center, center, 40)));
		for (size_t row = 0; row < data.count; row++)
			outside += snn_pivot_margin(&metric, &set.pivots[bit], data.rows[row]) > 0;
		CHECK(outside == 500);
	}
	free_set(set);
	free_data(data);
}

/* Sixteen cuts make 17 cells on a line and a grid of 81 in a plane; through one point, 2 and 32. */
static void
principal_bits_beyond_the_dimensions_still_split(void)
{
	for (int dimensions = 1; dimensions <= 2; dimensions++)
	{
		Data data = make_data(500, dimensions, 1, 3);
		SnnPivotSet set =
			train(SNN_METRIC_L2, data, (SnnTraining){SNN_METHOD_PRINCIPAL, 16, 0, 0}, 1);

		CHECK(collision_probability(set, data) < (dimensions == 1 ? 1.0 / 16 : 1.0 / 70));
		free_data(data);
	}
}

static void
more_trials_give_fewer_collisions(void)
{
	static const SnnMethod methods[] = {SNN_METHOD_QBP, SNN_METHOD_RF01};
	Data data = make_data(500, 16, 0.9, 4);

	for (int i = 0; i < 2; i++)
	{
		SnnPivotSet hasty = train(SNN_METRIC_L2, data, (SnnTraining){methods[i], 8, 1, 0}, 1);
		SnnPivotSet careful = train(SNN_METRIC_L2, data, (SnnTraining){methods[i], 8, 0, 0}, 1);

		CHECK(collision_probability(careful, data) < 0.6 * collision_probability(hasty, data));
	}
	free_data(data);
}

static void
air_needs_fewer_rows_than_qbp_on_unseen_queries(void)
{
	/* Under L1 the corners of QBP suit such data, and AIR gains too little to show here. */
	static const SnnMetricKind kinds[] = {SNN_METRIC_L2, SNN_METRIC_COSINE};
	Data data = make_data(1000, 24, 0.95, 5);
	Data queries = make_data(300, 24, 0.95, 6);

	for (int i = 0; i < 4; i++)
	{
		SnnMetricKind kind = kinds[i % 2];
		SnnMethod method = i < 2 ? SNN_METHOD_AIR : SNN_METHOD_AIR_QBP;
		SnnPivotSet air = train(kind, data, (SnnTraining){method, 8, 50, 0}, 1);
		SnnPivotSet qbp = train(kind, data, (SnnTraining){SNN_METHOD_QBP, 8, 0, 0}, 1);

		CHECK(rows_for_recall(kind, air, data, queries) <
			  0.9 * rows_for_recall(kind, qbp, data, queries));
	}
	free_data(data);
	free_data(queries);
}

static void
check_finite(SnnMetricKind kind, Data data, SnnMethod method)
{
	SnnMetric metric = metric_of(kind);
	SnnPivotSet set = train(kind, data, (SnnTraining){method, data.count > 2 ? 3 : 40, 2, 0}, 1);

	for (int bit = 0; bit < set.width; bit++)
	{
		CHECK(snn_all_finite(metric.simd, set.pivots[bit].center.data, 3));
		CHECK(isfinite(snn_pivot_margin(&metric, &set.pivots[bit], data.rows[0])));
	}
	free_set(set);
}

static void
degenerate_samples_give_finite_pivots(void)
{
	static const size_t counts[] = {1, 2, 260};
	static const float magnitudes[] = {0, FLT_TRUE_MIN, 1, FLT_MAX};

	for (int round = 0; round < 3 * 4 * 2; round++)
	{
		Data data = make_data(counts[round % 3], 3, 1, 7);
		float magnitude = magnitudes[round / 3 % 4];
		bool identical = round / 12;

		for (size_t i = 0; i < data.count * 3; i++)
			data.floats[i] = identical ? magnitude : copysignf(magnitude, data.floats[i]);
		for (SnnMetricKind kind = SNN_METRIC_L2; kind <= SNN_METRIC_COSINE; kind++)
			for (SnnMethod method = 0; method < METHODS; method++)
				check_finite(kind, data, method);
		free_data(data);
	}
}

static void
packed_sets_round_trip_and_reject_damage(void)
{
	SnnHost host = test_host(1);
	SnnPivot pivots[] = {{{"sphere", 4}, {NULL, 0}, 2.5}, {{"hyperplane", 10}, {"", 0}, 0}};
	SnnValue packed = pack(&(SnnPivotSet){2, pivots});
	SnnPivotSet set;

	CHECK(snn_pivots_unpack(&host, packed, &set) && set.width == 2);
	CHECK(set.pivots[0].radius == 2.5 && !set.pivots[0].other.data);
	CHECK(set.pivots[1].center.size == 10 &&
		  memcmp(set.pivots[1].center.data, "hyperplane", 10) == 0);
	CHECK(set.pivots[1].other.data && set.pivots[1].other.size == 0);
	free(set.pivots);
	for (uint32_t size = 0; size < packed.size; size++)
		CHECK(!snn_pivots_unpack(&host, (SnnValue){packed.data, size}, &set));
	*(uint32_t *) packed.data += 1; /* the version */
	CHECK(!snn_pivots_unpack(&host, packed, &set));
	free((void *) packed.data);
}

int
main(void)
{
	RUN(one_seed_gives_one_set);
	RUN(principal_balls_follow_the_axes);
	RUN(principal_bits_beyond_the_dimensions_still_split);
	RUN(more_trials_give_fewer_collisions);
	RUN(air_needs_fewer_rows_than_qbp_on_unseen_queries);
	RUN(degenerate_samples_give_finite_pivots);
	RUN(packed_sets_round_trip_and_reject_damage);
	return done_testing();
}
