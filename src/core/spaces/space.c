/* Finds the space of a metric, and holds what spaces have in common. */
#include "core/spaces/space.h"

SnnSpace
snn_space_create(const SnnMetric *metric, int length, double operator_error)
{
	SnnSpace space = {.ops = &snn_hyperplane_space,
					  .metric = metric,
					  .length = length,
					  .operator_error = operator_error,
					  .costs_rank = true};

	if (snn_metric_is_vector(metric))
		space.ops = &snn_vector_space;
	else if (metric->kind == SNN_METRIC_HAMMING)
		space.ops = &snn_hamming_space;
	space.ops->describe(&space);
	return space;
}

SnnValue
snn_space_store(const SnnSpace *space, SnnValue value, void *buffer, void *scratch)
{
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

void
snn_probe_add_scorer(const SnnSpace *space, const SnnHost *host, SnnProbe *probe)
{
	uint8_t *memory = host->alloc(snn_scorer_size(space->wide) + 64);

	probe->scorer.format = space->wide;
	probe->scorer.tables = memory + (-(uintptr_t) memory & 63);
}

void
snn_whole_costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count,
				double *costs)
{
	snn_metric_distances(space->metric, stored, others, count, costs);
}

double
snn_whole_slope(double cost_between_centres)
{
	return 0.5;
}

SnnProbe *
snn_whole_probe(const SnnSpace *space, const SnnHost *host, SnnValue query)
{
	SnnProbe *probe = host->alloc(sizeof(SnnProbe));

	*probe = (SnnProbe){.route = query};
	if (space->filter)
		snn_probe_add_scorer(space, host, probe);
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
