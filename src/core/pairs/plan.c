/* Chooses the method of a join, and the length, radius, blocks and chunks of its sketches. */
#include "core/pairs/cost.h"

/* The estimates are rough, so sketches must promise a clear gain over an exact answer. */
#define REQUIRED_GAIN 1.5

/* Nanoseconds of an exact join for which the search for a better plan does not pay. */
#define TRIVIAL_COST 2e6

#define MAX_CHOSEN_RADIUS 12
#define MAX_SORTED_BLOCKS 8

typedef struct Search
{
	const SnnPairJoin *join;
	const SnnDistanceHistogram *wanted;
	SnnPairSample sample;
	SnnPairPlan best;
	bool found;
} Search;

/* Plans that keep to the miss ratio go by their cost, and the others by how near they come. */
static bool
is_better(const Search *search, const SnnPairPlan *plan)
{
	const SnnPairPlan *best = &search->best;
	double miss = fmax(plan->miss_bound, search->join->miss_ratio);
	double best_miss = fmax(best->miss_bound, search->join->miss_ratio);

	if (!search->found)
		return true;
	if (miss != best_miss)
		return miss < best_miss;
	if (plan->block_rows == 0 && best->block_rows == 0)
		return plan->memory < best->memory;
	return plan->cost < best->cost;
}

static double
expected_miss(const Search *search, SnnSortScheme scheme, const double *wanted_misses)
{
	const SnnPairJoin *join = search->join;
	double miss = 0;

	if (!search->wanted)
		return snn_pairs_miss_bound(scheme, snn_flip_chance(join->input, join->max_distance));
	for (int bin = 0; bin < SNN_HISTOGRAM_BINS; bin++)
		miss += search->wanted->share[bin] * pow(wanted_misses[bin], scheme.chunks);
	return miss;
}

/* Sets the fewest chunks that keep to the miss ratio, unless they are given.  Returns the miss. */
static double
choose_chunks(const Search *search, SnnSortScheme *scheme)
{
	double misses[SNN_HISTOGRAM_BINS] = {0};
	int too_few = 0;
	int enough = SNN_PAIRS_MAX_CHUNKS;

	if (search->wanted)
		snn_chunk_misses(search->join->input, search->wanted, *scheme, misses);
	if (search->join->scheme.chunks != SNN_PAIRS_CHOOSE)
	{
		enough = search->join->scheme.chunks;
		too_few = enough - 1;
	}
	while (enough - too_few > 1)
	{
		scheme->chunks = (too_few + enough) / 2;
		if (expected_miss(search, *scheme, misses) <= search->join->miss_ratio)
			enough = scheme->chunks;
		else
			too_few = scheme->chunks;
	}
	scheme->chunks = enough;
	return expected_miss(search, *scheme, misses);
}

static void
try_blocks(Search *search, SnnSortScheme scheme, double miss)
{
	int given = search->join->scheme.blocks;
	int first = given == SNN_PAIRS_CHOOSE ? scheme.radius + 1 : given;
	int last = given == SNN_PAIRS_CHOOSE ? scheme.radius + MAX_SORTED_BLOCKS : given;
	double misses[SNN_HISTOGRAM_BINS];

	search->join->host->poll();
	snn_chunk_misses(search->join->input, &search->sample.distances, scheme, misses);
	for (scheme.blocks = first; scheme.blocks <= last; scheme.blocks++)
		if (scheme.radius < scheme.blocks && scheme.blocks <= scheme.length)
		{
			SnnPairPlan plan = snn_cost_sorting(search->join, &search->sample, scheme, misses);

			plan.miss_bound = miss;
			if (is_better(search, &plan))
				search->best = plan;
			search->found = true;
		}
}

static void
try_radii(Search *search, int length)
{
	int given = search->join->scheme.radius;
	int last = given == SNN_PAIRS_CHOOSE ? MAX_CHOSEN_RADIUS * ((length + 63) / 64) : given;

	for (int radius = given == SNN_PAIRS_CHOOSE ? 0 : given; radius <= last; radius++)
	{
		SnnSortScheme scheme = {.length = length, .radius = radius};
		double miss = choose_chunks(search, &scheme);

		try_blocks(search, scheme, miss);
	}
}

static void
try_schemes(Search *search)
{
	static const int lengths[] = {64, 56, 48, 40, 32, 24, 16};
	const SnnPairJoin *join = search->join;

	if (join->input->metric == SNN_METRIC_HAMMING)
		try_blocks(search, (SnnSortScheme){join->input->width, (int) join->max_distance, 0, 1}, 0);
	else if (join->scheme.length != SNN_PAIRS_CHOOSE)
		try_radii(search, join->scheme.length);
	else
	{
		for (size_t i = 0; i < sizeof(lengths) / sizeof(lengths[0]); i++)
			try_radii(search, lengths[i]);

		/* A given radius or number of blocks may need a longer chunk. */
		for (int length = 128; !search->found && length <= SNN_PAIRS_MAX_LENGTH; length *= 2)
			try_radii(search, length);
	}
}

SnnPairPlan
snn_choose_plan(const SnnPairJoin *join, const SnnDistanceHistogram *wanted)
{
	Search search = {.join = join, .wanted = wanted};
	bool may_miss = join->miss_ratio > 0 || join->input->metric == SNN_METRIC_HAMMING;
	SnnPairPlan exact;

	*join->phase = SNN_PHASE_PLANNING;
	snn_sample_pairs(join, &search.sample);
	exact = snn_cost_blocked(join, &search.sample);
	exact.exact_cost = exact.cost;
	if (join->method == SNN_PAIRS_SKETCH ||
		(join->method == SNN_PAIRS_AUTO && may_miss && exact.cost > TRIVIAL_COST))
		try_schemes(&search);
	search.best.exact_cost = exact.cost;
	if (!search.found)
		return exact;
	if (join->method == SNN_PAIRS_SKETCH)
		return search.best;
	if (search.best.miss_bound <= join->miss_ratio && search.best.cost * REQUIRED_GAIN < exact.cost)
		return search.best;
	return exact;
}

SnnPairPlan
snn_pairs_plan(const SnnPairJoin *join)
{
	return snn_choose_plan(join, NULL);
}
