/* Placing rows among all centroids, against a brute force. */
#include "core/buckets/cluster.h"
#include "core/buckets/hosts.h"
#include "vectors.h"

/* Longer than whole vectors, with a tail for each kernel. */
#define DIMENSIONS 50
#define ROWS 1000
#define CENTROIDS 200

/* The balls are in two regions, of which only the first is in memory. */
#define REGION_BALLS (CENTROIDS / 2)

typedef struct Case
{
	Trained trained; /* its last rows serve as the centroids, of balls 0 and up */
	SnnDistricts districts[2];
	SnnRow *other_centroids;
} Case;

static Case
make_case(SnnSimd simd, Kind kind, size_t capacity)
{
	SnnRandom random = {kind};
	SnnHost host = arena_host(1);
	SnnValue values[ROWS + CENTROIDS];
	SnnRow *centroids = arena_alloc(sizeof(SnnRow) * CENTROIDS);

	for (int i = 0; i < ROWS + CENTROIDS; i++)
		values[i] = random_vector(&random, kind, DIMENSIONS);

	Case made = {train_space(snn_vector_metric(SNN_METRIC_L2, simd), DIMENSIONS, values,
							 ROWS + CENTROIDS, 20)};

	for (int ball = 0; ball < CENTROIDS; ball++)
		centroids[ball] = (SnnRow){made.trained.rows[ROWS + ball].stored, ball % REGION_BALLS};
	for (size_t region = 0; region < 2; region++)
		made.districts[region].clusters =
			snn_cluster(&host, &made.trained.space, centroids + region * REGION_BALLS, REGION_BALLS,
						capacity, 1);
	made.districts[0].centroids = centroids;
	made.other_centroids = centroids + REGION_BALLS;
	return made;
}

static const SnnRow *
read_centroids(void *context, size_t region)
{
	CHECK(region == 1);
	return ((const Case *) context)->other_centroids;
}

static double
cost_in(const Case *made, int row, uint32_t ball)
{
	const SnnRow *rows = made->trained.rows;

	return snn_space_cost(&made->trained.space, rows[row].stored, rows[ROWS + ball].stored);
}

/* Every row starts in a ball that has nothing to do with it. */
static SnnAssignment *
place(Case *made)
{
	SnnHost host = arena_host(1);
	SnnAssignment *assignments = arena_alloc(sizeof(SnnAssignment) * ROWS);
	SnnRegions regions = {2, 0, ROWS, made->districts, read_centroids, .context = made};

	for (int row = 0; row < ROWS; row++)
	{
		made->trained.rows[row].ball = row % REGION_BALLS;
		assignments[row] =
			(SnnAssignment){cost_in(made, row, row % REGION_BALLS), row % REGION_BALLS};
	}
	snn_reassign_rows(&host, &made->trained.space, made->trained.rows, ROWS, 0.5, &regions,
					  assignments);
	for (int row = 0; row < ROWS; row++)
		assignments[row].ball += assignments[row].region * REGION_BALLS;
	return assignments;
}

/* Of the costlier half of the rows.  Checks that the others have stayed. */
static double
share_with_nearest_centroid(Case *made)
{
	const SnnAssignment *assignments = place(made);
	int outliers = 0;
	int found = 0;
	double before[ROWS];

	for (int row = 0; row < ROWS; row++)
		before[row] = cost_in(made, row, row % REGION_BALLS);
	for (int row = 0; row < ROWS; row++)
	{
		double cost = cost_in(made, row, assignments[row].ball);
		double least = INFINITY;
		int cheaper = 0;

		for (int other = 0; other < ROWS; other++)
			cheaper += before[other] < before[row];
		if (cheaper <= ROWS / 2)
		{
			CHECK(assignments[row].ball == (uint32_t) row % REGION_BALLS);
			continue;
		}
		for (uint32_t ball = 0; ball < CENTROIDS; ball++)
			least = fmin(least, cost_in(made, row, ball));
		CHECK(cost <= before[row] && fabs(assignments[row].cost - cost) <= 1e-9 * cost);
		outliers++;
		found += cost == least;
	}
	return (double) found / outliers;
}

static void
in_few_districts_each_outlier_finds_its_nearest_centroid(void)
{
	FOR_EACH_SIMD (simd)
		for (size_t capacity = 70; capacity <= REGION_BALLS; capacity += 30)
		{
			Case made = make_case(simd, KIND_NORMAL, capacity);

			CHECK(made.districts[0].clusters.count + made.districts[1].clusters.count <= 4);
			CHECK(share_with_nearest_centroid(&made) == 1);
			arena_reset();
		}
}

/* Four districts taken at random would hold under a quarter of the centroids. */
static void
the_nearest_districts_are_searched(void)
{
	FOR_EACH_SIMD (simd)
	{
		Case made = make_case(simd, KIND_NORMAL, 14);

		CHECK(made.districts[0].clusters.count + made.districts[1].clusters.count > 16);
		CHECK(share_with_nearest_centroid(&made) > 0.55);
		arena_reset();
	}
}

static void
awkward_rows_stay_in_real_balls(void)
{
	for (Kind kind = 0; kind < KINDS; kind++)
	{
		Case made = make_case(snn_simd_best(SNN_SIMD_AUTO), kind, 32);
		const SnnAssignment *assignments = place(&made);

		for (int row = 0; row < ROWS; row++)
			CHECK(assignments[row].ball < CENTROIDS &&
				  assignments[row].cost <= cost_in(&made, row, row % REGION_BALLS));
		arena_reset();
	}
}

/* The loss by its definition, from the coordinates. */
static double
loss_in(const Case *made, int row, uint32_t home, uint32_t host)
{
	const SnnSpace *space = &made->trained.space;
	const float *points[3];
	const int rows[] = {row, ROWS + (int) home, ROWS + (int) host};
	double first = 0;
	double second = 0;
	double product = 0;

	for (int i = 0; i < 3; i++)
		points[i] = snn_space_restore(space, made->trained.rows[rows[i]].stored,
									  arena_alloc(space->scratch_size))
						.data;
	for (int j = 0; j < DIMENSIONS; j++)
	{
		double residual = points[0][j] - points[1][j];
		double other = points[0][j] - points[2][j];

		first += residual * residual;
		second += other * other;
		product += residual * other;
	}
	return second + product * product / first;
}

/* The last row lies on its centroid. */
static void
each_row_finds_the_host_of_least_loss(void)
{
	FOR_EACH_SIMD (simd)
	{
		Case made = make_case(simd, KIND_NORMAL, 70);
		SnnHost host = arena_host(1);
		SnnRow *rows = made.trained.rows;
		SnnRegions regions = {2, 0, ROWS, made.districts, read_centroids, .context = &made};
		SnnAssignment hosts[REGION_BALLS];
		SnnValue centroids[REGION_BALLS];
		int abroad = 0;

		for (int row = 0; row < REGION_BALLS; row++)
		{
			centroids[row] = rows[ROWS + row].stored;
			rows[row].ball = 0;
			for (uint32_t ball = 1; ball < REGION_BALLS; ball++)
				if (cost_in(&made, row, ball) < cost_in(&made, row, rows[row].ball))
					rows[row].ball = ball;
		}
		rows[REGION_BALLS - 1].stored = centroids[rows[REGION_BALLS - 1].ball];
		snn_choose_hosts(&host, &made.trained.space, rows, REGION_BALLS, centroids, &regions,
						 hosts);
		CHECK(hosts[REGION_BALLS - 1].cost == INFINITY);
		for (int row = 0; row < REGION_BALLS - 1; row++)
		{
			uint32_t chosen = hosts[row].ball + hosts[row].region * REGION_BALLS;
			double loss = loss_in(&made, row, rows[row].ball, chosen);

			CHECK(chosen != rows[row].ball && fabs(hosts[row].cost - loss) < 1e-3 * loss);
			for (uint32_t ball = 0; ball < CENTROIDS; ball++)
				CHECK(ball == rows[row].ball ||
					  loss < 1.001 * loss_in(&made, row, rows[row].ball, ball));
			abroad += hosts[row].region == 1;
		}
		CHECK(abroad > REGION_BALLS / 4);
		arena_reset();
	}
}

int
main(void)
{
	RUN(in_few_districts_each_outlier_finds_its_nearest_centroid);
	RUN(the_nearest_districts_are_searched);
	RUN(awkward_rows_stay_in_real_balls);
	RUN(each_row_finds_the_host_of_least_loss);
	return done_testing();
}
