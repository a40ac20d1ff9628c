/* Vectors: bounds on the distance from a query to the row behind a stored vector. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "core/kernels/distance.h"
#include "core/kernels/packed.h"
#include "core/kernels/quantized_panel.h"
#include "core/spaces/vector_form.h"

/* The rounding of sums in double, relative to the squares that enter them, for each dimension. */
#define SUM_NOISE 1e-14

/* The share of a ball's radius by which its best row is taken to lie towards the query. */
#define RADIUS_SHARE 0.25

/* Within so many rounding errors of the query, stored distances are mostly those errors. */
#define BLURRED_ERRORS 10

/* From this multiple of its squared error on, a stored form's squared distance says much. */
#define CLEAR_SQUARES 3

/* A stored error is rounded up by as much as this share. */
#define ERROR_PRECISION 0.01

/*
 * A quantized query is route + remainder: 16 bits a dimension, so that nearly all the error is
 * the row's, while products still run on the byte kernel.
 */
typedef struct VectorProbe
{
	SnnProbe base;
	const float *query;
	double scale;		/* what the query was multiplied by */
	SnnValue planes[2]; /* route and remainder */
	int plane_count;
	double square;	 /* of their sum */
	double error;	 /* of their sum */
	double *shifted; /* for L1, which is no product */
} VectorProbe;

static void
describe(SnnSpace *space)
{
	SnnMetricKind kind = space->metric->kind;
	int padded = snn_vector_padded(space);
	bool whole = snn_vector_is_whole(space);

	if (space->length < SNN_FEWEST_PACKED_DIMENSIONS)
		space->spared_bits = 0;

	SnnQuantizer quantizer = snn_vector_row_quantizer(space);

	space->packed_size = space->spared_bits ? snn_packed_size(&quantizer) : 0;
	space->stored_size = whole ? sizeof(float) * space->length : snn_quantized_size(space->length);
	space->shape_size = whole ? 0 : sizeof(double) + sizeof(float) * space->length;
	space->scratch_size = 3 * sizeof(float) * padded;
	space->wide.bytes = padded / 8 < SNN_MAX_WIDE_BYTES ? padded / 8 : SNN_MAX_WIDE_BYTES;
	space->wide.has_factors = true;
	space->costs_rank = kind == SNN_METRIC_L2 || kind == SNN_METRIC_COSINE;
	space->panel_size = whole ? 0 : snn_quantized_panel_size(&quantizer);
	space->native = space->squared_costs = space->inexact = space->rounds = true;
	space->cost_ns = (3 + space->length / 128.0) * (space->costs_rank && !whole ? 1 : 4);
}

static void
fill_panel(const SnnSpace *space, const SnnValue *stored, int count, void *panel)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);

	snn_quantized_panel_fill(&quantizer, stored, count, panel);
}

static void
panel_costs(const SnnSpace *space, const void *panel, SnnValue stored, double *costs)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);

	snn_quantized_panel_costs(&quantizer, panel, stored.data, costs);
}

/* Across the plane between two centres, squared distances differ by twice their distance. */
static double
slope(double cost_between_centres)
{
	return cost_between_centres > 0 ? 0.5 / sqrt(cost_between_centres) : 0;
}

/* The length of a query does not matter to inner product; it steers best from among the winners. */
static double
query_scale(const SnnSpace *space, const float *query)
{
	if (space->metric->kind != SNN_METRIC_INNER_PRODUCT || !space->filter)
		return snn_vector_unit_scale(space, query);

	SnnQuantizer quantizer = snn_vector_quantizer(space);
	double scale = snn_vector_reach(space) / sqrt(snn_vector_square(&quantizer, query));

	return scale > 0 && isfinite(scale) ? scale : 1;
}

/* residual holds what quantizing the route left over. */
static void
refine(const SnnSpace *space, const SnnHost *host, VectorProbe *probe, double *residual)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);
	const SnnQuantized *route = probe->base.route.data;

	probe->planes[probe->plane_count++] = probe->base.route;
	probe->square = route->square;
	probe->base.cost_noise = SUM_NOISE * space->length * route->square;
	if (space->metric->kind == SNN_METRIC_L1)
	{
		probe->shifted = host->alloc(sizeof(double) * space->length);
		for (int j = 0; j < space->length; j++)
			probe->shifted[j] = route->low + (double) route->step * route->codes[j] + residual[j];
		probe->error = route->error > 0 ? 1e-6 * route->error : 0;
	}
	else if (route->error > 0)
	{
		SnnQuantized *remainder = host->alloc(space->stored_size);
		double product;

		snn_quantize(&quantizer, residual, 1e-6 * route->error, remainder);
		probe->planes[probe->plane_count++] = (SnnValue){remainder, space->stored_size};
		snn_quantized_dots(&quantizer, route, &probe->planes[1], 1, &product);
		probe->square += 2 * product + remainder->square;
		probe->error = remainder->error;
	}
}

static SnnProbe *
prepare(const SnnSpace *space, const SnnHost *host, SnnValue query, void *scratch)
{
	double scale = query_scale(space, query.data);

	if (scale == 0)
		return NULL;

	VectorProbe *probe = host->alloc(sizeof(VectorProbe));
	void *route = host->alloc(space->stored_size);

	*probe = (VectorProbe){
		.base.route = {route, space->stored_size}, .query = query.data, .scale = scale};
	snn_vector_store_scaled(space, query.data, scale, route, scratch);
	if (!snn_vector_is_whole(space))
		refine(space, host, probe, scratch);
	if (space->filter)
	{
		probe->base.scorer = snn_space_scorer(space, host);
		snn_vector_fill_scorer(space, &probe->base, scratch);
	}
	if (space->metric->kind == SNN_METRIC_INNER_PRODUCT)
		probe->base.radius_weight =
			2 * RADIUS_SHARE * sqrt(snn_vector_stored_square(space, probe->base.route));
	return &probe->base;
}

/* Under inner product, scores do not estimate costs. */
static SnnProbe *
aim(const SnnSpace *space, const SnnHost *host, SnnValue stored, void *scratch)
{
	SnnProbe *probe = snn_whole_aim(space, host, stored, scratch);

	if (space->filter && space->metric->kind != SNN_METRIC_INNER_PRODUCT)
	{
		probe->scorer = snn_space_scorer(space, host);
		snn_vector_fill_scorer(space, probe, scratch);
	}
	return probe;
}

static double
score_at(const SnnSpace *space, const SnnProbe *probe, double distance)
{
	double error = snn_vector_error(space, probe->route);

	switch (space->metric->kind)
	{
		case SNN_METRIC_L1:
			return NAN;
		case SNN_METRIC_INNER_PRODUCT:
			return probe->base_scale * (snn_vector_stored_square(space, probe->route) +
										2 * ((const VectorProbe *) probe)->scale * distance);
		case SNN_METRIC_COSINE:
			distance = sqrt(2 * fabs(distance));
			break;
		default:
			break;
	}
	distance += distance < BLURRED_ERRORS * error ? 2 * error : 0;
	return probe->base_scale * distance * distance;
}

/* From bounds on the distance between stored forms to bounds on what the operator returns. */
static inline SnnInterval
to_operator(const SnnSpace *space, double lower, double upper)
{
	double slack = space->operator_error + 1e-11;

	lower = lower > 0 ? lower : 0;
	if (space->metric->kind == SNN_METRIC_COSINE)
	{
		lower = lower * lower / 2 - slack;
		return (SnnInterval){lower > 0 ? lower : 0, upper * upper / 2 + slack};
	}

	/* Squares summed in float vanish below this, and overflow above its inverse. */
	double tiny = space->operator_error > 0 ? 1e-18 : 0;

	lower = lower * (1 - slack) - tiny;
	return (SnnInterval){lower > 0 ? lower : 0,
						 upper * tiny > 1 ? INFINITY : upper * (1 + slack) + tiny + DBL_MIN};
}

static SnnInterval
around_distance(const SnnSpace *space, double distance, double error)
{
	if (error == 0 && space->operator_error == 0)
		return (SnnInterval){distance, distance};
	return to_operator(space, distance - error, distance + error);
}

/* lengths is at least the product of the two vectors' lengths. */
static SnnInterval
around_product(const SnnSpace *space, double product, double error, double lengths)
{
	error +=
		(space->operator_error + 1e-11) * lengths + (space->operator_error > 0 ? 1e-36 : DBL_MIN);
	if (!isfinite(error) || (space->operator_error > 0 && lengths > FLT_MAX / 2))
		return (SnnInterval){-INFINITY, INFINITY};
	return (SnnInterval){-product - error, -product + error};
}

static SnnInterval
measure_whole(const SnnSpace *space, const VectorProbe *probe, SnnValue stored)
{
	SnnValue query = {probe->query, stored.size};
	const float *row = stored.data;
	double product = 0;
	double squares[2] = {0};

	switch (space->metric->kind)
	{
		case SNN_METRIC_COSINE:
			return around_distance(space, sqrt(snn_space_cost(space, stored, probe->base.route)),
								   snn_vector_error(space, stored) +
									   snn_vector_error(space, probe->base.route));
		case SNN_METRIC_INNER_PRODUCT:
			for (int j = 0; j < space->length; j++)
			{
				product += (double) row[j] * probe->query[j];
				squares[0] += (double) row[j] * row[j];
				squares[1] += (double) probe->query[j] * probe->query[j];
			}
			return around_product(space, product, 0, sqrt(squares[0] * squares[1]));
		default:
			return around_distance(space, space->metric->distance(space->metric, stored, query), 0);
	}
}

static double
l1_distance(const SnnSpace *space, const VectorProbe *probe, const SnnQuantized *row)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);
	const SnnQuantized *route = probe->base.route.data;

	if (route->error == 0 && row->error == 0 && route->low == row->low)
		return snn_bytes_l1(quantizer.simd, route->codes, row->codes, space->length);
	return snn_quantized_l1(&quantizer, row, probe->shifted);
}

/*
 * With e a row's rounding error and d its distance, the stored form is at the square root of
 * d^2 + |e|^2, give or take 2 d |e| times the share of e that lies along the line.
 */
static SnnInterval
likely_distance(const SnnSpace *space, double square, double row_error, double error, double share)
{
	double along = share * row_error;
	double middle = sqrt(square - row_error * row_error + along * along);

	error += along + ERROR_PRECISION * row_error * row_error / middle;
	return to_operator(space, middle - error, middle + error);
}

/* If this share of a row's rounding error lies along the line to the query. */
static inline SnnInterval
measure_with(const SnnSpace *space, const SnnProbe *base, SnnValue stored, double share)
{
	const VectorProbe *probe = (const VectorProbe *) base;

	if (snn_vector_is_whole(space))
		return measure_whole(space, probe, stored);

	SnnQuantizer quantizer = snn_vector_quantizer(space);
	const SnnQuantized *row = stored.data;
	double error = row->error + probe->error;
	double products[2] = {0};

	if (space->metric->kind == SNN_METRIC_L1)
		return around_distance(space, l1_distance(space, probe, row), error);
	snn_quantized_dots(&quantizer, row, probe->planes, probe->plane_count, products);

	double product = products[0] + products[1];

	if (space->metric->kind == SNN_METRIC_INNER_PRODUCT)
	{
		double query_length = (sqrt(fabs(probe->square)) + probe->error) / probe->scale;
		double row_length = sqrt(row->square) + row->error;

		error = share * query_length * row->error + row_length * probe->error / probe->scale;
		return around_product(space, product / probe->scale,
							  error + SUM_NOISE * space->length * query_length * row_length,
							  query_length * row_length);
	}

	double square = probe->square + row->square - 2 * product;
	double noise = SUM_NOISE * space->length * (probe->square + row->square);

	if (error == 0 && space->metric->kind == SNN_METRIC_L2)
		return around_distance(space, sqrt(square), 0);
	if (share < 1 && square > CLEAR_SQUARES * (error * error + noise))
		return likely_distance(space, square, row->error, probe->error, share);
	return to_operator(space, (square > noise ? sqrt(square - noise) : 0) - error,
					   sqrt(fabs(square) + noise) + error);
}

static SnnInterval
measure(const SnnSpace *space, const SnnProbe *probe, SnnValue stored)
{
	return measure_with(space, probe, stored, 1);
}

static SnnInterval
estimate(const SnnSpace *space, const SnnProbe *probe, SnnValue stored, double deviations)
{
	if (space->metric->kind == SNN_METRIC_L1)
		return snn_likely_part(space, measure(space, probe, stored), deviations);
	return measure_with(space, probe, stored, fmin(1, deviations / sqrt(space->length)));
}

/* Errors count more than once: narrow sketches are taken of restored values. */
static double
lower_bound(const SnnSpace *space, const SnnProbe *probe, double distance, double max_error)
{
	if (space->metric->kind == SNN_METRIC_INNER_PRODUCT)
		return -INFINITY;
	distance -=
		3 * (snn_vector_error(space, probe->route) + max_error) + 4 * sqrt(probe->cost_noise);
	return to_operator(space, distance * (1 - 1e-5), INFINITY).lower;
}

const SnnSpaceOps snn_vector_space = {.describe = describe,
									  .train_shape = snn_vector_train_shape,
									  .train_filter = snn_vector_train_filter,
									  .open_filter = snn_vector_open_filter,
									  .store = snn_vector_store,
									  .pack = snn_vector_pack,
									  .unpack = snn_vector_unpack,
									  .restore = snn_vector_restore,
									  .error = snn_vector_error,
									  .costs = snn_vector_costs,
									  .fill_panel = fill_panel,
									  .panel_costs = panel_costs,
									  .square = snn_vector_stored_square,
									  .slope = slope,
									  .mean = snn_vector_mean,
									  .sketch = snn_vector_sketch,
									  .prepare = prepare,
									  .aim = aim,
									  .measure = measure,
									  .estimate = estimate,
									  .score_at = score_at,
									  .lower_bound = lower_bound};
