/*
 * Lists of vectors under MaxSim.  Rows that match a query vector by vector also tend to have its
 * mean, so the wide sketch is the signs of the rotated mean, taken around that of all rows.
 */
#include "core/kernels/maxsim.h"

#include <float.h>

#include "core/kernels/rotation.h"
#include "core/spaces/marks.h"

#define WIDE_BITS 1024
#define BATCH 32

typedef struct StoredFilter
{
	uint64_t seed;
	float origin[];
} StoredFilter;

typedef struct Filter
{
	const StoredFilter *stored;
	SnnRotation rotation;
} Filter;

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
	space->marks = space->empty_centres = space->inexact = space->rounds = true;
	space->costs_rank = false;
	space->cost_ns = 20000;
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
stored_filter_size(const SnnSpace *space)
{
	return sizeof(StoredFilter) + sizeof(float) * space->length;
}

static SnnValue
train_filter(const SnnSpace *space, const SnnHost *host, const SnnValue *stored, int count,
			 uint64_t seed)
{
	StoredFilter *filter =
		memset(host->alloc(stored_filter_size(space)), 0, stored_filter_size(space));

	filter->seed = seed;
	for (int i = 0; i < count; i++)
		add_mean(space, stored[i], 1.0 / count, filter->origin);
	return (SnnValue){filter, stored_filter_size(space)};
}

static const void *
open_filter(const SnnSpace *space, const SnnHost *host, SnnValue bytes)
{
	if (bytes.size != stored_filter_size(space))
		return NULL;

	Filter *filter = host->alloc(sizeof(Filter));

	filter->stored = bytes.data;
	filter->rotation = snn_rotation_create(host, rotated_length(space), filter->stored->seed);
	return filter;
}

static void
margins(const SnnSpace *space, SnnValue list, float *margins)
{
	const Filter *filter = space->filter;

	for (int j = 0; j < filter->rotation.length; j++)
		margins[j] = j < space->length ? -filter->stored->origin[j] : 0;
	add_mean(space, list, 1, margins);
	snn_rotate(space->metric->simd, &filter->rotation, margins);
}

/* Only marks say where a row belongs. */
static void
costs(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count, double *costs)
{
	memset(costs, 0, sizeof(double) * count);
}

/* Bounds on the best product of a vector with any of a list. */
static SnnInterval
best_product(const SnnSpace *space, const SnnQuantized *vector, SnnValue list)
{
	SnnQuantizer quantizer = {space->metric->simd, space->length};
	int count = snn_list_count(list, space->length);
	double length = sqrt(vector->square) + vector->error;
	double best = -INFINITY;
	double error = 0;
	double square = 0;

	for (int first = 0; first < count; first += BATCH)
	{
		int size = count - first < BATCH ? count - first : BATCH;
		SnnValue others[BATCH];
		double products[BATCH];

		for (int i = 0; i < size; i++)
			others[i].data = snn_list_vector(list, space->length, first + i);
		snn_quantized_dots(&quantizer, vector, others, size, products);
		for (int i = 0; i < size; i++)
		{
			const SnnQuantized *other = others[i].data;

			best = products[i] > best ? products[i] : best;
			error = other->error > error ? other->error : error;
			square = other->square > square ? other->square : square;
		}
	}
	error = length * error + sqrt(square) * (vector->error + FLT_EPSILON * length);
	return (SnnInterval){best - error, best + error};
}

static SnnInterval
measure(const SnnSpace *space, const SnnProbe *probe, SnnValue stored)
{
	SnnInterval distance = {0, 0};

	for (int i = 0; i < snn_list_count(probe->route, space->length); i++)
	{
		SnnInterval best =
			best_product(space, snn_list_vector(probe->route, space->length, i), stored);

		distance.lower -= best.upper;
		distance.upper -= best.lower;
	}
	return isfinite(distance.upper - distance.lower) ? distance
													 : (SnnInterval){-INFINITY, INFINITY};
}

const SnnSpaceOps snn_maxsim_space = {.describe = describe,
									  .train_filter = train_filter,
									  .open_filter = open_filter,
									  .costs = costs,
									  .slope = snn_whole_slope,
									  .margins = margins,
									  .sketch = snn_marked_sketch,
									  .prepare = snn_marked_prepare,
									  .aim = snn_marked_aim,
									  .measure = measure,
									  .lower_bound = snn_no_lower_bound};
