/*
 * Annealing by increasing resampling (Imamura et al., 2017): hill climbing in which each move is
 * judged on a fresh draw of queries.  The draw grows as the temperature falls, so early moves
 * pass by chance and late ones only on merit.  A move shifts a few coordinates of one centre.
 * The climb starts from the principal or the QBP set, whichever has the higher recall.
 */
#include <float.h>
#include <string.h>

#include "core/pivots/recall_model.h"

#define DEFAULT_TRIALS 200 /* moves for each bit */
#define DEFAULT_MAX_MOVES 6400
#define MOVES_PER_TURN 25
#define FIRST_DRAW_SHARE 0.25

/* A coordinate moves by about this share of its typical distance from a row. */
#define STEP 0.5

/* A gain of fewer standard errors than this mostly fits the sample and harms unseen queries. */
#define SIGNIFICANT 2

static double
step_size(const SnnTrainer *trainer, const float *center)
{
	const float *row = trainer->sample[0].data;
	bool direction = trainer->metric->kind == SNN_METRIC_COSINE;
	double square = 0;

	for (int i = 0; i < trainer->dimensions; i++)
	{
		double offset = direction ? center[i] : (double) center[i] - row[i];

		square += offset * offset;
	}
	return STEP * sqrt(square / trainer->dimensions);
}

static SnnMove
move_center(const SnnTrainer *trainer, float *center, double step, SnnRandom *random)
{
	int dimensions = trainer->dimensions;
	int count = dimensions / 16 < SNN_MOVE_COORDINATES ? 1 + dimensions / 16 : SNN_MOVE_COORDINATES;
	SnnMove move = {.count = count};

	/* One coordinate from each of count stretches, so that they differ. */
	for (int i = 0; i < count; i++)
	{
		int begin = dimensions * i / count;
		int chosen = begin + (int) snn_random_below(random, dimensions * (i + 1) / count - begin);
		double value = center[chosen] + step * snn_random_normal(random);

		move.dimensions[i] = chosen;
		move.previous[i] = center[chosen];
		center[chosen] = (float) fmax(-FLT_MAX, fmin(value, FLT_MAX));
	}
	return move;
}

static void
climb(const SnnTrainer *trainer, SnnRecallModel *model, SnnPivot *pivots, const double *shares)
{
	SnnRandom random = snn_random_stream(trainer->seed, UINT64_MAX);
	double moves = trainer->trials ? (double) trainer->trials * trainer->width
								   : fmin(DEFAULT_TRIALS * trainer->width, DEFAULT_MAX_MOVES);
	int64_t turns = (int64_t) ceil(moves / MOVES_PER_TURN);

	for (int64_t turn = 0; turn < turns; turn++)
	{
		float *center = (float *) pivots[turn % trainer->width].center.data;
		double step = step_size(trainer, center);
		double temperature = 1 - (double) (turn + 1) / (double) turns;
		double draw = 1 / (1 + temperature * temperature * (1 / FIRST_DRAW_SHARE - 1));

		snn_recall_model_take(model, center, shares[turn % trainer->width]);
		for (int attempt = 0; attempt < MOVES_PER_TURN; attempt++)
		{
			SnnMove move = move_center(trainer, center, step, &random);

			trainer->host.poll();
			if (snn_recall_model_try(model, center, &move, snn_random_unit(&random), draw) >
				SIGNIFICANT)
				snn_recall_model_accept(model);
			else
				for (int i = 0; i < move.count; i++)
					center[move.dimensions[i]] = move.previous[i];
		}
	}
}

/* Takes the QBP centres instead if they are better, and leaves the model on the winner. */
static void
consider_qbp(const SnnTrainer *trainer, SnnRecallModel *model, SnnPivot *pivots, double *shares)
{
	SnnTrainer plain = *trainer;
	SnnPivotSet qbp = {trainer->width, trainer->host.alloc(trainer->width * sizeof(SnnPivot))};
	double *halves = trainer->host.alloc(trainer->width * sizeof(double));

	plain.trials = 0;
	snn_train_qbp(&plain, qbp.pivots);
	for (int bit = 0; bit < trainer->width; bit++)
		halves[bit] = 0.5;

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
		climb(trainer, model, pivots, shares);
		snn_recall_model_destroy(model);
	}
	snn_trainer_fit_radii(trainer, pivots, shares);
	trainer->host.release(shares);
}
