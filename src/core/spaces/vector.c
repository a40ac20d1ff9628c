/* The vector space: its sizes, its operations, and the probes that it makes of queries. */
#include <math.h>
#include <string.h>

#include "core/kernels/packed.h"
#include "core/kernels/quantized_panel.h"
#include "core/spaces/vector_form.h"

/* Where bits are spared, a wide sketch has two in three of the signs past so many. */
#define ALL_SIGNS 384

/* The share of a ball's radius by which its best row is taken to lie towards the query. */
#define RADIUS_SHARE 0.25

/* Within so many rounding errors of the query, stored distances are mostly those errors. */
#define BLURRED_ERRORS 10

/* The kernel's panel follows it.  That knows nothing of the shift, which some values may skip. */
typedef struct PanelHead
{
	SnnValue values[SNN_PANEL_VALUES];
	int count;
	int unshifted;
} PanelHead;

/* Long vectors repeat themselves, so more rows on a page are worth more than their last signs. */
static int
wide_bytes(const SnnSpace *space)
{
	int bits = snn_vector_padded(space);

	if (space->spared_bits && bits > ALL_SIGNS)
		bits -= (bits - ALL_SIGNS) / 3 / 32 * 32;
	return bits / 8 < SNN_MAX_WIDE_BYTES ? bits / 8 : SNN_MAX_WIDE_BYTES;
}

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
	space->shift_size = whole ? 0 : sizeof(double) + sizeof(float) * space->length;
	space->scratch_size = 3 * sizeof(float) * padded;
	space->wide.bytes = wide_bytes(space);
	space->wide.has_factors = true;
	space->costs_rank = kind == SNN_METRIC_L2 || kind == SNN_METRIC_COSINE;
	space->panel_size = whole ? 0 : snn_quantized_panel_size(&quantizer);
	space->panel_size += space->panel_size > 0 ? sizeof(PanelHead) : 0;
	space->native = space->squared_costs = space->inexact = space->rounds = true;
	space->cost_ns = (3 + space->length / 128.0) * (space->costs_rank && !whole ? 1 : 4);
}

static void
fill_panel(const SnnSpace *space, const SnnValue *stored, int count, void *panel)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);
	PanelHead *head = panel;

	memcpy(head->values, stored, sizeof(SnnValue) * count);
	head->count = count;
	head->unshifted = 0;
	for (int i = 0; i < count; i++)
		head->unshifted += snn_vector_skips_shift(space, stored[i]);
	snn_quantized_panel_fill(&quantizer, stored, count, head + 1);
}

static void
panel_costs(const SnnSpace *space, const void *panel, SnnValue stored, double *costs)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);
	const PanelHead *head = panel;

	if (head->unshifted == (snn_vector_skips_shift(space, stored) ? head->count : 0))
		snn_quantized_panel_costs(&quantizer, head + 1, stored.data, costs);
	else
		snn_vector_costs(space, stored, head->values, head->count, costs);
}

/* Across the plane between two centroids, squared distances differ by twice their distance. */
static double
slope(double cost_between_centroids)
{
	return cost_between_centroids > 0 ? 0.5 / sqrt(cost_between_centroids) : 0;
}

/* The length of a query does not matter to inner product; it steers best from among the winners. */
static double
query_scale(const SnnSpace *space, const float *query)
{
	if (space->metric->kind != SNN_METRIC_INNER_PRODUCT || !space->encoder)
		return snn_vector_unit_scale(space, query);

	SnnQuantizer quantizer = snn_vector_quantizer(space);
	double scale = snn_vector_reach(space) / sqrt(snn_vector_square(&quantizer, query));

	return scale > 0 && isfinite(scale) ? scale : 1;
}

/* residual holds what quantizing the route left over. */
static void
refine(const SnnSpace *space, const SnnHost *host, SnnVectorProbe *probe, double *residual)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);
	const SnnQuantized *route = probe->base.route.data;

	probe->planes[probe->plane_count++] = probe->base.route;
	probe->square = route->square;
	probe->base.cost_noise = SNN_VECTOR_SUM_NOISE * space->length * route->square;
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

/* The common measure is the distance under inner product, and else the squared Euclidean one. */
static void
set_score_unit(const SnnSpace *space, SnnVectorProbe *probe)
{
	SnnProbe *base = &probe->base;

	base->score_unit = space->metric->kind == SNN_METRIC_L1 ? 0 : base->base_scale;
	if (space->metric->kind != SNN_METRIC_INNER_PRODUCT)
		return;
	base->score_origin = base->base_scale * snn_vector_stored_square(space, base->route);
	base->score_unit *= 2 * probe->scale;
}

/* An error moves a score by twice its product with the query, or with the way to the row. */
static void
set_rounding(const SnnSpace *space, SnnProbe *probe)
{
	double error = snn_vector_error(space, probe->route);
	double weight = 4 * probe->base_scale / space->length;

	if (space->metric->kind == SNN_METRIC_L1)
		return;
	probe->route_square = error * error;
	probe->error_square = 1 << 2 * space->spared_bits;
	if (space->metric->kind == SNN_METRIC_INNER_PRODUCT)
		probe->rounding =
			weight * probe->base_scale * snn_vector_stored_square(space, probe->route);
	else
		probe->rounding_by_base = weight;
}

static SnnProbe *
prepare(const SnnSpace *space, const SnnHost *host, SnnValue query, void *scratch)
{
	double scale = query_scale(space, query.data);

	if (scale == 0)
		return NULL;

	SnnVectorProbe *probe = host->alloc(sizeof(SnnVectorProbe));
	void *route = host->alloc(space->stored_size);

	*probe = (SnnVectorProbe){
		.base.route = {route, space->stored_size}, .query = query.data, .scale = scale};
	snn_vector_store_scaled(space, query.data, scale, route, scratch);
	if (!snn_vector_is_whole(space))
		refine(space, host, probe, scratch);
	if (space->encoder)
	{
		probe->base.scorer = snn_space_scorer(space, host);
		snn_vector_fill_scorer(space, &probe->base, scratch);
		set_score_unit(space, probe);
		set_rounding(space, &probe->base);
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

	if (space->encoder && space->metric->kind != SNN_METRIC_INNER_PRODUCT)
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
										2 * ((const SnnVectorProbe *) probe)->scale * distance);
		case SNN_METRIC_COSINE:
			distance = sqrt(2 * fabs(distance));
			break;
		default:
			break;
	}
	distance += distance < BLURRED_ERRORS * error ? 2 * error : 0;
	return probe->base_scale * distance * distance;
}

const SnnSpaceOps snn_vector_space = {.describe = describe,
									  .train_shift = snn_vector_train_shift,
									  .train_encoder = snn_vector_train_encoder,
									  .open_encoder = snn_vector_open_encoder,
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
									  .origin_suits = snn_vector_origin_suits,
									  .fill_scorer = snn_vector_fill_scorer,
									  .prepare = prepare,
									  .aim = aim,
									  .measure = snn_vector_measure,
									  .estimate = snn_vector_estimate,
									  .score_at = score_at,
									  .lower_bound = snn_vector_lower_bound};
