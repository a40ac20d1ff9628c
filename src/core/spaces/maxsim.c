/*
 * Lists of vectors under MaxSim.  Rows that match a query vector by vector also tend to have its
 * mean, so the wide sketch is the signs of the rotated mean, taken around that of all rows.
 */
#include "core/kernels/maxsim.h"

#include <float.h>

#include "core/base/vectorize.h"
#include "core/kernels/rotation.h"
#include "core/spaces/marks.h"

#define WIDE_BITS 1024
#define GROUP SNN_PANEL_VALUES

/* A mean says only roughly how well the vectors match, and a ball of means still less. */
#define CAUTION 30

/* The rounding of sums in double, relative to the squares that enter them. */
#define SUM_NOISE 1e-9

typedef struct StoredEncoder
{
	uint64_t seed;
	float origin[];
} StoredEncoder;

typedef struct Encoder
{
	const StoredEncoder *stored;
	SnnRotation rotation;
} Encoder;

/* The query's vectors, in groups. */
typedef struct ListProbe
{
	SnnProbe base;
	int count;
	SnnValue *vectors;
	char *panels; /* NULL where the processor has no kernel for them */
	size_t panel_size;
	double lengths; /* the sums over the vectors */
	double errors;
	double squares;
} ListProbe;

static int
rotated_length(const SnnSpace *space)
{
	return space->length > WIDE_BITS ? (space->length + 31) / 32 * 32 : WIDE_BITS;
}

static void
describe(SnnSpace *space)
{
	space->wide.bytes = WIDE_BITS / 8;
	space->scratch_size = sizeof(float) * rotated_length(space);
	space->marks = space->empty_centroids = space->inexact = space->rounds = true;
	space->costs_rank = false;
	space->caution = CAUTION;
	space->cost_ns = 5000;
}

/* Each vector counts by its direction alone, so that no long one decides. */
static void
add_mean(const SnnSpace *space, SnnValue list, double weight, float *sum)
{
	SnnQuantizer quantizer = {space->metric->simd, space->length};
	int count = snn_list_count(list, space->length);

	for (int i = 0; i < count; i++)
	{
		const SnnQuantized *vector = snn_list_vector(list, space->length, i);

		if (vector->square > FLT_MIN)
			snn_quantized_accumulate(&quantizer, vector, weight / count / sqrt(vector->square),
									 sum);
	}
}

static size_t
stored_encoder_size(const SnnSpace *space)
{
	return sizeof(StoredEncoder) + sizeof(float) * space->length;
}

static SnnValue
train_encoder(const SnnSpace *space, const SnnHost *host, const SnnValue *stored, int count,
			  uint64_t seed)
{
	StoredEncoder *encoder =
		memset(host->alloc(stored_encoder_size(space)), 0, stored_encoder_size(space));

	encoder->seed = seed;
	for (int i = 0; i < count; i++)
		add_mean(space, stored[i], 1.0 / count, encoder->origin);
	return (SnnValue){encoder, stored_encoder_size(space)};
}

static const void *
open_encoder(const SnnSpace *space, const SnnHost *host, SnnValue bytes)
{
	if (bytes.size != stored_encoder_size(space))
		return NULL;

	Encoder *encoder = host->alloc(sizeof(Encoder));

	encoder->stored = bytes.data;
	encoder->rotation = snn_rotation_create(host, rotated_length(space), encoder->stored->seed);
	return encoder;
}

static void
rotate_mean(const SnnSpace *space, SnnValue list, float origin_weight, float *out)
{
	const Encoder *encoder = space->encoder;

	for (int j = 0; j < encoder->rotation.length; j++)
		out[j] = j < space->length ? origin_weight * encoder->stored->origin[j] : 0;
	add_mean(space, list, 1, out);
	snn_rotate(space->metric->simd, &encoder->rotation, out);
}

static void
margins(const SnnSpace *space, SnnValue list, float *margins)
{
	rotate_mean(space, list, -1, margins);
}

static void
list_vectors(const SnnSpace *space, const SnnHost *host, ListProbe *probe)
{
	SnnQuantizer quantizer = {space->metric->simd, space->length};

	probe->count = snn_list_count(probe->base.route, space->length);
	probe->vectors = host->alloc(sizeof(SnnValue) * probe->count);
	for (int i = 0; i < probe->count; i++)
	{
		const SnnQuantized *vector = snn_list_vector(probe->base.route, space->length, i);

		probe->vectors[i] = (SnnValue){vector, snn_quantized_size(space->length)};
		probe->lengths += sqrt(vector->square) + vector->error;
		probe->errors += vector->error;
		probe->squares += vector->square;
	}
	probe->panel_size = snn_quantized_panel_size(&quantizer);
	if (probe->panel_size > 0)
		probe->panels = host->alloc((probe->count + GROUP - 1) / GROUP * probe->panel_size);
	for (int first = 0; probe->panels && first < probe->count; first += GROUP)
		snn_quantized_panel_fill(&quantizer, probe->vectors + first,
								 probe->count - first < GROUP ? probe->count - first : GROUP,
								 probe->panels + first / GROUP * probe->panel_size);
}

/* Products with the query do not change their order if only the rows are shifted. */
static SnnProbe *
prepare(const SnnSpace *space, const SnnHost *host, SnnValue query, void *scratch)
{
	ListProbe *probe = host->alloc(sizeof(ListProbe));
	float *weights = scratch;

	*probe = (ListProbe){.base.route = query};
	list_vectors(space, host, probe);
	if (!space->encoder)
		return &probe->base;
	rotate_mean(space, query, 0, weights);
	for (int bit = 0; bit < WIDE_BITS; bit++)
		weights[bit] = -weights[bit];
	probe->base.scorer = snn_space_scorer(space, host);
	snn_scorer_fill(space->metric->simd, &probe->base.scorer, weights, 0);
	return &probe->base;
}

/* Only marks say where a row belongs. */
static void
costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count, double *costs)
{
	memset(costs, 0, sizeof(double) * count);
}

SNN_INLINE void
keep_best_loop(const double *found, double base, double factor, double *restrict best)
{
#pragma omp simd
	for (int i = 0; i < GROUP; i++)
		best[i] = base + factor * found[i] > best[i] ? base + factor * found[i] : best[i];
}
SNN_VECTORIZE(keep_best, (const double *found, double base, double factor, double *best),
			  (found, base, factor, best))

/* Of the best products of one group of the query's vectors.  A panel gives squared distances. */
static double
sum_of_best(const SnnSpace *space, const ListProbe *probe, int first, SnnValue list)
{
	SnnQuantizer quantizer = {space->metric->simd, space->length};
	int size = probe->count - first < GROUP ? probe->count - first : GROUP;
	int count = snn_list_count(list, space->length);
	double found[GROUP] = {0};
	double best[GROUP];
	double sum = 0;

	for (int i = 0; i < GROUP; i++)
		best[i] = -INFINITY;
	for (int number = 0; number < count; number++)
	{
		const SnnQuantized *vector = snn_list_vector(list, space->length, number);
		double base = probe->panels ? vector->square / 2 : 0;
		double factor = probe->panels ? -0.5 : 1;

		if (probe->panels)
			snn_quantized_panel_costs(&quantizer, probe->panels + first / GROUP * probe->panel_size,
									  vector, found);
		else
			snn_quantized_dots(&quantizer, vector, probe->vectors + first, size, found);
		keep_best(quantizer.simd, found, base, factor, best);
	}
	for (int i = 0; i < size; i++)
		sum += best[i] + (probe->panels
							  ? ((const SnnQuantized *) probe->vectors[first + i].data)->square / 2
							  : 0);
	return sum;
}

static SnnInterval
measure(const SnnSpace *space, const SnnProbe *base, SnnValue stored)
{
	const ListProbe *probe = (const ListProbe *) base;
	double distance = 0;
	double square = 0;
	double error = 0;

	for (int first = 0; first < probe->count; first += GROUP)
		distance -= sum_of_best(space, probe, first, stored);
	for (int number = snn_list_count(stored, space->length) - 1; number >= 0; number--)
	{
		const SnnQuantized *vector = snn_list_vector(stored, space->length, number);

		square = vector->square > square ? vector->square : square;
		error = vector->error > error ? vector->error : error;
	}
	error = probe->lengths * error + probe->errors * sqrt(square) +
			SUM_NOISE * (probe->squares + probe->count * square);
	return isfinite(distance + error) ? (SnnInterval){distance - error, distance + error}
									  : (SnnInterval){-INFINITY, INFINITY};
}

static SnnInterval
estimate(const SnnSpace *space, const SnnProbe *probe, SnnValue stored, double deviations)
{
	return snn_likely_part(space, measure(space, probe, stored), deviations);
}

const SnnSpaceOps snn_maxsim_space = {.describe = describe,
									  .train_encoder = train_encoder,
									  .open_encoder = open_encoder,
									  .costs = costs,
									  .slope = snn_whole_slope,
									  .margins = margins,
									  .sketch = snn_marked_sketch,
									  .prepare = prepare,
									  .aim = snn_marked_aim,
									  .measure = measure,
									  .estimate = estimate,
									  .lower_bound = snn_no_lower_bound};
