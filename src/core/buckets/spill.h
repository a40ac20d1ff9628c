/*
 * A search misses a row whose residual, its difference from its centroid, points at the query.  So
 * a row also gets an entry in a second ball, its host, where its residual is short and points
 * elsewhere.  That is SOAR (Sun, Simcha, Dopson, Guo and Kumar, 2023).
 */
#ifndef SNN_CORE_BUCKETS_SPILL_H
#define SNN_CORE_BUCKETS_SPILL_H

#include "core/spaces/space.h"

/* Times the cost to its own centroid: a row that far from a host gains nothing, and scores badly.
 */
#define SNN_FARTHEST_HOST 6

/* The cost from a row to its own centroid; NaN if the row lies there, and so needs no host. */
static inline double
snn_home_cost(const SnnSpace *space, SnnValue centroid, SnnValue row)
{
	double cost = snn_space_cost(space, centroid, row);

	return cost > 0 && !snn_value_equal(centroid, row) ? cost : NAN;
}

/*
 * The best host has the least loss: the square of the residual there, and again that of its part
 * along the first residual.  Takes the costs from the row to both centroids, and between those.
 * Infinite for a host that will not do.
 */
static inline double
snn_spill_loss(double to_home, double to_host, double between)
{
	double product = (to_home + to_host - between) / 2;
	double loss = to_host + product * product / to_home;

	return to_host < SNN_FARTHEST_HOST * to_home ? loss : INFINITY;
}

#endif
