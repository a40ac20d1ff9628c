/*
 * Sparse vectors and sets, stored as they are.  A bit of the wide sketch is the side of a random
 * hyperplane whose coordinates, 1 or -1, are hashed from their indices.  So no dense vector is ever
 * made, whatever the dimensions.  With a row's length, the bits estimate its product with a query.
 *
 * Under L1 the elements' square roots are sketched: their products are near what overlap saves.
 *
 * Under L1 and L2 a short row is near to everything, whatever its direction.  So the cost from an
 * empty centroid falls with a row's length, which makes a ball's radius tell of its shortest row.
 */
#include <float.h>

#include "core/base/random.h"
#include "core/base/select.h"
#include "core/base/vectorize.h"
#include "core/kernels/sparse.h"
#include "core/spaces/marks.h"

#define VECTOR_BITS 768
#define SET_BITS 384

/* Balls gather rows whose sketches err alike, so the best scores come earlier than the best rows.
 */
#define VECTOR_CAUTION 10
#define SET_CAUTION 4

/* For Jaccard distance, what a member costs a row, where being shared with the query earns 2. */
#define MEMBER_COST 0.5

/* pgvector sums in float, where squares vanish below this, and overflow above its inverse. */
#define TINY 1e-16

/* A radius cannot tell apart the rows that are shorter than this share of the usual. */
#define LEAST_TOTAL (1.0F / 256)

static bool
is_set(const SnnSpace *space)
{
	return space->metric->kind == SNN_METRIC_SET;
}

static void
describe(SnnSpace *space)
{
	space->wide = (SnnWideFormat){(is_set(space) ? SET_BITS : VECTOR_BITS) / 8, true};
	space->scratch_size = sizeof(float) * VECTOR_BITS;
	space->marks = space->empty_centroids = space->native = true;
	space->costs_rank = is_set(space);
	space->inexact = !is_set(space);
	space->caution = is_set(space) ? SET_CAUTION : VECTOR_CAUTION;
	space->cost_ns = 100;
}

static bool
has_distances(const SnnSpace *space, SnnValue value)
{
	return !snn_metric_is_cosine(space->metric) ||
		   snn_sparse_view(space->metric->kind, value).total > 0;
}

static bool
is_moderate(double square)
{
	return square == 0 || (square > TINY * TINY && square < 1 / (TINY * TINY));
}

/* The encoder is the rows' median total.  It is empty where lengths do not count, and in format 2.
 */
static SnnValue
train_encoder(const SnnSpace *space, const SnnHost *host, const SnnValue *stored, int count,
			  uint64_t seed)
{
	SnnMetricKind kind = space->metric->kind;

	if (!space->has_format_3 || (kind != SNN_METRIC_SPARSE_L1 && kind != SNN_METRIC_SPARSE_L2))
		return (SnnValue){"", 0};

	double *totals = host->alloc(sizeof(double) * count);

	for (int i = 0; i < count; i++)
		totals[i] = snn_sparse_view(kind, snn_unmarked(space, stored[i])).total;
	totals[0] = snn_select(totals, count, count / 2);
	return (SnnValue){totals, is_moderate(totals[0]) && totals[0] > 0 ? sizeof(double) : 0};
}

static const void *
open_encoder(const SnnSpace *space, const SnnHost *host, SnnValue bytes)
{
	double *usual = host->alloc(sizeof(double));

	if (bytes.size == sizeof(double))
		memcpy(usual, bytes.data, sizeof(double));
	return (bytes.size == 0 || *usual > 0) && is_moderate(*usual) ? usual : NULL;
}

static double
usual_total(const SnnSpace *space)
{
	return space->encoder ? *(const double *) space->encoder : 0;
}

static void
costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count, double *costs)
{
	double usual = usual_total(space);
	SnnValue own = snn_unmarked(space, stored);

	snn_marked_costs(space, stored, others, count, costs);
	for (int i = 0; usual > 0 && i < count; i++)
	{
		SnnValue other = snn_unmarked(space, others[i]);
		SnnValue row = own.size > 0 ? own : other;

		if (own.size == 0 || other.size == 0)
			costs[i] = row.size > 0
						   ? usual / (usual + snn_sparse_view(space->metric->kind, row).total)
						   : 0;
	}
}

/* What each ball's shortest row would score, if it had the centroid's direction. */
static void
weigh_marks(const SnnSpace *space, const float *radii, int count, float *scores)
{
	float usual = (float) usual_total(space);

	for (int i = 0; usual > 0 && i < count; i++)
	{
		float share = 1 / (radii[i] > FLT_EPSILON ? radii[i] : FLT_EPSILON) - 1;
		float total = usual * (share > LEAST_TOTAL ? share : LEAST_TOTAL);

		scores[i] = total + sqrtf(total) * scores[i];
	}
}

SNN_INLINE void
add_signed_loop(uint64_t key, float weight, int bits, float *sums)
{
	for (int first = 0; first < bits; first += 32)
	{
		uint32_t signs = (uint32_t) snn_mix64(key + first);

#pragma omp simd
		for (int bit = 0; bit < 32; bit++)
			sums[first + bit] += signs >> bit & 1 ? weight : -weight;
	}
}
SNN_VECTORIZE(add_signed, (uint64_t key, float weight, int bits, float *sums),
			  (key, weight, bits, sums))

/* Of the value scaled to length 1. */
static void
margins(const SnnSpace *space, SnnValue value, float *margins)
{
	SnnSparseView view = snn_sparse_view(space->metric->kind, value);
	double scale = view.total > 0 ? 1 / sqrt(view.total) : 0;

	memset(margins, 0, sizeof(float) * 8 * space->wide.bytes);
	for (int i = 0; i < view.count; i++)
	{
		double element = view.elements ? view.elements[i] : 1;

		if (space->metric->kind == SNN_METRIC_SPARSE_L1)
			element = copysign(sqrt(fabs(element)), element);
		add_signed(space->metric->simd, (uint64_t) (view.indices[i] + 1) << 32,
				   (float) (scale * element), 8 * space->wide.bytes, margins);
	}
}

/* A score is the row's squared length less twice its product.  A centroid has only a direction. */
static void
sketch(const SnnSpace *space, SnnValue centroid, const SnnValue *stored, int count,
	   SnnWideSketch *sketches, void *scratch)
{
	SnnMetricKind kind = space->metric->kind;

	snn_marked_sketch(space, centroid, stored, count, sketches, scratch);
	for (int i = 0; i < count; i++)
	{
		SnnValue value = snn_unmarked(space, stored[i]);
		double total = fmin(snn_sparse_view(kind, value).total, FLT_MAX);

		sketches[i].factor = -1;
		if (value.size == 0 || kind == SNN_METRIC_SPARSE_COSINE)
			continue;
		sketches[i].factor = (float) -sqrt(total);
		if (kind != SNN_METRIC_SPARSE_INNER_PRODUCT)
			sketches[i].offset = (float) (is_set(space) ? MEMBER_COST * total : total);
	}
}

static double
query_length(const SnnSpace *space, SnnValue query)
{
	return snn_metric_is_cosine(space->metric)
			   ? 1
			   : sqrt(snn_sparse_view(space->metric->kind, query).total);
}

/* The mean of a margin times a sign is sqrt(2 / pi) times the cosine, and its variance at most 1.
 */
static SnnProbe *
prepare(const SnnSpace *space, const SnnHost *host, SnnValue query, void *scratch)
{
	int bits = 8 * space->wide.bytes;
	double scale = 2 * query_length(space, query) * sqrt(M_PI_2) / bits;

	if (!has_distances(space, query))
		return NULL;

	SnnProbe *probe = snn_signed_probe(space, host, query, -scale, scratch);

	probe->table_noise = scale * scale * bits;
	return probe;
}

/* Under L1, a score is an estimate of a lower bound. */
static double
score_at(const SnnSpace *space, const SnnProbe *probe, double distance)
{
	double total = snn_sparse_view(space->metric->kind, probe->route).total;

	switch (space->metric->kind)
	{
		case SNN_METRIC_SPARSE_INNER_PRODUCT:
			return 2 * distance;
		case SNN_METRIC_SPARSE_COSINE:
			return 2 * (distance - 1);
		case SNN_METRIC_SPARSE_L2:
			return distance * distance - total;
		case SNN_METRIC_SPARSE_L1:
			return distance - total;
		default:
			return NAN;
	}
}

static SnnInterval
around(double middle, double error, double least)
{
	return (SnnInterval){fmax(middle - error, least), middle + error};
}

/* Rows that share nothing with the query tie exactly, and there may be any number of them. */
static SnnInterval
measure(const SnnSpace *space, const SnnProbe *probe, SnnValue stored)
{
	SnnMetricKind kind = space->metric->kind;

	if (is_set(space))
		return snn_whole_measure(space, probe, stored);

	SnnSparseView a = snn_sparse_view(kind, probe->route);
	SnnSparseView b = snn_sparse_view(kind, stored);
	SnnOverlap overlap = snn_sparse_overlap(&a, &b);
	double share = (a.count + b.count + 4) * (double) FLT_EPSILON;
	double totals = a.total + b.total;
	double noise = share * FLT_EPSILON * totals;

	if (kind == SNN_METRIC_SPARSE_INNER_PRODUCT && overlap.count == 0)
		return (SnnInterval){0, 0};
	if (!is_moderate(a.total) || !is_moderate(b.total))
		return (SnnInterval){snn_metric_is_product(space->metric) ? -INFINITY : 0, INFINITY};
	switch (kind)
	{
		case SNN_METRIC_SPARSE_INNER_PRODUCT:
			return around(-overlap.product, share * overlap.magnitude + FLT_MIN, -INFINITY);
		case SNN_METRIC_SPARSE_COSINE:
			return around(1 - overlap.product / sqrt(a.total * b.total),
						  overlap.count > 0 ? 2 * share : 0, 0);
		case SNN_METRIC_SPARSE_L1:
			return around(totals - overlap.saving, share * fabs(totals - overlap.saving) + noise,
						  0);
		default:
		{
			double square = fabs(totals - 2 * overlap.product);
			SnnInterval squares = around(square, share * square + noise + FLT_MIN, 0);

			return (SnnInterval){sqrt(squares.lower), sqrt(squares.upper)};
		}
	}
}

const SnnSpaceOps snn_sparse_space = {.describe = describe,
									  .train_encoder = train_encoder,
									  .open_encoder = open_encoder,
									  .has_distances = has_distances,
									  .costs = costs,
									  .slope = snn_whole_slope,
									  .margins = margins,
									  .weigh_marks = weigh_marks,
									  .sketch = sketch,
									  .prepare = prepare,
									  .aim = snn_marked_aim,
									  .measure = measure,
									  .score_at = score_at,
									  .lower_bound = snn_no_lower_bound};
