/* The steps that several training methods take. */
#include <string.h>

#include "core/pivots/trainer.h"

/* A piece of parallel work reads about this much. */
#define PIECE_BYTES (1 << 20)

/* A radius is fitted to at most this much of the sample. */
#define RADIUS_BYTES (8 << 20)
#define RADIUS_MIN_ROWS 255
#define RADIUS_MAX_ROWS 16384

SnnValue
snn_trainer_copy(const SnnTrainer *trainer, SnnValue value)
{
	return (SnnValue){memcpy(trainer->host.alloc(value.size), value.data, value.size), value.size};
}

size_t
snn_trainer_rows(const SnnTrainer *trainer, size_t bytes, size_t least)
{
	size_t rows = bytes / trainer->mean_size > least ? bytes / trainer->mean_size : least;

	return rows < trainer->count ? rows : trainer->count;
}

size_t
snn_trainer_grain(const SnnTrainer *trainer, size_t distances)
{
	/* An edit distance takes time in the square of the length. */
	size_t cost = trainer->mean_size + 64;

	if (trainer->metric->kind == SNN_METRIC_EDIT)
		cost *= 1 + trainer->mean_size / 8;
	return 1 + PIECE_BYTES / (cost * distances + 1);
}

double
snn_trainer_scale(const SnnTrainer *trainer, size_t row)
{
	const float *vector = trainer->sample[row].data;
	double square = 0;

	if (trainer->metric->kind != SNN_METRIC_COSINE)
		return 1;
	for (int i = 0; i < trainer->dimensions; i++)
		square += (double) vector[i] * vector[i];
	return square > 0 ? 1 / sqrt(square) : 0;
}

typedef struct Measuring
{
	const SnnTrainer *trainer;
	SnnValue center;
	double *distances;
} Measuring;

static void
measure_rows(void *context, size_t begin, size_t end, int thread)
{
	const Measuring *job = context;

	(void) thread;
	snn_metric_distances(job->trainer->metric, job->center, job->trainer->sample + begin,
						 (int) (end - begin), job->distances + begin);
}

/*
 * Halfway between the last row inside and the first outside.  Where distances tie, as edit
 * distances do, the tied rows go to the side that comes closer to the share.
 */
static double
radius_for_share(double *distances, size_t rows, double share)
{
	double tied = snn_select(distances, rows, (size_t) (share * (double) (rows - 1)));
	double below = -INFINITY;
	double above = INFINITY;
	double nearer = 0;
	double farther = 0;

	for (size_t row = 0; row < rows; row++)
	{
		if (distances[row] < tied)
		{
			below = fmax(below, distances[row]);
			nearer++;
		}
		else if (distances[row] > tied)
		{
			above = fmin(above, distances[row]);
			farther++;
		}
	}

	double wanted = share * (double) rows;

	if (nearer > 0 && (farther == 0 || wanted - nearer < (double) rows - farther - wanted))
		return below + (tied - below) / 2;
	return farther > 0 ? tied + (above - tied) / 2 : tied;
}

void
snn_trainer_fit_radii(const SnnTrainer *trainer, SnnPivot *pivots, const double *shares)
{
	size_t rows =
		snn_trainer_rows(trainer, RADIUS_BYTES / (1 + trainer->width / 256), RADIUS_MIN_ROWS);

	rows = rows < RADIUS_MAX_ROWS ? rows : RADIUS_MAX_ROWS;

	Measuring job = {.trainer = trainer, .distances = trainer->host.alloc(rows * sizeof(double))};

	for (int bit = 0; bit < trainer->width; bit++)
	{
		job.center = pivots[bit].center;
		snn_parallel_for(&trainer->host, rows, snn_trainer_grain(trainer, 1), measure_rows, &job);
		pivots[bit].radius = radius_for_share(job.distances, rows, shares ? shares[bit] : 0.5);
	}
	trainer->host.release(job.distances);
}
