/* Finds the space of a metric, and holds what spaces have in common. */
#include "core/spaces/space.h"

#include "core/base/vectorize.h"

/*
 * A typical row of a ball costs as much as its mean and the spread's square together, or about as
 * much as its central row.  The best row is ahead of that by these shares of the spread.
 */
#define LEAD_AROUND_MEAN 0.8f
#define LEAD_AROUND_ROW 0.25

/* A row that is more radii from a centroid would hide in that ball, so it prefers a wider one. */
#define FOREIGN_RADII 4

/* Beyond this share of the distance, the errors themselves make up much of it. */
#define SMALL_ERROR 0.1

/* Less leaves more balls to visit, and more puts rows into balls that are far from them. */
#define FASTEST_LEAST_FILL 0.4

SnnSpace
snn_space_create(const SnnMetric *metric, int length, double operator_error, int spared_bits)
{
	SnnSpace space = {.ops = &snn_hyperplane_space,
					  .metric = metric,
					  .length = length,
					  .operator_error = operator_error,
					  .spared_bits = spared_bits,
					  .costs_rank = true,
					  .caution = 1,
					  .least_fill = FASTEST_LEAST_FILL};

	if (snn_metric_is_vector(metric))
		space.ops = &snn_vector_space;
	else if (metric->kind == SNN_METRIC_HAMMING)
		space.ops = &snn_hamming_space;
	else if (metric->kind == SNN_METRIC_JACCARD)
		space.ops = &snn_jaccard_space;
	else if (snn_metric_is_list(metric))
		space.ops = metric->kind == SNN_METRIC_MAXSIM ? &snn_maxsim_space : &snn_sparse_space;
	space.ops->describe(&space);
	return space;
}

SnnValue
snn_space_store(const SnnSpace *space, SnnValue value, void *buffer, void *scratch)
{
	if (space->ops->has_distances && !space->ops->has_distances(space, value))
		return (SnnValue){NULL, 0};
	if (!space->ops->store)
		return value;
	if (!space->ops->store(space, value, buffer, scratch))
		return (SnnValue){NULL, 0};
	return (SnnValue){buffer, space->stored_size};
}

SnnValue
snn_space_restore(const SnnSpace *space, SnnValue stored, void *scratch)
{
	return space->ops->restore ? space->ops->restore(space, stored, scratch) : stored;
}

double
snn_space_error(const SnnSpace *space, SnnValue stored)
{
	return space->ops->error ? space->ops->error(space, stored) : 0;
}

SnnScorer
snn_space_scorer(const SnnSpace *space, const SnnHost *host)
{
	uint8_t *memory = host->alloc(snn_scorer_size(space->wide) + 64);

	return (SnnScorer){space->wide, .tables = memory + (-(uintptr_t) memory & 63)};
}

double
snn_space_priority(const SnnSpace *space, const SnnProbe *probe, SnnValue centroid, double cost,
				   double radius, double spread)
{
	if (probe->radius_weight > 0)
		cost -= space->ops->square(space, centroid) + probe->radius_weight * radius;
	else if (!probe->aims && space->squared_costs)
		cost += spread * (spread - LEAD_AROUND_MEAN * snn_space_span(space, cost));
	else if (space->squared_costs)
		cost += pow(fmax(0, snn_space_span(space, cost) - FOREIGN_RADII * radius), 2);
	else if (!probe->aims)
		cost -= LEAD_AROUND_ROW * spread;
	return isnan(cost) ? -INFINITY : cost;
}

SNN_INLINE void
add_spreads_loop(const float *spreads, float scale, int count, float *scores)
{
#pragma omp simd
	for (int i = 0; i < count; i++)
	{
		float spread = scale * spreads[i];

		scores[i] += spread * (spread - LEAD_AROUND_MEAN * sqrtf(scores[i] > 0 ? scores[i] : 0));
	}
}

SNN_VECTORIZE(add_spreads, (const float *spreads, float scale, int count, float *scores),
			  (spreads, scale, count, scores))

void
snn_space_estimate_priorities(const SnnSpace *space, const SnnProbe *probe, const float *radii,
							  const float *spreads, int count, float *scores)
{
	float radius_weight = (float) (probe->radius_weight * probe->base_scale);

	if (radius_weight > 0)
		for (int i = 0; i < count; i++)
			scores[i] -= radius_weight * radii[i];
	else if (!probe->aims)
		add_spreads(space->metric->simd, spreads, (float) sqrt(probe->base_scale), count, scores);
}

/*
 * Factors are negative, so a larger sum is a lower score.  A sketch is that of a rounded value,
 * which matters only among rows that lie about as close as they are rounded.
 */
SnnScored
snn_space_score(const SnnSpace *space, const SnnProbe *probe, SnnAround around, double margin,
				SnnScoring *scoring, float *scores)
{
	SnnScorer scorer = probe->scorer;
	double base = probe->base_scale * around.cost;
	double lift = margin * sqrt(probe->noise_by_base * fabs(base) + probe->table_noise);
	double by_signs = lift * probe->factor_by_span * around.spread;
	double rounding = (probe->route_square + probe->error_square * around.error * around.error) *
					  (probe->rounding_by_base * fabs(base) + probe->rounding);
	double lowering = sqrt(by_signs * by_signs + margin * margin * rounding);

	lowering = isfinite(lowering) ? lowering : by_signs;
	scorer.bias += (float) lift;
	scoring->base = (float) (lowering > by_signs ? base - (lowering - by_signs) : base);
	return (SnnScored){snn_score_blocks(space->metric->simd, &scorer, scoring, scores),
					   (float) lowering};
}

SnnValue
snn_train_no_encoder(const SnnSpace *space, const SnnHost *host, const SnnValue *stored, int count,
					 uint64_t seed)
{
	return (SnnValue){"", 0};
}

const void *
snn_open_no_encoder(const SnnSpace *space, const SnnHost *host, SnnValue bytes)
{
	return bytes.size == 0 ? "" : NULL;
}

void
snn_whole_costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count,
				double *costs)
{
	snn_metric_distances(space->metric, stored, others, count, costs);
}

double
snn_whole_slope(double cost_between_centroids)
{
	return 0.5;
}

SnnProbe *
snn_whole_probe(const SnnSpace *space, const SnnHost *host, SnnValue query)
{
	SnnProbe *probe = host->alloc(sizeof(SnnProbe));

	*probe = (SnnProbe){.route = query};
	if (space->encoder)
		probe->scorer = snn_space_scorer(space, host);
	return probe;
}

SnnProbe *
snn_whole_aim(const SnnSpace *space, const SnnHost *host, SnnValue stored, void *scratch)
{
	SnnProbe *probe = host->alloc(sizeof(SnnProbe));

	*probe = (SnnProbe){.route = stored, .aims = true};
	return probe;
}

SnnInterval
snn_whole_measure(const SnnSpace *space, const SnnProbe *probe, SnnValue stored)
{
	double distance = space->metric->distance(space->metric, stored, probe->route);

	return (SnnInterval){distance, distance};
}

double
snn_whole_lower_bound(const SnnSpace *space, const SnnProbe *probe, double distance,
					  double max_error)
{
	return distance;
}

/* Along one line, such errors have a share of 1 / sqrt(dimensions). */
SnnInterval
snn_likely_part(const SnnSpace *space, SnnInterval sure, double deviations)
{
	double middle = sure.lower / 2 + sure.upper / 2;
	double error = sure.upper - middle;

	if (!(error > 0 && error < SMALL_ERROR * fabs(middle)))
		return sure;
	error *= fmin(1, deviations / sqrt(space->length));
	return (SnnInterval){middle - error, middle + error};
}

double
snn_no_lower_bound(const SnnSpace *space, const SnnProbe *probe, double distance, double max_error)
{
	return -INFINITY;
}
