/* The 2009 paper's estimator: how far a search must go for a target position error (EP). */
#ifndef SNN_INDEX_RECALL_POSITION_ESTIMATE_H
#define SNN_INDEX_RECALL_POSITION_ESTIMATE_H

#include "index/recall/trace.h"

typedef struct SnnSpread
{
	double mean;
	double deviation;
} SnnSpread;

typedef struct SnnPositionEstimate
{
	SnnSpread buckets;
	SnnSpread rows;
} SnnPositionEstimate;

/* No answer that meets the target has a row beyond this position. */
static inline double
snn_farthest_position(int k, double target, double rows)
{
	return k + target * k * rows;
}

/* Reorders the traces' rows.  Traces that end before that position make it err on the high side. */
extern SnnPositionEstimate snn_estimate_for_position_error(const SnnTraces *traces, int k,
														   double target);

#endif
