/*
 * Estimates what a join costs, from the distances in a sample.  A sample shows how well sketches
 * prune these very rows: in one orthant, far pairs agree in many more than half of their bits.
 * Costs are nanoseconds of one core; only their ratios matter.
 */
#include "core/pairs/cost.h"

#include "core/pairs/passes.h"
#include "core/pairs/sources.h"

#define MIN_SAMPLE_ROWS 128
#define MAX_SAMPLE_ROWS 1536

#define LIST_COST 5.0	 /* a row at the start of a task */
#define SORT_COST 4.0	 /* a row in one sort */
#define CLASS_COST 7.0	 /* a row in a class that is compared */
#define HIT_COST 15.0	 /* the duplicate checks of a pair within the radius of one chunk */
#define NORMAL_COST 60.0 /* a coordinate of a hyperplane */
#define BIT_COST 1.0	 /* shuffling */
#define ENCODE_COST 1.0	 /* a dimension */
#define SPILL_COST 0.5	 /* a byte read back, while all threads but one wait */
#define TASK_COST 5000.0

/* Deeper sorts are not modelled. */
#define MAX_MODEL_DEPTH 16
#define MAX_MODEL_RADIUS 256

static bool
is_hamming(const SnnPairInput *input)
{
	return input->metric == SNN_METRIC_HAMMING;
}

static double
greatest_distance(const SnnPairInput *input)
{
	if (input->metric == SNN_METRIC_L2)
		return 2 * input->frame->stripe;
	return is_hamming(input) ? input->width : 2;
}

/* For a normal step of this deviation, from anywhere in stripes of width 1. */
static double
stripe_flip_chance(double deviation)
{
	double chance = 0.5;

	/* Such a step never crosses two stripes, and the series below would be slow. */
	if (deviation < 0.15)
		return deviation * sqrt(M_2_PI);
	for (int odd = 1; odd < 20; odd += 2)
		chance -= 4 / pow(M_PI * odd, 2) * exp(-pow(M_PI * odd * deviation, 2) / 2);
	return chance;
}

double
snn_flip_chance(const SnnPairInput *input, double distance)
{
	/* Rounding can set apart even two vectors whose distance comes out as 0. */
	if (input->metric == SNN_METRIC_L2)
		return stripe_flip_chance(
			(distance + 1e-6 * sqrt(input->width) * input->largest) / input->frame->stripe + 1e-6);
	return is_hamming(input) ? distance / input->width : fmax(acos(1 - distance) / M_PI, 1e-6);
}

/* Until it is finished, a bin holds a count and a sum of distances. */
void
snn_histogram_add(SnnDistanceHistogram *histogram, const SnnPairInput *input, double distance)
{
	int bin = (int) (sqrt(fmin(1, distance / greatest_distance(input))) * (SNN_HISTOGRAM_BINS - 1));

	histogram->share[bin]++;
	histogram->flip[bin] += distance;
}

void
snn_histogram_finish(SnnDistanceHistogram *histogram, const SnnPairInput *input)
{
	double total = 0;

	for (int bin = 0; bin < SNN_HISTOGRAM_BINS; bin++)
		total += histogram->share[bin];
	for (int bin = 0; bin < SNN_HISTOGRAM_BINS; bin++)
		if (histogram->share[bin] > 0)
		{
			histogram->flip[bin] =
				snn_flip_chance(input, histogram->flip[bin] / histogram->share[bin]);
			histogram->share[bin] /= total;
		}
}

void
snn_sample_pairs(const SnnPairJoin *join, SnnPairSample *sample)
{
	const SnnPairInput *input = join->input;
	SnnPairTable table = snn_table_layout(join, NULL);
	double wanted = fmin(fmax((double) input->count / 64, MIN_SAMPLE_ROWS), MAX_SAMPLE_ROWS);
	size_t rows = snn_workspace_rows(&table, (uint64_t) fmin(wanted, (double) input->count));
	SnnPairReader reader = snn_pair_reader(input, rows, join->seed);

	*sample = (SnnPairSample){0};
	if (rows < 2)
		return;
	snn_table_allocate(&table, rows);
	snn_table_load(&table, &reader, 0, rows);
	for (uint32_t a = 0; a < rows; a++)
	{
		join->host->poll();
		for (uint32_t b = 0; b < a; b++)
		{
			double distance = snn_table_distance(&table, a, b);

			snn_histogram_add(&sample->distances, input, distance);
			sample->near_share += distance <= join->max_distance;
		}
	}
	sample->near_share /= (double) rows * (double) (rows - 1) / 2;
	snn_histogram_finish(&sample->distances, input);
	snn_table_release(&table);
}

double
snn_pairs_miss_bound(SnnSortScheme scheme, double p)
{
	double log_term = scheme.length * log1p(-p);
	double within = 0;

	if (scheme.radius >= scheme.length || p <= 0)
		return 0;
	if (p >= 1)
		return 1;
	for (int bits = 0; bits <= scheme.radius; bits++)
	{
		within += exp(log_term);
		log_term += log((scheme.length - bits) / (bits + 1.0) * p / (1 - p));
	}
	return pow(fmax(1 - within, 0), scheme.chunks);
}

void
snn_chunk_misses(const SnnPairInput *input, const SnnDistanceHistogram *histogram,
				 SnnSortScheme scheme, double *misses)
{
	scheme.chunks = 1;
	for (int bin = 0; bin < SNN_HISTOGRAM_BINS; bin++)
		if (histogram->share[bin] == 0)
			misses[bin] = 1;
		else if (is_hamming(input))
			misses[bin] = histogram->flip[bin] * input->width > scheme.radius + 0.5;
		else
			misses[bin] = snn_pairs_miss_bound(scheme, histogram->flip[bin]);
}

static double
count_pairs(const SnnPairJoin *join)
{
	double rows = (double) join->input->count;

	return rows * fmax(rows - 1, 0) / 2;
}

static double
count_blocks(const SnnPairJoin *join, const SnnPairPlan *plan)
{
	return ceil((double) join->input->count / (double) plan->block_rows);
}

/* Cuts the rows into equal blocks that fit, and counts the cost of reading them back. */
static SnnPairPlan
plan_passes(const SnnPairTable *layout, const SnnPairSample *sample)
{
	const SnnPairJoin *join = layout->join;
	uint64_t count = join->input->count;
	size_t rows = snn_workspace_rows(layout, count);
	SnnPairPlan plan = {.sketched = layout->sketched, .scheme = layout->scheme, .passes = 1};

	if (rows == 0)
	{
		plan.memory = snn_workspace_least_memory(layout);
		plan.cost = INFINITY;
		return plan;
	}
	plan.block_rows = rows;
	if (rows < count)
	{
		uint64_t blocks = (count + rows / 2 - 1) / (rows / 2);

		plan.block_rows = (count + blocks - 1) / blocks;
		blocks = (uint64_t) count_blocks(join, &plan);
		plan.passes = blocks * (blocks + 1) / 2;
		plan.cost = SPILL_COST * (double) (plan.passes + blocks) *
					(double) (plan.block_rows * snn_table_row_size(layout));
		rows = 2 * plan.block_rows;
	}
	plan.memory = snn_workspace_memory(layout, rows);
	plan.pairs = sample->near_share * count_pairs(join);
	return plan;
}

SnnPairPlan
snn_cost_blocked(const SnnPairJoin *join, const SnnPairSample *sample)
{
	SnnPairTable layout = snn_table_layout(join, NULL);
	SnnPairPlan plan = plan_passes(&layout, sample);

	if (!is_hamming(join->input))
		plan.cost += ENCODE_COST * join->input->width * (double) join->input->count;
	plan.candidates = count_pairs(join);
	plan.cost += plan.candidates * snn_blocked_pair_cost(&layout) +
				 plan.pairs * snn_table_distance_cost(&layout);
	return plan;
}

/* The share of pairs that agree in each number of blocks. */
static void
estimate_agreement(const SnnDistanceHistogram *histogram, SnnSortScheme scheme, double *agreement)
{
	for (int bin = 0; bin < SNN_HISTOGRAM_BINS; bin++)
	{
		double share = histogram->share[bin];
		double in_block =
			share > 0 ? pow(1 - histogram->flip[bin], (double) scheme.length / scheme.blocks) : 0;

		for (int depth = 0; depth <= MAX_MODEL_DEPTH; depth++, share *= in_block)
			agreement[depth] += share;
	}
}

/*
 * The cost of one chunk in a pass over so many rows, of whose pairs a share is wanted.  It follows
 * the recursion with mean-sized classes: cost[m] is a row's, where m blocks may still be masked.
 */
static double
chunk_cost(const SnnPairTable *layout, const double *agreement, double rows, double share)
{
	SnnSortScheme scheme = layout->scheme;
	int radius = scheme.radius < MAX_MODEL_RADIUS ? scheme.radius : MAX_MODEL_RADIUS;
	int deepest = (int) fmin(scheme.blocks - scheme.radius, MAX_MODEL_DEPTH);
	bool folded = layout->chunk_words > 1;
	double sort_cost = SORT_COST * (folded ? 5 : 1);
	/* The folds of far chunks are as near as random words. */
	double false_hits =
		folded ? 1 - snn_pairs_miss_bound((SnnSortScheme){64, radius, 0, 1}, 0.5) : 0;
	double key_cost = layout->kernels.key_cost + false_hits * 2 * HIT_COST;
	double block_digits = ceil(fmin((double) scheme.length / scheme.blocks, 32) / SNN_DIGIT_BITS);
	double cost[MAX_MODEL_RADIUS + 1] = {0};

	for (int depth = deepest; depth >= 0; depth--)
	{
		double class_rows = rows * agreement[depth];
		double digits = fmin(block_digits, 1 + log2(1 + class_rows / 64) / SNN_DIGIT_BITS);
		double sorted = 0;

		for (int maskable = 0; maskable <= radius; maskable++)
		{
			bool sorts = class_rows > (maskable + 1) * SNN_CLASS_ROWS_PER_SORT;

			sorted += digits * sort_cost + cost[maskable];
			cost[maskable] = depth == 0 || (depth < deepest && sorts)
								 ? sorted
								 : CLASS_COST + class_rows / 2 * share * key_cost;
		}
	}
	return rows * cost[radius] + snn_tasks_of_chunk(scheme) * (rows * LIST_COST + TASK_COST);
}

SnnPairPlan
snn_cost_sorting(const SnnPairJoin *join, const SnnPairSample *sample, SnnSortScheme scheme,
				 const double *misses)
{
	SnnPairTable layout = snn_table_layout(join, &scheme);
	SnnPairPlan plan = plan_passes(&layout, sample);
	double agreement[MAX_MODEL_DEPTH + 1] = {0};
	double rows = (double) join->input->count;
	double block_rows = (double) plan.block_rows;
	double hits = 0;

	if (plan.block_rows == 0)
		return plan;
	for (int bin = 0; bin < SNN_HISTOGRAM_BINS; bin++)
	{
		double pairs = sample->distances.share[bin] * count_pairs(join);

		hits += pairs * scheme.chunks * (1 - misses[bin]);
		plan.candidates += pairs * (1 - pow(misses[bin], scheme.chunks));
	}
	estimate_agreement(&sample->distances, scheme, agreement);

	double blocks = count_blocks(join, &plan);
	double coordinates = 64.0 * layout.chunk_words * scheme.chunks * join->input->width;

	plan.cost += is_hamming(join->input)
					 ? BIT_COST * rows * scheme.length
					 : coordinates * (rows * layout.kernels.project_cost + blocks * NORMAL_COST);
	plan.cost += scheme.chunks * blocks *
				 (chunk_cost(&layout, agreement, block_rows, 1) +
				  chunk_cost(&layout, agreement, 2 * block_rows, 0.5) * (blocks - 1) / 2);
	plan.cost += hits * HIT_COST + plan.candidates * snn_table_distance_cost(&layout);
	return plan;
}
