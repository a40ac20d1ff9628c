/* Dividing rows into balls, and the centroids of those. */
#include "core/buckets/centroid.h"
#include "core/buckets/cluster.h"
#include "vectors.h"

#define ROWS 1200
#define CAPACITY 40
#define DIMENSIONS 12
#define TOPICS 25

typedef enum Data
{
	DATA_TOPICS,
	DATA_SCATTERED,
	DATA_IDENTICAL,
	DATA_FEW_VALUES,
	DATA_OUTLIERS,
	DATA_ALL_SCALES,
	DATA_SETS
} Data;

static const SnnMetricKind metrics[] = {SNN_METRIC_L2, SNN_METRIC_L1, SNN_METRIC_COSINE,
										SNN_METRIC_INNER_PRODUCT, SNN_METRIC_CUSTOM};

static SnnValue
make_value(SnnRandom *random, Data data, const SnnValue *earlier, int i)
{
	int distinct = data == DATA_IDENTICAL ? 1 : data == DATA_FEW_VALUES ? 5 : ROWS;
	Kind kind = data == DATA_ALL_SCALES ? KIND_ALL_SCALES : KIND_NORMAL;

	if (i >= distinct)
		return earlier[i % distinct];
	if (data == DATA_OUTLIERS && i % 100 == 50)
		kind = KIND_HUGE;

	SnnValue value = random_vector(random, kind, DIMENSIONS);
	float *vector = (float *) value.data;

	for (int j = 0; data == DATA_TOPICS && i >= TOPICS && j < DIMENSIONS; j++)
		vector[j] = ((const float *) earlier[i % TOPICS].data)[j] + 0.3F * vector[j];
	return value;
}

static Trained
make_rows(SnnMetricKind kind, Data data, SnnValue *values, int count)
{
	SnnRandom random = {data};
	SnnMetric metric = snn_vector_metric(SNN_METRIC_L2, snn_simd_best(SNN_SIMD_AUTO));

	if (kind != SNN_METRIC_CUSTOM)
		metric = snn_vector_metric(kind, metric.simd);
	metric.kind = kind;
	for (int i = 0; i < count; i++)
		values[i] = make_value(&random, data, values, i);
	return train_space(metric, DIMENSIONS, values, count, count < 20 ? count : 20);
}

static SnnClusters
cluster(const Trained *trained, SnnRow *rows, int threads)
{
	SnnHost host = arena_host(threads);

	return snn_cluster(&host, &trained->space, rows, trained->count, CAPACITY, 1);
}

static SnnRow *
copy_rows(const Trained *trained)
{
	size_t size = sizeof(SnnRow) * trained->count;

	return memcpy(arena_alloc(size), trained->rows, size);
}

static void
check_balls(SnnMetricKind kind, Data data, int count)
{
	SnnValue values[ROWS];
	bool seen[ROWS] = {0};
	Trained trained = make_rows(kind, data, values, count);
	SnnRow *rows = copy_rows(&trained);
	SnnRow *again = copy_rows(&trained);
	SnnClusters balls = cluster(&trained, rows, 1);
	SnnClusters threaded = cluster(&trained, again, 3);

	CHECK(trained.count == (size_t) count);
	CHECK(balls.ends[balls.count - 1] == trained.count);
	CHECK(balls.count <= 1 + 3 * trained.count / CAPACITY);
	CHECK(threaded.count == balls.count);
	for (size_t ball = 0; ball < balls.count; ball++)
	{
		size_t begin = snn_cluster_begin(&balls, ball);

		CHECK(begin < balls.ends[ball] && balls.ends[ball] <= begin + CAPACITY);
		CHECK(threaded.ends[ball] == balls.ends[ball]);
		CHECK(snn_value_equal(threaded.centroids[ball], balls.centroids[ball]));
	}
	for (int i = 0; i < count; i++)
	{
		CHECK(!seen[rows[i].id]);
		seen[rows[i].id] = true;
		CHECK(rows[i].stored.data == trained.rows[rows[i].id].stored.data);
		CHECK(again[i].id == rows[i].id);
	}
	arena_reset();
}

static void
every_row_is_in_one_ball_with_any_thread_count(void)
{
	for (size_t i = 0; i < sizeof(metrics) / sizeof(*metrics); i++)
	{
		for (Data data = 0; data < DATA_SETS; data++)
			check_balls(metrics[i], data, 8 * CAPACITY);
		check_balls(metrics[i], DATA_SCATTERED, 1);
		check_balls(metrics[i], DATA_SCATTERED, CAPACITY);
		check_balls(metrics[i], DATA_SCATTERED, CAPACITY + 1);
	}

	/* Enough balls to give each thread some. */
	check_balls(SNN_METRIC_L2, DATA_SCATTERED, ROWS);
	check_balls(SNN_METRIC_CUSTOM, DATA_SCATTERED, ROWS);
}

/* The sum of the distances from each row to the next of its ball. */
static double
looseness(const SnnClusters *balls, const SnnRow *rows, const SnnValue *values)
{
	double sum = 0;

	for (size_t ball = 0; ball < balls->count; ball++)
		for (size_t i = snn_cluster_begin(balls, ball) + 1; i < balls->ends[ball]; i++)
			sum += operator_result(SNN_METRIC_L2, values[rows[i - 1].id], values[rows[i].id]);
	return sum;
}

static void
balls_are_tighter_than_random_ones(void)
{
	for (size_t i = 0; i < sizeof(metrics) / sizeof(*metrics); i++)
	{
		SnnValue values[ROWS];
		Trained trained = make_rows(metrics[i], DATA_TOPICS, values, ROWS);
		SnnRow *rows = copy_rows(&trained);
		SnnClusters balls = cluster(&trained, rows, 1);

		/* As they were made, no two rows in a row have one topic. */
		CHECK(looseness(&balls, rows, values) < 0.5 * looseness(&balls, trained.rows, values));
		arena_reset();
	}
}

static bool
has_nearer_centroid(const SnnSpace *space, const SnnClusters *balls, const SnnRow *rows, size_t row)
{
	size_t own = 0;
	double least = INFINITY;

	for (size_t ball = 0; ball < balls->count; ball++)
	{
		own += balls->ends[ball] <= row;
		least = fmin(least, snn_space_cost(space, rows[row].stored, balls->centroids[ball]));
	}
	return snn_space_cost(space, rows[row].stored, balls->centroids[own]) > least;
}

static void
most_rows_are_with_their_nearest_centroid(void)
{
	SnnValue values[ROWS];
	Trained trained = make_rows(SNN_METRIC_L2, DATA_SCATTERED, values, ROWS);
	SnnClusters balls = cluster(&trained, trained.rows, 1);
	int misplaced = 0;

	for (size_t row = 0; row < ROWS; row++)
		misplaced += has_nearer_centroid(&trained.space, &balls, trained.rows, row);
	CHECK(misplaced < ROWS / 8);
	arena_reset();
}

static SnnRow *
cluster_long_vectors(const Trained *trained, size_t capacity, int threads, SnnClusters *balls)
{
	SnnHost host = arena_host(threads);
	SnnRow *rows = copy_rows(trained);

	*balls = snn_cluster(&host, &trained->space, rows, trained->count, capacity, 1);
	return rows;
}

/* Rows in many small topics, where a ball's neighbours say little of where its rows belong. */
static void
long_vectors_find_far_centroids_with_any_thread_count(void)
{
	enum
	{
		COUNT = 9000,
		LENGTH = 48,
		MANY_TOPICS = 600,
		SMALL_CAPACITY = 20,
		STRIDE = 10
	};
	SnnRandom random = {1};
	SnnValue *values = arena_alloc(sizeof(SnnValue) * COUNT);
	SnnClusters balls;
	SnnClusters threaded;
	int misplaced = 0;

	for (int i = 0; i < COUNT; i++)
	{
		float *vector = (float *) (values[i] = random_vector(&random, KIND_NORMAL, LENGTH)).data;

		for (int j = 0; i >= MANY_TOPICS && j < LENGTH; j++)
			vector[j] += ((const float *) values[i % MANY_TOPICS].data)[j];
	}

	Trained trained = train_space(snn_vector_metric(SNN_METRIC_L2, snn_simd_best(SNN_SIMD_AUTO)),
								  LENGTH, values, COUNT, 20);
	const SnnRow *rows = cluster_long_vectors(&trained, SMALL_CAPACITY, 1, &balls);
	const SnnRow *again = cluster_long_vectors(&trained, SMALL_CAPACITY, 3, &threaded);

	for (size_t row = 0; row < COUNT; row++)
		CHECK(rows[row].id == again[row].id);
	for (size_t row = 0; row < COUNT; row += STRIDE)
		misplaced += has_nearer_centroid(&trained.space, &balls, rows, row);
	CHECK(misplaced < COUNT / STRIDE / 20);
	arena_reset();
}

static void
a_huge_row_does_not_pull_a_centroid(void)
{
	SnnValue values[ROWS];
	Trained trained = make_rows(SNN_METRIC_L2, DATA_OUTLIERS, values, 100);
	const SnnSpace *space = &trained.space;
	SnnValue centroid =
		snn_ball_centroid(space, trained.rows, 100, arena_alloc(snn_centroid_size(space)),
						  arena_alloc(snn_centroid_scratch_size(space)));
	const float *found = snn_space_restore(space, centroid, trained.scratch).data;

	for (int j = 0; j < DIMENSIONS; j++)
	{
		double sum = 0;

		for (int i = 0; i < 100; i++)
			sum += i == 50 ? 0 : ((const float *) values[i].data)[j];
		CHECK(fabs(found[j] - sum / 99) < 0.05);
	}
	arena_reset();
}

int
main(void)
{
	RUN(every_row_is_in_one_ball_with_any_thread_count);
	RUN(balls_are_tighter_than_random_ones);
	RUN(most_rows_are_with_their_nearest_centroid);
	RUN(long_vectors_find_far_centroids_with_any_thread_count);
	RUN(a_huge_row_does_not_pull_a_centroid);
	return done_testing();
}
