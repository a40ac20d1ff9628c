/* Spheres around random rows, each holding half of the sample. */
#include "core/pivots/trainer.h"

void
snn_train_random(const SnnTrainer *trainer, SnnPivot *pivots)
{
	SnnRandom random = snn_random_stream(trainer->seed, 0);
	size_t first = snn_random_below(&random, trainer->count);

	/* The sample is in random order, so a run of it is a draw without replacement. */
	for (int bit = 0; bit < trainer->width; bit++)
		pivots[bit].center =
			snn_trainer_copy(trainer, trainer->sample[(first + bit) % trainer->count]);
	snn_trainer_fit_radii(trainer, pivots, NULL);
}
