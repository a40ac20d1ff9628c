/* The two halves of calibration: true neighbours, and the curve of what it takes to find them. */
#include "core/recall/curve.h"
#include "core/recall/neighbours.h"
#include "vectors.h"

#define ROWS 400
#define QUERIES 20
#define DEPTH 10
#define NEEDS 3000

/* Query i is row i, which has one copy.  Bytes are stored exactly. */
static void
check_neighbours(SnnMetricKind metric, int dimensions, int threads)
{
	SnnHost host = arena_host(threads);
	SnnRandom random = {1};
	SnnNeighbourQuery queries[QUERIES];
	SnnValue values[ROWS];

	for (int i = 0; i < ROWS; i++)
		values[i] = i < ROWS - QUERIES ? random_vector(&random, KIND_SIGNED_BYTES, dimensions)
									   : values[i - (ROWS - QUERIES)];

	Trained trained = train_space(snn_vector_metric(metric, snn_simd_best(SNN_SIMD_AUTO)),
								  dimensions, values, ROWS, 20);
	const SnnSpace *space = &trained.space;

	for (int i = 0; i < QUERIES; i++)
	{
		queries[i] =
			(SnnNeighbourQuery){space->ops->prepare(space, &host, values[i], trained.scratch),
								trained.rows[i].stored, DEPTH};
		snn_neighbour_heap_reserve(&host, &queries[i].nearest, DEPTH);
	}
	snn_neighbours_offer(&host, space, queries, QUERIES, trained.rows, 7);
	snn_neighbours_offer(&host, space, queries, QUERIES, trained.rows + 7, ROWS - 7);
	for (int i = 0; i < QUERIES; i++)
	{
		CHECK(queries[i].copies == 2 && queries[i].nearest.count == DEPTH);
		for (int rank = DEPTH - 1; rank >= 0; rank--)
		{
			uint32_t row = snn_neighbour_heap_pop(&queries[i].nearest).row;
			double distance = operator_result(metric, values[row], values[i]);
			int nearer = 0;

			CHECK(values[row].data != values[i].data);
			for (int j = 0; j < ROWS; j++)
				nearer += values[j].data != values[i].data &&
						  operator_result(metric, values[j], values[i]) < distance;
			CHECK(nearer <= rank);
		}
	}
	arena_reset();
}

static void
neighbours_are_the_nearest_other_rows(void)
{
	for (int threads = 1; threads <= 3; threads += 2)
	{
		for (SnnMetricKind metric = SNN_METRIC_L2; metric <= SNN_METRIC_INNER_PRODUCT; metric++)
			check_neighbours(metric, 24, threads);
		check_neighbours(SNN_METRIC_L2, 70, threads);
		check_neighbours(SNN_METRIC_L1, 70, threads);
	}
}

static double
share_found(const SnnEffort *needs, size_t count, SnnEffort effort)
{
	size_t found = 0;

	for (size_t i = 0; i < count; i++)
		found += needs[i].candidates <= effort.candidates && needs[i].rerank <= effort.rerank;
	return (double) found / (double) count;
}

/* Needs with long tails, as real ones have. */
static SnnCurve
fit_random_curve(SnnEffort *needs, size_t count)
{
	SnnHost host = test_host(1);
	SnnRandom random = {count};
	SnnCurve curve = {.rows = 1e6};

	for (size_t i = 0; i < count; i++)
		needs[i] = (SnnEffort){(float) ceil(exp(7 + snn_random_normal(&random))),
							   (float) ceil(exp(4 + snn_random_normal(&random)))};
	for (int stage = 0; stage < SNN_CURVE_STAGES; stage++)
		snn_curve_fit(&host, needs, count, 30, curve.efforts[stage]);
	return curve;
}

static void
each_level_reaches_its_recall(void)
{
	SnnEffort needs[NEEDS];

	for (size_t count = 1; count <= NEEDS; count = 2 * count + 1)
	{
		SnnCurve curve = fit_random_curve(needs, count);

		for (int level = 0; level < SNN_CURVE_LEVELS; level++)
		{
			double found = share_found(needs, count, curve.efforts[0][level]);

			CHECK(found >= snn_curve_level_recall(level) - 1e-9);
			CHECK(count < 1000 || found < snn_curve_level_recall(level) + 0.02);
		}
	}
}

static bool
at_least(SnnEffort a, SnnEffort b)
{
	return a.candidates >= b.candidates && a.rerank >= b.rerank;
}

static void
effort_grows_with_recall_rank_and_rows(void)
{
	SnnEffort needs[NEEDS];
	SnnCurve curve = fit_random_curve(needs, NEEDS);
	SnnEffort last = {0};

	for (int permille = 10; permille < 1000; permille++)
	{
		double recall = permille / 1000.0;
		SnnEffort effort = snn_curve_effort(&curve, 0, recall, curve.rows);

		CHECK(at_least(effort, last));
		CHECK(recall < 0.5 || share_found(needs, NEEDS, effort) >= recall - 0.001);
		CHECK(snn_curve_effort(&curve, 0, recall, 2 * curve.rows).candidates > effort.candidates);
		last = effort;
	}
	for (int stage = 1; stage < 20; stage++)
	{
		CHECK(snn_stage_ranks(stage) > snn_stage_ranks(stage - 1));
		CHECK(at_least(snn_curve_effort(&curve, stage, 0.9, curve.rows),
					   snn_curve_effort(&curve, stage - 1, 0.9, curve.rows)));
	}
}

int
main(void)
{
	RUN(neighbours_are_the_nearest_other_rows);
	RUN(each_level_reaches_its_recall);
	RUN(effort_grows_with_recall_rank_and_rows);
	return done_testing();
}
