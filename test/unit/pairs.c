/* The joins, against comparing every pair. */
#include <string.h>

#include "check.h"
#include "core/base/random.h"
#include "core/kernels/distance.h"
#include "core/kernels/hamming.h"
#include "core/pairs/pairs.h"

#define MAX_ROWS 1500
#define AMPLE_MEMORY (64 << 20)
#define ANY SNN_PAIRS_CHOOSE

typedef struct MemoryTape
{
	SnnTape methods;
	size_t length;
	char bytes[8 << 20];
} MemoryTape;

/* Row i has the id i. */
static struct
{
	int rows;
	size_t value_size;
	_Alignas(8) uint8_t values[2 << 20];
	double distance[MAX_ROWS][MAX_ROWS];
	SnnPairInput input;
	SnnPairFrame frame;
} data;

static struct
{
	uint8_t rank[MAX_ROWS][MAX_ROWS]; /* 1 for a pair */
	size_t count;
	uint64_t order_hash;
	size_t memory;
	size_t peak_memory;
} seen;

static void
write_tape(SnnTape *methods, uint64_t offset, const void *bytes, size_t size)
{
	MemoryTape *tape = (MemoryTape *) methods;

	CHECK(offset <= tape->length && offset + size <= sizeof(tape->bytes));
	memcpy(tape->bytes + offset, bytes, size);
	tape->length = offset + size > tape->length ? offset + size : tape->length;
}

static void
read_tape(SnnTape *methods, uint64_t offset, void *bytes, size_t size)
{
	MemoryTape *tape = (MemoryTape *) methods;

	CHECK(offset + size <= tape->length);
	memcpy(bytes, tape->bytes + offset, size);
}

static MemoryTape input_tape;
static MemoryTape spill_tape;

static SnnTape *
empty_tape(MemoryTape *tape)
{
	tape->methods = (SnnTape){write_tape, read_tape};
	tape->length = 0;
	return &tape->methods;
}

static void *
counted_alloc(size_t size)
{
	size_t *memory = test_alloc(sizeof(size_t) + size);

	*memory = size;
	seen.memory += size;
	seen.peak_memory = seen.memory > seen.peak_memory ? seen.memory : seen.peak_memory;
	return memory + 1;
}

static void
counted_release(void *memory)
{
	seen.memory -= ((size_t *) memory)[-1];
	free((size_t *) memory - 1);
}

static void *
value_of(int row)
{
	return data.values + row * data.value_size;
}

static void
load_values(SnnMetricKind metric, int rows, int width)
{
	SnnSimd simd = snn_simd_best(SNN_SIMD_AUTO);

	data.rows = rows;
	data.input = (SnnPairInput){.metric = metric, .tape = empty_tape(&input_tape), .width = width};
	for (int a = 0; a < rows; a++)
	{
		snn_pair_input_add(&data.input, a, value_of(a));
		for (int b = 0; b < a; b++)
			data.distance[a][b] = data.distance[b][a] =
				metric == SNN_METRIC_HAMMING
					? snn_hamming(simd, value_of(a), value_of(b), data.value_size)
				: metric == SNN_METRIC_L2
					? snn_l2(simd, value_of(a), value_of(b), width)
					: snn_cosine_distance(simd, value_of(a), value_of(b), width);
	}
	if (metric == SNN_METRIC_L2)
		snn_pair_input_survey(&data.input, simd, &data.frame);
}

/* Each of three rows in four is an earlier one with up to so many bits flipped. */
static void
make_sketches(int rows, int bits, int flips)
{
	SnnRandom random = snn_random_stream(bits, flips);

	data.value_size = (bits + 7) / 8;
	memset(data.values, 0, rows * data.value_size);
	for (int row = 0; row < rows; row++)
	{
		uint8_t *bytes = value_of(row);
		int count = row % 4 ? (int) snn_random_below(&random, flips + 1) : 2 * bits + row % 3;

		if (row % 4)
			memcpy(bytes, value_of(row % 8 == 1 ? 0 : row - 1), data.value_size);
		for (int i = 0; i < count; i++)
		{
			uint64_t bit = snn_random_below(&random, bits);

			bytes[bit / 8] ^= 1 << bit % 8;
		}
	}
	load_values(SNN_METRIC_HAMMING, rows, bits);
}

/* Clusters of ten: bytes, or floats of both signs and of very different lengths. */
static void
make_vectors(int rows, int dimensions, bool bytes)
{
	SnnRandom random = snn_random_stream(dimensions, bytes);

	data.value_size = dimensions * sizeof(float);
	for (int row = 0; row < rows; row++)
	{
		SnnRandom centroid = snn_random_stream(7, row % (rows / 10));
		double noise = 60 * snn_random_unit(&random);
		double scale = (double[]){1e-42, 1, 1e36}[row % 3];

		for (int i = 0; i < dimensions; i++)
		{
			double x = 1 + 190 * snn_random_unit(&centroid) + noise * snn_random_unit(&random);

			((float *) value_of(row))[i] = (float) (bytes ? floor(x) : (x - 110) * scale);
		}
	}
	load_values(SNN_METRIC_COSINE, rows, dimensions);
	CHECK(data.input.has_floats == !bytes);
}

/* Nothing comes twice, and every distance is the real one. */
static void
take_row(void *context, int64_t a, int64_t b, int rank, double distance)
{
	CHECK(rank > 0 ? a != b : a < b);
	CHECK(distance == data.distance[a][b]);
	CHECK(seen.rank[a][b] == 0);
	seen.rank[a][b] = rank > 0 ? rank : 1;
	seen.count++;
	seen.order_hash = snn_mix64(seen.order_hash + a * MAX_ROWS + b);
}

static SnnPairJoin
new_join(SnnPairMethod method, SnnSortScheme scheme, size_t memory, int threads)
{
	static SnnHost host;
	static SnnPairPhase phase;

	host = (SnnHost){counted_alloc, counted_release, test_poll, threads};
	memset(&seen, 0, sizeof(seen));
	return (SnnPairJoin){.host = &host,
						 .simd = snn_simd_best(SNN_SIMD_AUTO),
						 .memory = memory,
						 .spill = empty_tape(&spill_tape),
						 .input = &data.input,
						 .phase = &phase,
						 .miss_ratio = 1e-12,
						 .method = method,
						 .scheme = scheme,
						 .emit = take_row};
}

static const SnnSortScheme any_scheme = {ANY, ANY, ANY, ANY};

/* Returns the share of the near pairs that is missed. */
static double
find_pairs(SnnPairJoin join, double max_distance, SnnPairPlan *plan)
{
	double near = 0;

	join.max_distance = max_distance;
	*plan = snn_pairs_plan(&join);
	CHECK(plan->block_rows > 0 && plan->sketched == (join.method == SNN_PAIRS_SKETCH));
	snn_pairs_find(&join, plan);
	CHECK(seen.memory == 0 && seen.peak_memory <= join.memory);
	for (int a = 0; a < data.rows; a++)
		for (int b = a + 1; b < data.rows; b++)
			if (data.distance[a][b] <= max_distance)
				near++;
			else
				CHECK(seen.rank[a][b] == 0);
	CHECK(near >= 100);
	return 1 - (double) seen.count / near;
}

/* With each instruction set, at once and in passes. */
static void
check_misses_nothing(SnnPairMethod method, SnnSortScheme scheme, double max_distance)
{
	for (SnnSimd simd = SNN_SIMD_PORTABLE; simd < SNN_SIMD_AUTO; simd++)
	{
		SnnPairJoin join = new_join(method, scheme, AMPLE_MEMORY, 1);
		SnnPairPlan plan;

		if (snn_simd_best(simd) != simd)
			continue;
		join.simd = simd;
		CHECK(find_pairs(join, max_distance, &plan) == 0 && plan.passes == 1);

		join = new_join(method, plan.sketched ? plan.scheme : scheme, 1000, 1);
		join.simd = simd;
		join.max_distance = max_distance;
		plan = snn_pairs_plan(&join);
		CHECK(plan.block_rows == 0 && plan.memory > join.memory);
		join.memory = plan.memory + 8000;
		CHECK(find_pairs(join, max_distance, &plan) == 0 && plan.passes > 1);
	}
}

static void
hamming_equals_brute_force(void)
{
	static const struct
	{
		int rows, bits, radius, blocks;
	} cases[] = {{500, 5, 1, 5},	{1500, 64, 2, 6},	{600, 64, 0, 1},  {600, 61, 7, 9},
				 {1500, 100, 1, 4}, {500, 256, 30, 31}, {300, 4096, 3, 5}};

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++)
	{
		make_sketches(cases[i].rows, cases[i].bits, cases[i].radius + 1);
		check_misses_nothing(SNN_PAIRS_SKETCH, (SnnSortScheme){ANY, ANY, cases[i].blocks, ANY},
							 cases[i].radius);
		if (cases[i].rows < MAX_ROWS)
			check_misses_nothing(SNN_PAIRS_EXACT, any_scheme, cases[i].radius);
	}
}

static void
cosine_equals_brute_force(void)
{
	make_vectors(700, 3, true);
	check_misses_nothing(SNN_PAIRS_EXACT, any_scheme, 0.001);
	make_vectors(600, 37, false);
	check_misses_nothing(SNN_PAIRS_EXACT, any_scheme, data.distance[0][60]);
	check_misses_nothing(SNN_PAIRS_SKETCH, (SnnSortScheme){48, 4, 6, ANY}, 0.02);
	make_vectors(200, 300, true);
	check_misses_nothing(SNN_PAIRS_EXACT, any_scheme, 2);
	check_misses_nothing(SNN_PAIRS_SKETCH, (SnnSortScheme){100, 12, 14, ANY}, 0.01);
}

static void
l2_equals_brute_force(void)
{
	make_vectors(600, 37, true);
	memset(value_of(7), 0, data.value_size);
	load_values(SNN_METRIC_L2, 600, 37);
	check_misses_nothing(SNN_PAIRS_EXACT, any_scheme, data.distance[0][60]);
	check_misses_nothing(SNN_PAIRS_SKETCH, (SnnSortScheme){48, 4, 6, ANY}, 80);

	/* Beside the largest rows, the others are all at the origin. */
	make_vectors(300, 5, false);
	load_values(SNN_METRIC_L2, 300, 5);
	check_misses_nothing(SNN_PAIRS_EXACT, any_scheme, 1e-40);
	check_misses_nothing(SNN_PAIRS_EXACT, any_scheme, 4e37);
	check_misses_nothing(SNN_PAIRS_SKETCH, (SnnSortScheme){16, 1, 3, ANY}, 30);
}

static void
threads_do_not_change_the_order(void)
{
	make_vectors(1200, 16, true);
	for (SnnPairMethod method = SNN_PAIRS_SKETCH; method <= SNN_PAIRS_EXACT; method++)
	{
		uint64_t hashes[2];

		for (int i = 0; i < 2; i++)
		{
			SnnPairJoin join = new_join(method, any_scheme, 1 << 20, 1 + 2 * i);
			SnnPairPlan plan;

			join.miss_ratio = 0.2;
			CHECK(find_pairs(join, 0.12, &plan) < 0.4 && seen.count > 20000);
			hashes[i] = seen.order_hash;
		}
		CHECK(hashes[0] == hashes[1]);
	}
}

/* The bound is tight for pairs at the very distance.  Here they all are, in one orthant. */
static void
miss_ratio_agrees_with_the_bound(void)
{
	enum
	{
		PAIRS = 120,
		SEEDS = 20
	};
	double angle = 0.1 * M_PI;
	double mean = 0;
	SnnPairPlan plan;

	data.value_size = sizeof(float) * 2 * PAIRS;
	memset(data.values, 0, data.value_size * 2 * PAIRS);
	for (int row = 0; row < 2 * PAIRS; row += 2)
	{
		((float *) value_of(row))[row] = 1;
		((float *) value_of(row + 1))[row] = (float) cos(angle);
		((float *) value_of(row + 1))[row + 1] = (float) sin(angle);
	}
	load_values(SNN_METRIC_COSINE, 2 * PAIRS, 2 * PAIRS);
	for (int seed = 0; seed < SEEDS; seed++)
	{
		SnnPairJoin join =
			new_join(SNN_PAIRS_SKETCH, (SnnSortScheme){32, 2, 5, 3}, AMPLE_MEMORY, 1);

		join.seed = seed;
		mean += find_pairs(join, 1 - cos(angle) + 1e-7, &plan) / SEEDS;
	}

	/* P(more than 2 of 32 bits differ) is 0.63332 at p = 0.1. */
	double bound = pow(0.63332, 3);

	CHECK(fabs(plan.miss_bound - bound) < 1e-4);
	CHECK(fabs(mean - bound) < 3 * sqrt(bound * (1 - bound) / (PAIRS * SEEDS)));
}

/* Each pair lies along an axis of its own, in stripes a few times as wide as it is long. */
static void
l2_miss_ratio_agrees_with_the_bound(void)
{
	enum
	{
		PAIRS = 120,
		SEEDS = 20
	};
	SnnPairPlan plan;

	data.value_size = sizeof(float) * PAIRS;
	for (int length = 20; length < 100; length *= 3)
	{
		double mean = 0;

		memset(data.values, 0, data.value_size * 2 * PAIRS);
		for (int row = 0; row < 2 * PAIRS; row++)
			((float *) value_of(row))[row % PAIRS] = (float) (row < PAIRS ? 100 : 100 + length);
		load_values(SNN_METRIC_L2, 2 * PAIRS, PAIRS);
		for (int seed = 0; seed < SEEDS; seed++)
		{
			SnnPairJoin join =
				new_join(SNN_PAIRS_SKETCH, (SnnSortScheme){16, 1, 3, 2}, AMPLE_MEMORY, 1);

			join.seed = seed;
			mean += find_pairs(join, length, &plan) / SEEDS;
		}
		CHECK(plan.miss_bound > 0.05 && plan.miss_bound < 0.9);
		CHECK(fabs(mean - plan.miss_bound) < 3 * sqrt(0.25 / (PAIRS * SEEDS)));
	}
}

/* Returns the share of the edges that are to one of the true k nearest. */
static double
make_graph(SnnPairJoin join, int k, SnnGraphReport *report)
{
	double right = 0;

	join.neighbors = k;
	*report = snn_pairs_graph(&join);
	CHECK(seen.memory == 0 && seen.peak_memory <= join.memory);
	CHECK(seen.count == (size_t) k * data.rows);
	for (int a = 0; a < data.rows; a++)
		for (int b = 0; b < data.rows; b++)
		{
			const double *from_a = data.distance[a];
			int rank = 1;

			if (seen.rank[a][b] == 0)
				continue;
			for (int c = 0; c < data.rows; c++)
				rank += c != a && (from_a[c] < from_a[b] || (from_a[c] == from_a[b] && c < b));
			CHECK(seen.rank[a][b] <= rank);
			right += rank <= k;
		}
	return right / (double) seen.count;
}

static void
exact_graphs_are_exact(void)
{
	SnnGraphReport report;

	for (int kind = 0; kind < 3; kind++)
	{
		if (kind == 0)
			make_vectors(700, 20, false);
		else
			make_sketches(700, kind == 1 ? 24 : 200, 5);
		CHECK(make_graph(new_join(SNN_PAIRS_AUTO, any_scheme, AMPLE_MEMORY, 2), 5, &report) == 1);
		CHECK(make_graph(new_join(SNN_PAIRS_EXACT, any_scheme, 240000, 2), 7, &report) == 1);
		CHECK(report.plan.passes > 1 && report.sample_rows == 0);
	}
}

static void
sketched_graphs_report_their_recall(void)
{
	make_vectors(1500, 24, true);
	for (size_t memory = 350000; memory < AMPLE_MEMORY; memory *= 100)
	{
		SnnPairJoin join = new_join(SNN_PAIRS_SKETCH, (SnnSortScheme){64, 2, ANY, ANY}, memory, 2);
		SnnGraphReport report;
		double recall;

		join.miss_ratio = 0.2;
		recall = make_graph(join, 5, &report);
		CHECK(recall > 0.8 && recall < 0.99 && fabs(recall - report.recall) < 0.03);
		CHECK((report.plan.passes > 1) == (memory == 350000));
	}
}

static void
graphs_by_buckets_reach_their_recall(void)
{
	make_vectors(1500, 24, true);
	for (int l2 = 0; l2 < 2; l2++)
	{
		uint64_t hashes[2];

		load_values(l2 ? SNN_METRIC_L2 : SNN_METRIC_COSINE, 1500, 24);
		for (int run = 0; run < 3; run++)
		{
			SnnPairJoin join =
				new_join(SNN_PAIRS_BUCKETS, any_scheme, run < 2 ? 420000 : AMPLE_MEMORY, 1 + run);
			SnnGraphReport report;

			join.miss_ratio = 0.2;
			join.simd = run < 2 ? join.simd : snn_simd_best(l2 ? SNN_SIMD_AVX2 : SNN_SIMD_PORTABLE);

			double recall = make_graph(join, 20, &report);

			CHECK(recall > 0.8 && recall < 0.97 && fabs(recall - report.recall) < 0.03);
			CHECK((report.plan.passes > 1) == (run < 2));
			if (run < 2)
				hashes[run] = seen.order_hash;
		}
		CHECK(hashes[0] == hashes[1]);
	}
}

int
main(void)
{
	RUN(hamming_equals_brute_force);
	RUN(cosine_equals_brute_force);
	RUN(l2_equals_brute_force);
	RUN(threads_do_not_change_the_order);
	RUN(miss_ratio_agrees_with_the_bound);
	RUN(l2_miss_ratio_agrees_with_the_bound);
	RUN(exact_graphs_are_exact);
	RUN(sketched_graphs_report_their_recall);
	RUN(graphs_by_buckets_reach_their_recall);
	return done_testing();
}
