/*
 * How much work finds a given share of the true neighbours.  A stored format.
 *
 * A scan does not know its LIMIT, so it works in stages, each of which is responsible for the
 * next ranks of the answer.  The curve has each stage's effort for several shares of misses.
 */
#ifndef SNN_CORE_RECALL_CURVE_H
#define SNN_CORE_RECALL_CURVE_H

#include <stdbool.h>

#include "core/base/host.h"

#define SNN_CURVE_STAGES 5
#define SNN_CURVE_LEVELS 10

typedef struct SnnEffort
{
	float candidates; /* rows visited */
	float rerank;	  /* rows that pass the second filter */
} SnnEffort;

typedef struct SnnCurve
{
	double rows; /* when it was measured; 0 if it never was */
	SnnEffort efforts[SNN_CURVE_STAGES][SNN_CURVE_LEVELS];
} SnnCurve;

/* The last rank that a stage is responsible for.  There is no last stage. */
extern double snn_stage_ranks(int stage);

/* Counted from 0. */
static inline int
snn_stage_first_rank(int stage)
{
	return stage > 0 ? (int) snn_stage_ranks(stage - 1) : 0;
}

/* The recall that each level of the curve was measured for. */
extern double snn_curve_level_recall(int level);

/* With a margin, and scaled to the rows that the index has now. */
extern SnnEffort snn_curve_effort(const SnnCurve *curve, int stage, double recall, double rows);

/*
 * Fits a stage to what each true neighbour needed in order to be found; reorders needs.
 * rerank_price is the time of passing a row on, in visited rows.
 */
extern void snn_curve_fit(const SnnHost *host, SnnEffort *needs, size_t count, double rerank_price,
						  SnnEffort efforts[SNN_CURVE_LEVELS]);

#endif
