/*
 * Quantization ball partitioning: SELECTPIVOTQBP of Higuchi et al.  A trial rounds each
 * coordinate of a random row to the least or the greatest value in the data, by its side of the
 * median point.  That corner is the centre, and its distance from the median point the radius.
 * Each bit keeps the trial that leaves the fewest pairs of rows with one sketch.
 *
 * That radius is meant to halve the rows, but in many dimensions the median point is nearer to a
 * corner than most rows are.  The balanced variant takes the median of their distances.
 */
#include <string.h>

#include "core/pivots/trainer.h"

#define DEFAULT_TRIALS 100
#define DEFAULT_MAX_TRIALS 6400 /* of all bits together */

/* Collisions are counted on at most this much of the sample. */
#define COLLISION_BYTES (8 << 20)
#define COLLISION_MIN_ROWS 500

#define COSINE_RADIUS_ROWS 127
#define BALANCED_RADIUS_ROWS 1023

typedef struct Qbp
{
	const SnnTrainer *trainer;
	double *scales; /* by row */
	float *median;
	float least;
	float greatest;
	size_t radius_rows; /* whose median distance is the radius; 0 for the median point */
	int bit;

	/* The rows that still share their sketch, group after group. */
	uint32_t *rows;
	uint32_t *group_ends;
	size_t groups;

	uint64_t *collisions; /* by trial */
	float *centers;		  /* one for each thread */
} Qbp;

static float
coordinate(const Qbp *qbp, size_t row, int dimension)
{
	return (float) (((const float *) qbp->trainer->sample[row].data)[dimension] * qbp->scales[row]);
}

static void
find_median_and_range(Qbp *qbp)
{
	const SnnTrainer *trainer = qbp->trainer;
	double *column = trainer->host.alloc(trainer->count * sizeof(double));

	for (size_t row = 0; row < trainer->count; row++)
		qbp->scales[row] = snn_trainer_scale(trainer, row);
	qbp->least = INFINITY;
	qbp->greatest = -INFINITY;
	for (int i = 0; i < trainer->dimensions; i++)
	{
		trainer->host.poll();
		for (size_t row = 0; row < trainer->count; row++)
		{
			float x = coordinate(qbp, row, i);

			column[row] = x;
			qbp->least = x < qbp->least ? x : qbp->least;
			qbp->greatest = x > qbp->greatest ? x : qbp->greatest;
		}
		qbp->median[i] = (float) snn_select(column, trainer->count, (trainer->count - 1) / 2);
	}
	trainer->host.release(column);
}

static SnnPivot
draw_pivot(const Qbp *qbp, size_t trial, float *center)
{
	const SnnTrainer *trainer = qbp->trainer;
	const SnnMetric *metric = trainer->metric;
	SnnRandom random = snn_random_stream(trainer->seed, (uint64_t) qbp->bit << 32 | trial);
	size_t row = snn_random_below(&random, trainer->count);
	SnnPivot pivot = {.center = {center, trainer->sample[0].size}};

	for (int i = 0; i < trainer->dimensions; i++)
		center[i] = coordinate(qbp, row, i) <= qbp->median[i] ? qbp->least : qbp->greatest;
	if (qbp->radius_rows == 0)
	{
		pivot.radius =
			metric->distance(metric, (SnnValue){qbp->median, pivot.center.size}, pivot.center);
		return pivot;
	}

	double distances[BALANCED_RADIUS_ROWS];
	size_t count = trainer->count < qbp->radius_rows ? trainer->count : qbp->radius_rows;

	for (size_t i = 0; i < count; i++)
		distances[i] = metric->distance(metric, trainer->sample[i], pivot.center);
	pivot.radius = snn_select(distances, count, (count - 1) / 2);
	return pivot;
}

static bool
is_outside(const Qbp *qbp, const SnnPivot *pivot, uint32_t row)
{
	return snn_pivot_margin(qbp->trainer->metric, pivot, qbp->trainer->sample[row]) > 0;
}

static void
run_trials(void *context, size_t begin, size_t end, int thread)
{
	const Qbp *qbp = context;

	for (size_t trial = begin; trial < end; trial++)
	{
		SnnPivot pivot =
			draw_pivot(qbp, trial, qbp->centers + (size_t) thread * qbp->trainer->dimensions);
		uint64_t collisions = 0;

		for (size_t group = 0, place = 0; group < qbp->groups; group++)
		{
			uint64_t sides[2] = {0, 0};

			/* A row collides with each earlier one on its side. */
			for (; place < qbp->group_ends[group]; place++)
				collisions += sides[is_outside(qbp, &pivot, qbp->rows[place])]++;
		}
		qbp->collisions[trial] = collisions;
	}
}

/* Splits every group by the pivot, and forgets rows that are left alone. */
static void
split_groups(Qbp *qbp, const SnnPivot *pivot)
{
	const SnnHost *host = &qbp->trainer->host;
	size_t count = qbp->group_ends[qbp->groups - 1];
	uint32_t *ends = host->alloc(count * sizeof(uint32_t));
	size_t groups = 0;
	size_t kept = 0;

	for (size_t group = 0, begin = 0; group < qbp->groups; begin = qbp->group_ends[group++])
	{
		size_t cuts[3] = {begin, begin, qbp->group_ends[group]};

		for (size_t place = begin; place < cuts[2]; place++)
		{
			uint32_t row = qbp->rows[place];

			if (is_outside(qbp, pivot, row))
				continue;
			qbp->rows[place] = qbp->rows[cuts[1]];
			qbp->rows[cuts[1]++] = row;
		}
		for (int side = 0; side < 2; side++)
		{
			size_t size = cuts[side + 1] - cuts[side];

			if (size < 2)
				continue;
			memmove(qbp->rows + kept, qbp->rows + cuts[side], size * sizeof(uint32_t));
			kept += size;
			ends[groups++] = (uint32_t) kept;
		}
	}
	host->release(qbp->group_ends);
	qbp->group_ends = ends;
	qbp->groups = groups;
}

static size_t
best_trial(Qbp *qbp, size_t trials)
{
	size_t rows = qbp->group_ends[qbp->groups - 1];
	size_t best = 0;

	snn_parallel_for(&qbp->trainer->host, trials,
					 snn_trainer_grain(qbp->trainer, rows + 128 + qbp->radius_rows), run_trials,
					 qbp);
	for (size_t trial = 1; trial < trials; trial++)
		if (qbp->collisions[trial] < qbp->collisions[best])
			best = trial;
	return best;
}

static void
select_pivots(const SnnTrainer *trainer, size_t radius_rows, SnnPivot *pivots)
{
	const SnnHost *host = &trainer->host;
	size_t trials = trainer->trials ? (size_t) trainer->trials
									: (size_t) fmin(DEFAULT_TRIALS,
													(double) DEFAULT_MAX_TRIALS / trainer->width);
	size_t rows = snn_trainer_rows(trainer, COLLISION_BYTES, COLLISION_MIN_ROWS);
	size_t size = trainer->sample[0].size;
	Qbp qbp = {.trainer = trainer,
			   .scales = host->alloc(trainer->count * sizeof(double)),
			   .median = host->alloc(size),
			   .rows = host->alloc(rows * sizeof(uint32_t)),
			   .group_ends = host->alloc(sizeof(uint32_t)),
			   .radius_rows = radius_rows,
			   .groups = 1,
			   .collisions = host->alloc(trials * sizeof(uint64_t)),
			   .centers = host->alloc(host->threads * size)};

	find_median_and_range(&qbp);
	for (size_t row = 0; row < rows; row++)
		qbp.rows[row] = (uint32_t) row;
	qbp.group_ends[0] = (uint32_t) rows;

	for (; qbp.bit < trainer->width; qbp.bit++)
	{
		host->poll();

		/* Once no rows collide all trials tie, and the first wins. */
		size_t trial = qbp.groups > 0 ? best_trial(&qbp, trials) : 0;

		pivots[qbp.bit] = draw_pivot(&qbp, trial, host->alloc(size));
		if (qbp.groups > 0)
			split_groups(&qbp, &pivots[qbp.bit]);
	}
	host->release(qbp.scales);
	host->release(qbp.median);
	host->release(qbp.rows);
	host->release(qbp.group_ends);
	host->release(qbp.collisions);
	host->release(qbp.centers);
}

/* The median point is not on the unit sphere, so under cosine some distances stand in for it. */
void
snn_train_qbp(const SnnTrainer *trainer, SnnPivot *pivots)
{
	select_pivots(trainer, trainer->metric->kind == SNN_METRIC_COSINE ? COSINE_RADIUS_ROWS : 0,
				  pivots);
}

void
snn_train_qbp_balanced(const SnnTrainer *trainer, SnnPivot *pivots)
{
	select_pivots(trainer, BALANCED_RADIUS_ROWS, pivots);
}
