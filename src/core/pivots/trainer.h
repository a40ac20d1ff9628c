/* What the training methods share.  Callers use core/pivots/train.h. */
#ifndef SNN_CORE_PIVOTS_TRAINER_H
#define SNN_CORE_PIVOTS_TRAINER_H

#include "core/base/random.h"
#include "core/base/select.h"
#include "core/pivots/pivots.h"

typedef struct SnnTrainer
{
	SnnHost host; /* has one thread unless the metric is thread-safe on the whole sample */
	const SnnMetric *metric;
	const SnnValue *sample;
	size_t count;
	size_t mean_size; /* of a value, in bytes; at least 1 */
	int dimensions;	  /* 0 unless the values are vectors */
	int width;
	int trials; /* 0 takes the method's default */
	uint64_t seed;
	int judges;
} SnnTrainer;

/* Each fills trainer->width zeroed pivots. */
extern void snn_train_principal(const SnnTrainer *trainer, SnnPivot *pivots);
extern void snn_train_qbp(const SnnTrainer *trainer, SnnPivot *pivots);
extern void snn_train_qbp_balanced(const SnnTrainer *trainer, SnnPivot *pivots);
extern void snn_train_air_qbp(const SnnTrainer *trainer, SnnPivot *pivots);
extern void snn_train_rf01_plain(const SnnTrainer *trainer, SnnPivot *pivots);
extern void snn_train_air(const SnnTrainer *trainer, SnnPivot *pivots);
extern void snn_train_random(const SnnTrainer *trainer, SnnPivot *pivots);
extern void snn_train_rf01(const SnnTrainer *trainer, SnnPivot *pivots);

/* The principal spheres without their radii, and the share of the rows that each is to hold. */
extern void snn_place_principal(const SnnTrainer *trainer, SnnPivot *pivots, double *shares);

extern SnnValue snn_trainer_copy(const SnnTrainer *trainer, SnnValue value);

/* How many rows of the sample fit in so many bytes, but no fewer than least if it has them. */
extern size_t snn_trainer_rows(const SnnTrainer *trainer, size_t bytes, size_t least);

/* The grain for snn_parallel_for where an item takes so many distances. */
extern size_t snn_trainer_grain(const SnnTrainer *trainer, size_t distances);

/* What to multiply a row's coordinates by: cosine sees every vector at length 1. */
extern double snn_trainer_scale(const SnnTrainer *trainer, size_t row);

/* Gives each sphere the radius that holds its share of the sample; half where shares is NULL. */
extern void snn_trainer_fit_radii(const SnnTrainer *trainer, SnnPivot *pivots,
								  const double *shares);

#endif
