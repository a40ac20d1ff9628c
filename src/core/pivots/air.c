/*
 * Annealing by increasing resampling (Imamura et al., 2017): hill climbing in which each move is
 * judged on a fresh draw of queries.  The draw grows as the temperature falls, so early moves
 * pass by chance and late ones only on merit.  A move shifts one centre.
 * The climb starts from the principal or the QBP set, whichever has the higher recall, or
 * from the QBP set alone.
 */
#include <float.h>
#include <string.h>

#include "core/pivots/recall_model.h"

#define DEFAULT_TRIALS 200 /* moves for each bit */
#define DEFAULT_MAX_MOVES 6400
#define EFFORT_FROM_QBP 4 /* times those, since that start has farther to go */
#define MOVES_PER_TURN 25
#define FIRST_DRAW_SHARE 0.25

/* A centre moves by up to this share of its distance from a row. */
#define STEP 1.5

/* The standard errors of a gain that counts.  From a good start, a lesser one only fits the sample.
 */
#define SIGNIFICANT 2
#define SIGNIFICANT_FROM_QBP 1

/* Along the line between two rows, and so mostly in the directions in which the data varies. */
static void
move_center(const SnnTrainer *trainer, const float *center, SnnRandom *random, float *moved)
{
	size_t rows[2] = {snn_random_below(random, trainer->count),
					  snn_random_below(random, trainer->count)};
	const float *from = trainer->sample[rows[0]].data;
	const float *to = trainer->sample[rows[1]].data;
	double scales[2] = {snn_trainer_scale(trainer, rows[0]), snn_trainer_scale(trainer, rows[1])};
	bool direction = trainer->metric->kind == SNN_METRIC_COSINE;
	double reach = 0;
	double length = DBL_MIN;

	for (int i = 0; i < trainer->dimensions; i++)
	{
		reach += pow(direction ? center[i] : (double) center[i] - from[i], 2);
		length += pow(to[i] * scales[1] - from[i] * scales[0], 2);
	}

	double step = STEP * snn_random_unit(random) * sqrt(reach) / sqrt(length);

	for (int i = 0; i < trainer->dimensions; i++)
		moved[i] = (float) fmax(
			-FLT_MAX, fmin(center[i] + step * (to[i] * scales[1] - from[i] * scales[0]), FLT_MAX));
}

static void
climb(const SnnTrainer *trainer, SnnRecallModel *model, SnnPivot *pivots, const double *shares,
	  double significant, double effort)
{
	SnnRandom random = snn_random_stream(trainer->seed, UINT64_MAX);
	double moves = trainer->trials
					   ? (double) trainer->trials * trainer->width
					   : effort * fmin(DEFAULT_TRIALS * trainer->width, DEFAULT_MAX_MOVES);
	int64_t turns = (int64_t) ceil(moves / MOVES_PER_TURN);
	float *moved = trainer->host.alloc(trainer->sample[0].size);

	for (int64_t turn = 0; turn < turns; turn++)
	{
		float *center = (float *) pivots[turn % trainer->width].center.data;
		double temperature = 1 - (double) (turn + 1) / (double) turns;
		double draw = 1 / (1 + temperature * temperature * (1 / FIRST_DRAW_SHARE - 1));

		snn_recall_model_take(model, center, shares[turn % trainer->width]);
		for (int attempt = 0; attempt < MOVES_PER_TURN; attempt++)
		{
			move_center(trainer, center, &random, moved);
			if (snn_recall_model_try(model, moved, snn_random_unit(&random), draw) <= significant)
				continue;
			snn_recall_model_accept(model);
			memcpy(center, moved, trainer->sample[0].size);
		}
	}
	trainer->host.release(moved);
}

static void
start_from_qbp(const SnnTrainer *trainer, SnnPivot *pivots, double *shares)
{
	SnnTrainer plain = *trainer;

	plain.trials = 0;
	snn_train_qbp(&plain, pivots);
	for (int bit = 0; bit < trainer->width; bit++)
		shares[bit] = 0.5;
}

/* Takes the QBP centres instead if they are better, and leaves the model on the winner. */
static void
consider_qbp(const SnnTrainer *trainer, SnnRecallModel *model, SnnPivot *pivots, double *shares)
{
	SnnPivotSet qbp = {trainer->width, trainer->host.alloc(trainer->width * sizeof(SnnPivot))};
	double *halves = trainer->host.alloc(trainer->width * sizeof(double));

	start_from_qbp(trainer, qbp.pivots, halves);

	double recall = snn_recall_model_set(model, qbp.pivots, halves);

	if (snn_recall_model_set(model, pivots, shares) < recall)
	{
		for (int bit = 0; bit < trainer->width; bit++)
		{
			memcpy((void *) pivots[bit].center.data, qbp.pivots[bit].center.data,
				   pivots[bit].center.size);
			shares[bit] = halves[bit];
		}
		snn_recall_model_set(model, pivots, shares);
	}
	snn_pivots_release(&trainer->host, &qbp);
	trainer->host.release(halves);
}

void
snn_train_air(const SnnTrainer *trainer, SnnPivot *pivots)
{
	double *shares = trainer->host.alloc(trainer->width * sizeof(double));

	snn_place_principal(trainer, pivots, shares);
	if (trainer->count >= SNN_RECALL_MIN_ROWS)
	{
		SnnRecallModel *model = snn_recall_model_create(trainer);

		consider_qbp(trainer, model, pivots, shares);
		climb(trainer, model, pivots, shares, SIGNIFICANT, 1);
		snn_recall_model_destroy(model);
	}
	snn_trainer_fit_radii(trainer, pivots, shares);
	trainer->host.release(shares);
}

void
snn_train_air_qbp(const SnnTrainer *trainer, SnnPivot *pivots)
{
	double *halves = trainer->host.alloc(trainer->width * sizeof(double));

	start_from_qbp(trainer, pivots, halves);
	if (trainer->count >= SNN_RECALL_MIN_ROWS)
	{
		SnnRecallModel *model = snn_recall_model_create(trainer);

		snn_recall_model_set(model, pivots, halves);
		climb(trainer, model, pivots, halves, SIGNIFICANT_FROM_QBP, EFFORT_FROM_QBP);
		snn_recall_model_destroy(model);
	}
	snn_trainer_fit_radii(trainer, pivots, halves);
	trainer->host.release(halves);
}
