/* What a scan relies on in a space: true bounds, and wide sketches that rank near rows first. */
#include "core/kernels/hamming.h"
#include "vectors.h"

#define FOR_EACH_METRIC(metric)                                                                    \
	for (SnnMetricKind metric = SNN_METRIC_L2; (metric) <= SNN_METRIC_INNER_PRODUCT; (metric)++)

static void
check_bounds(const Trained *trained, const SnnValue *values, SnnValue query)
{
	const SnnSpace *space = &trained->space;
	SnnHost host = arena_host(1);
	const SnnProbe *probe = space->ops->prepare(space, &host, query, trained->scratch);

	CHECK(!probe == (bool) isnan(operator_result(space->metric->kind, query, query)));
	for (const SnnRow *row = trained->rows; probe && row < trained->rows + trained->count; row++)
	{
		SnnInterval interval = space->ops->measure(space, probe, row->stored);
		double exact = operator_result(space->metric->kind, values[row->id], query);
		double apart = sqrt(fmax(0, snn_space_cost(space, probe->route, row->stored)));
		double bound =
			space->ops->lower_bound(space, probe, apart, snn_space_error(space, row->stored));

		if (!(interval.lower <= exact && exact <= interval.upper && bound <= interval.lower))
			printf("# metric %d, %d dimensions, row %d: %.17g, %.17g, %.17g, %.17g\n",
				   space->metric->kind, space->length, (int) row->id, bound, interval.lower, exact,
				   interval.upper);
		CHECK(interval.lower <= exact && exact <= interval.upper);
		CHECK(bound <= interval.lower);
	}
}

/* The shift is trained on one kind of vector, and meets rows and queries of every kind. */
static void
check_all_kinds(SnnRandom *random, SnnMetric metric, int dimensions, Kind first)
{
	SnnValue values[2 + 2 * KINDS];
	int count = dimensions > 1000 ? 4 : 2 + 2 * KINDS;

	for (int i = 0; i < count; i++)
		values[i] = random_vector(random, i < 3 ? first : (first + i) % KINDS, dimensions);

	/* A near twin, whose distance is all rounding. */
	float *twin = memcpy((void *) values[1].data, values[0].data, values[0].size);

	twin[0] = nextafterf(twin[0], 0);

	int spared_bits = (int) snn_random_below(random, 6);
	Trained trained = train_coarse_space(metric, dimensions, spared_bits, values, count, 3);

	for (int i = 0; i < count; i++)
		check_bounds(&trained, values, values[i]);
	arena_reset();
}

static void
intervals_hold_the_operators_result(void)
{
	static const int lengths[] = {1, 2, 3, 31, 32, 33, 64, 100, 257, SNN_MAX_DIMENSIONS};
	SnnRandom random = {1};

	FOR_EACH_METRIC(metric)
	for (size_t i = 0; i < sizeof(lengths) / sizeof(int); i++)
		for (Kind kind = 0; kind < KINDS; kind++)
			FOR_EACH_SIMD (simd)
				if (lengths[i] < 1000 || simd == snn_simd_best(SNN_SIMD_AUTO))
					check_all_kinds(&random, snn_vector_metric(metric, simd), lengths[i], kind);
}

/* The widest interval from the first value to the others, as a share of the distance. */
static double
widest_interval(SnnRandom *random, SnnMetricKind metric, Kind kind)
{
	SnnHost host = arena_host(1);
	SnnValue values[20];
	double widest = 0;

	for (int i = 0; i < 20; i++)
		values[i] = random_vector(random, kind, 128);

	Trained trained = train_space(snn_vector_metric(metric, 0), 128, values, 20, 20);
	const SnnSpace *space = &trained.space;
	const SnnProbe *probe = space->ops->prepare(space, &host, values[0], trained.scratch);

	for (int i = 1; i < 20; i++)
	{
		SnnInterval interval = space->ops->measure(space, probe, trained.rows[i].stored);

		widest = fmax(widest, (interval.upper - interval.lower) / fabs(interval.upper));
	}
	arena_reset();
	return widest;
}

static void
intervals_are_narrow(void)
{
	SnnRandom random = {2};

	for (SnnMetricKind metric = SNN_METRIC_L2; metric <= SNN_METRIC_L1; metric++)
	{
		CHECK(widest_interval(&random, metric, KIND_BYTES) == 0);
		CHECK(widest_interval(&random, metric, KIND_NORMAL) < 0.03);
		CHECK(widest_interval(&random, metric, KIND_TINY) < 0.03);
	}
	CHECK(widest_interval(&random, SNN_METRIC_COSINE, KIND_NORMAL) < 0.05);
	CHECK(widest_interval(&random, SNN_METRIC_INNER_PRODUCT, KIND_BYTES) < 0.01);
}

#define ROWS 256

/* Two standard deviations hold 95%, and leave out as many rows on each side. */
static void
check_estimates(SnnRandom *random, SnnMetricKind metric, int spared_bits)
{
	SnnHost host = arena_host(1);
	SnnValue values[ROWS];
	int below = 0;
	int above = 0;

	for (int i = 0; i < ROWS; i++)
		values[i] = random_vector(random, KIND_NORMAL, 256);

	Trained trained =
		train_coarse_space(snn_vector_metric(metric, 0), 256, spared_bits, values, ROWS, 63);
	const SnnSpace *space = &trained.space;

	for (int trial = 0; trial < 4; trial++)
	{
		SnnValue query = random_vector(random, KIND_NORMAL, 256);
		const SnnProbe *probe = space->ops->prepare(space, &host, query, trained.scratch);

		for (int i = 0; i < ROWS; i++)
		{
			SnnInterval interval = space->ops->estimate(space, probe, trained.rows[i].stored, 2);

			below += operator_result(metric, values[i], query) < interval.lower;
			above += operator_result(metric, values[i], query) > interval.upper;
		}
	}
	CHECK(below > 4 && below < 45 && above > 4 && above < 45);
	arena_reset();
}

static void
estimates_have_their_deviations(void)
{
	SnnRandom random = {5};

	FOR_EACH_METRIC(metric)
	for (int spared_bits = 1; metric != SNN_METRIC_L1 && spared_bits <= 5; spared_bits += 2)
		check_estimates(&random, metric, spared_bits);
}

/* The scores of one bucket that holds all rows. */
static void
score_rows(const Trained *trained, SnnValue query, float *scores)
{
	const SnnSpace *space = &trained->space;
	SnnHost host = arena_host(1);
	const SnnProbe *probe = space->ops->prepare(space, &host, query, trained->scratch);
	uint8_t *blocks = arena_alloc(snn_block_size(space->wide) * ROWS / SNN_BLOCK_ROWS);
	void *centroid = arena_alloc(space->stored_size);
	SnnValue stored[ROWS];
	SnnWideSketch sketches[ROWS];

	for (int i = 0; i < ROWS; i++)
		stored[i] = trained->rows[i].stored;
	if (space->ops->mean)
		space->ops->mean(space, stored, ROWS, centroid, trained->scratch);
	space->ops->sketch(space, (SnnValue){centroid, space->stored_size}, stored, ROWS, sketches,
					   trained->scratch);
	for (int i = 0; i < ROWS; i++)
		snn_block_put(space->wide, blocks, i, &sketches[i]);
	snn_score_blocks(space->metric->simd, &probe->scorer, &(SnnScoring){blocks, ROWS}, scores);
}

/* Of all pairs of rows, the share that the scores put in the order of their distances. */
static double
concordance(const float *scores, const double *distances)
{
	int agree = 0;
	int pairs = 0;

	for (int a = 0; a < ROWS; a++)
		for (int b = 0; b < ROWS; b++)
		{
			pairs += distances[a] < distances[b];
			agree += distances[a] < distances[b] && scores[a] < scores[b];
		}
	return (double) agree / pairs;
}

static void
check_ranking(SnnRandom *random, SnnMetric metric, SnnMetricKind truth, int dimensions, Kind kind)
{
	SnnValue query = random_vector(random, kind, dimensions);
	SnnValue values[ROWS];
	float scores[ROWS];
	double distances[ROWS];

	for (int i = 0; i < ROWS; i++)
	{
		values[i] = random_vector(random, kind, dimensions);
		distances[i] = operator_result(truth, values[i], query);
	}

	Trained trained = train_space(metric, dimensions, values, ROWS, 20);

	score_rows(&trained, query, scores);
	CHECK(concordance(scores, distances) > 0.7);
	arena_reset();
}

static void
wide_sketches_rank_rows(void)
{
	static const Kind kinds[] = {KIND_NORMAL, KIND_BYTES, KIND_TINY};
	SnnRandom random = {3};

	FOR_EACH_SIMD (simd)
	{
		SnnMetric custom = snn_vector_metric(SNN_METRIC_L2, simd);

		custom.kind = SNN_METRIC_CUSTOM;
		check_ranking(&random, custom, SNN_METRIC_L2, 4, KIND_NORMAL);
		FOR_EACH_METRIC(metric)
		for (int i = 0; i < 6; i++)
			check_ranking(&random, snn_vector_metric(metric, simd), metric, i % 2 ? 100 : 8,
						  kinds[i / 2]);
	}
}

static void
hamming_scores_are_distances(void)
{
	SnnRandom random = {4};

	for (uint32_t bits = 8; bits <= 8 * SNN_MAX_WIDE_BYTES; bits = 2 * bits + 8)
	{
		SnnValue values[ROWS];
		float scores[ROWS];

		for (int i = 0; i < ROWS; i++)
		{
			uint8_t *value = memcpy(arena_alloc(4 + bits / 8), &bits, 4);

			for (uint32_t byte = 0; byte < bits / 8; byte++)
				value[4 + byte] = snn_random_next(&random);
			values[i] = (SnnValue){value, 4 + bits / 8};
		}

		Trained trained = train_space((SnnMetric){SNN_METRIC_HAMMING, snn_simd_best(SNN_SIMD_AUTO)},
									  (int) bits, values, ROWS, 0);

		score_rows(&trained, values[0], scores);
		for (int i = 0; i < ROWS; i++)
			CHECK(lroundf(scores[i] - scores[0]) ==
				  (long) snn_hamming(SNN_SIMD_PORTABLE, values[0].data, values[i].data,
									 values[i].size));
		arena_reset();
	}
}

int
main(void)
{
	RUN(intervals_hold_the_operators_result);
	RUN(intervals_are_narrow);
	RUN(estimates_have_their_deviations);
	RUN(wide_sketches_rank_rows);
	RUN(hamming_scores_are_distances);
	return done_testing();
}
