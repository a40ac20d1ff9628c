/*
 * A row that is missed here makes the answer shorter, so this is stricter than the recall asks.
 * No bound on wide sketches is sure for vectors, and in many dimensions an exact search reads all.
 */
#include "postgres.h"

#include <float.h>

#include "index/search/ball_bound.h"

#define FEWEST_DIMENSIONS 32
#define FEWEST_ROWS 4096

/* Only a row whose score is within this share of the bound's suggests that others may pass. */
#define CLOSE 0.25

#define LEAST_VISITED 30000

bool
snn_ball_bound_settle(SnnBallRerank *rerank, double taken)
{
	SnnApproximation *search = rerank->search;
	const SnnResults *results = search->results;
	const SnnSpace *space = &results->index->space;

	if (!space->wide.has_factors || !snn_scores_bound_distances(space, results->probe) ||
		space->length <= FEWEST_DIMENSIONS || search->plan.rows < FEWEST_ROWS)
		return false;

	if (results->directions.bound < space->ops->lower_bound(space, results->probe, 0, 0))
		return true;

	double limit = space->ops->score_at(space, results->probe, results->directions.bound);
	double next =
		space->ops->score_at(space, results->probe, results->waiting.items[0].distance.lower);

	if (taken == 0 && limit < next - CLOSE * fabs(next))
		return true;
	return snn_filter_advance(&search->filter, Max(2 * (double) snn_filter_passed(&search->filter),
												   LEAST_VISITED)) &&
		   snn_ball_rerank_within(rerank, (float) fmax(-FLT_MAX, fmin(limit, FLT_MAX)));
}
