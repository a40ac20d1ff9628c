/*
 * The objective of AIR: an estimate, on a sample of vectors, of recall at a fixed K under
 * score_1, which is cheap to update when one centre moves.  A sphere's
 * radius is whatever makes it hold a given share of the rows.
 */
#ifndef SNN_CORE_PIVOTS_RECALL_MODEL_H
#define SNN_CORE_PIVOTS_RECALL_MODEL_H

#include "core/pivots/trainer.h"

#define SNN_RECALL_MIN_ROWS 256

typedef struct SnnRecallModel SnnRecallModel;

/* The sample has at least SNN_RECALL_MIN_ROWS. */
extern SnnRecallModel *snn_recall_model_create(const SnnTrainer *trainer);
extern void snn_recall_model_destroy(SnnRecallModel *model);

/* Makes these the model's spheres, and returns their recall. */
extern double snn_recall_model_set(SnnRecallModel *model, const SnnPivot *pivots,
								   const double *shares);

/* Takes in hand the one of its spheres that has this centre and share. */
extern void snn_recall_model_take(SnnRecallModel *model, const float *center, double share);

/*
 * The gain in recall, in standard errors, if the sphere in hand moves to center.  It is measured on
 * a share of the queries that starts at first; both are between 0 and 1.
 */
extern double snn_recall_model_try(SnnRecallModel *model, const float *center, double first,
								   double share);

/* Makes the move that was tried last. */
extern void snn_recall_model_accept(SnnRecallModel *model);

#endif
