/* Vectors: bounds on the distance from a query to the row behind a stored vector. */
#include <float.h>
#include <math.h>

#include "core/kernels/distance.h"
#include "core/spaces/vector_form.h"

/* From this multiple of its squared error on, a stored form's squared distance says much. */
#define CLEAR_SQUARES 3

/* A stored error is rounded up by as much as this share. */
#define ERROR_PRECISION 0.01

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
measure_whole(const SnnSpace *space, const SnnVectorProbe *probe, SnnValue stored)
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
l1_distance(const SnnSpace *space, const SnnVectorProbe *probe, const SnnQuantized *row)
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

/* For a row that skips the shift where the route does not, or the other way round. */
static SnnInterval
measure_across_shift(const SnnSpace *space, const SnnVectorProbe *probe, SnnValue stored)
{
	const SnnQuantized *row = stored.data;
	const float *shift = snn_vector_skips_shift(space, stored) ? NULL : snn_vector_shift(space);
	bool is_l1 = space->metric->kind == SNN_METRIC_L1;
	double sum = 0;

	for (int j = 0; j < space->length; j++)
	{
		double difference = row->low + (double) row->step * row->codes[j] + (shift ? shift[j] : 0) -
							probe->scale * probe->query[j];

		sum += is_l1 ? fabs(difference) : difference * difference;
	}
	return around_distance(space, is_l1 ? sum : sqrt(sum), row->error);
}

/* If this share of a row's rounding error lies along the line to the query. */
static inline SnnInterval
measure_with(const SnnSpace *space, const SnnProbe *base, SnnValue stored, double share)
{
	const SnnVectorProbe *probe = (const SnnVectorProbe *) base;

	if (snn_vector_is_whole(space))
		return measure_whole(space, probe, stored);
	if (snn_vector_skips_shift(space, stored) != snn_vector_skips_shift(space, base->route))
		return measure_across_shift(space, probe, stored);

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
							  error +
								  SNN_VECTOR_SUM_NOISE * space->length * query_length * row_length,
							  query_length * row_length);
	}

	double square = probe->square + row->square - 2 * product;
	double noise = SNN_VECTOR_SUM_NOISE * space->length * (probe->square + row->square);

	if (error == 0 && space->metric->kind == SNN_METRIC_L2)
		return around_distance(space, sqrt(square), 0);
	if (share < 1 && square > CLEAR_SQUARES * (error * error + noise))
		return likely_distance(space, square, row->error, probe->error, share);
	return to_operator(space, (square > noise ? sqrt(square - noise) : 0) - error,
					   sqrt(fabs(square) + noise) + error);
}

SnnInterval
snn_vector_measure(const SnnSpace *space, const SnnProbe *probe, SnnValue stored)
{
	return measure_with(space, probe, stored, 1);
}

SnnInterval
snn_vector_estimate(const SnnSpace *space, const SnnProbe *probe, SnnValue stored,
					double deviations)
{
	if (space->metric->kind == SNN_METRIC_L1)
		return snn_likely_part(space, snn_vector_measure(space, probe, stored), deviations);
	return measure_with(space, probe, stored, fmin(1, deviations / sqrt(space->length)));
}

/* Errors count more than once: narrow sketches are taken of restored values. */
double
snn_vector_lower_bound(const SnnSpace *space, const SnnProbe *probe, double distance,
					   double max_error)
{
	if (space->metric->kind == SNN_METRIC_INNER_PRODUCT)
		return -INFINITY;
	distance -=
		3 * (snn_vector_error(space, probe->route) + max_error) + 4 * sqrt(probe->cost_noise);
	return to_operator(space, distance * (1 - 1e-5), INFINITY).lower;
}
