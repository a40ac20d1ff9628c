/* Estimates what a join costs, from the distances in a sample. */
#ifndef SNN_CORE_PAIRS_COST_H
#define SNN_CORE_PAIRS_COST_H

#include "core/pairs/table.h"

#define SNN_HISTOGRAM_BINS 128

/* A distribution of distances.  Its bins are finest near 0, and their shares add up to 1. */
typedef struct SnnDistanceHistogram
{
	double share[SNN_HISTOGRAM_BINS];
	double flip[SNN_HISTOGRAM_BINS]; /* the chance that such a pair differs in a given bit */
} SnnDistanceHistogram;

extern double snn_flip_chance(const SnnPairInput *input, double distance);

/* Add to a zeroed histogram, then finish it. */
extern void snn_histogram_add(SnnDistanceHistogram *histogram, const SnnPairInput *input,
							  double distance);
extern void snn_histogram_finish(SnnDistanceHistogram *histogram, const SnnPairInput *input);

typedef struct SnnPairSample
{
	SnnDistanceHistogram distances;
	double near_share; /* of the pairs within the join's max_distance */
} SnnPairSample;

extern void snn_sample_pairs(const SnnPairJoin *join, SnnPairSample *sample);

/* For each bin, the chance that a chunk of such a pair is outside the scheme's radius. */
extern void snn_chunk_misses(const SnnPairInput *input, const SnnDistanceHistogram *histogram,
							 SnnSortScheme scheme, double *misses);

/* The plans that compare all pairs and that sort by a scheme, whose chunk misses are given. */
extern SnnPairPlan snn_cost_blocked(const SnnPairJoin *join, const SnnPairSample *sample);
extern SnnPairPlan snn_cost_sorting(const SnnPairJoin *join, const SnnPairSample *sample,
									SnnSortScheme scheme, const double *misses);

/*
 * The cheapest plan that is expected to miss at most the join's share of pairs with these
 * distances.  With none given, all are taken to be at max_distance, which makes it a bound.
 */
extern SnnPairPlan snn_choose_plan(const SnnPairJoin *join, const SnnDistanceHistogram *wanted);

#endif
