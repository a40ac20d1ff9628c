/*
 * Principal spheres.  A centre lies so far out along a principal axis of the sample that its sphere
 * cuts the data almost as a plane would.  The axes come from orthogonal iteration, which needs
 * no covariance matrix and so suits any number of dimensions.
 */
#include <float.h>

#include "core/pivots/trainer.h"

/* A centre's distance from the mean, in root-mean-square distances of the rows from it. */
#define REACH 20

/* An L1 sphere is flat only in the coordinates in which its centre lies beyond the data. */
#define L1_REACH 500

#define MAX_AXES 128
#define MATRIX_BYTES (16 << 20)
#define MATRIX_MIN_ROWS 256

/* Iterations stop early after about this many multiplications. */
#define WORK 2e9
#define MIN_ITERATIONS 4
#define MAX_ITERATIONS 24

/* Axes that share one pass over the rows. */
#define AXES_PER_PASS 4

/* An axis whose variance is below this share of the first's holds only rounding noise. */
#define NEGLIGIBLE 1e-5

/* Fixed lanes let the compiler use SIMD without changing any sum. */
#define LANES 16

typedef struct Principal
{
	const SnnTrainer *trainer;
	size_t stride; /* the dimensions, padded with zeros to whole lanes */
	size_t rows;
	double *mean;
	double radius;
	float *matrix; /* the rows less the mean, in radii */
	float *axes;
	float *products;
} Principal;

static inline float
dot(const float *a, const float *b, size_t stride)
{
	float lanes[LANES] = {0};
	float sum = 0;

	for (size_t i = 0; i < stride; i += LANES)
		for (int lane = 0; lane < LANES; lane++)
			lanes[lane] += a[i + lane] * b[i + lane];
	for (int lane = 0; lane < LANES; lane++)
		sum += lanes[lane];
	return sum;
}

static inline void
add_multiple(float *restrict sum, float factor, const float *restrict vector, size_t stride)
{
	for (size_t i = 0; i < stride; i++)
		sum[i] += factor * vector[i];
}

static void
center_rows(Principal *state)
{
	const SnnTrainer *trainer = state->trainer;
	double square = 0;

	/* The mean, then the radius, then the matrix; in double, which no float can overflow. */
	for (int pass = 0; pass < 3; pass++)
	{
		trainer->host.poll();
		for (size_t row = 0; row < state->rows; row++)
		{
			const float *vector = trainer->sample[row].data;
			double scale = snn_trainer_scale(trainer, row);

			for (int i = 0; i < trainer->dimensions; i++)
			{
				double offset = vector[i] * scale - state->mean[i];

				if (pass == 0)
					state->mean[i] += offset / (double) (row + 1);
				else if (pass == 1)
					square += offset * offset;
				else
					state->matrix[row * state->stride + i] = (float) (offset / state->radius);
			}
		}
		state->radius = square > 0 ? sqrt(square / (double) state->rows) : 1;
	}
}

static void
multiply_by_covariance(void *context, size_t begin, size_t end, int thread)
{
	const Principal *state = context;
	size_t stride = state->stride;

	(void) thread;
	for (size_t i = begin * stride; i < end * stride; i++)
		state->products[i] = 0;
	for (const float *row = state->matrix; row < state->matrix + state->rows * stride;
		 row += stride)
		for (size_t axis = begin; axis < end; axis++)
			add_multiple(state->products + axis * stride,
						 dot(row, state->axes + axis * stride, stride), row, stride);
}

/* Makes the products orthonormal and the new axes.  Returns how many were independent. */
static int
adopt_products(Principal *state, int count)
{
	size_t stride = state->stride;
	double first = 0;
	int kept = 0;

	for (int candidate = 0; candidate < count; candidate++)
	{
		float *vector = state->products + candidate * stride;

		state->trainer->host.poll();

		/* A second round removes what rounding left of the earlier axes. */
		for (int round = 0; round < 2; round++)
			for (const float *axis = state->axes; axis < state->axes + kept * stride;
				 axis += stride)
				add_multiple(vector, -dot(vector, axis, stride), axis, stride);

		double length = sqrt((double) dot(vector, vector, stride));

		if (length <= NEGLIGIBLE * first)
			continue;
		first = fmax(first, length);
		for (size_t i = 0; i < stride; i++)
			state->axes[kept * stride + i] = (float) (vector[i] / length);
		kept++;
	}
	return kept;
}

static void
draw_direction(const Principal *state, SnnRandom *random, float *direction)
{
	for (int i = 0; i < state->trainer->dimensions; i++)
		direction[i] = (float) snn_random_normal(random);
}

/* Returns how many axes have any variance. */
static int
find_axes(Principal *state, int count, SnnRandom *random)
{
	double iterations = WORK / (2.0 * (double) (state->rows * state->stride) * count);

	iterations = fmin(fmax(iterations, MIN_ITERATIONS), MAX_ITERATIONS);
	for (int axis = 0; axis < count; axis++)
		draw_direction(state, random, state->products + axis * state->stride);
	count = adopt_products(state, count);
	for (int iteration = 0; iteration < (int) iterations; iteration++)
	{
		snn_parallel_for(&state->trainer->host, count, AXES_PER_PASS, multiply_by_covariance,
						 state);
		count = adopt_products(state, count);
	}
	return count;
}

/* Wide sketches are compared by Hamming distance, which wants equal variance in every bit. */
static int
rotate_axes(Principal *state, int count, SnnRandom *random)
{
	size_t stride = state->stride;

	for (int mixed = 0; mixed < count; mixed++)
	{
		float *product = state->products + mixed * stride;

		state->trainer->host.poll();
		for (size_t i = 0; i < stride; i++)
			product[i] = 0;
		for (int axis = 0; axis < count; axis++)
			add_multiple(product, (float) snn_random_normal(random), state->axes + axis * stride,
						 stride);
	}
	return adopt_products(state, count);
}

static SnnValue
center_along(const Principal *state, const float *direction)
{
	const SnnTrainer *trainer = state->trainer;
	float *center = trainer->host.alloc(trainer->sample[0].size);
	double radii = trainer->metric->kind == SNN_METRIC_L1 ? L1_REACH : REACH;
	double reach = radii * state->radius / sqrt((double) dot(direction, direction, state->stride));

	/* Among unit vectors a sphere is a plane, and its centre is just a direction. */
	for (int i = 0; i < trainer->dimensions; i++)
		center[i] =
			trainer->metric->kind == SNN_METRIC_COSINE
				? direction[i]
				: (float) fmax(-FLT_MAX, fmin(state->mean[i] + reach * direction[i], FLT_MAX));
	return (SnnValue){center, trainer->sample[0].size};
}

/* A narrow set with more bits than axes is a grid: it cuts an axis into equal shares. */
static double
grid_share(int bit, int width, int axes)
{
	int cuts = (width - bit % axes + axes - 1) / axes;
	int cut = bit / axes;

	return (cut + 1.0) / (cuts + 1);
}

/*
 * A wide set's bits beyond the axes take random directions.  In few dimensions, cuts that all
 * pass through the middle make few cells, so these are moved off it by steps of the golden ratio.
 */
static double
scattered_share(int bit, int axes)
{
	double step = fmod(bit * 0.6180339887498949, 1);

	return bit < axes ? 0.5 : 0.5 + (step - 0.5) * fmin(0.9, 3.0 / (axes + 1));
}

void
snn_place_principal(const SnnTrainer *trainer, SnnPivot *pivots, double *shares)
{
	const SnnHost *host = &trainer->host;
	SnnRandom random = snn_random_stream(trainer->seed, 0);
	size_t stride = ((size_t) trainer->dimensions + LANES - 1) / LANES * LANES;
	size_t rows =
		snn_trainer_rows(trainer, MATRIX_BYTES / stride * trainer->dimensions, MATRIX_MIN_ROWS);
	int axes = (int) fmin(fmin(trainer->width, trainer->dimensions), MAX_AXES);
	Principal state = {.trainer = trainer,
					   .stride = stride,
					   .rows = rows,
					   .mean = host->alloc(stride * sizeof(double)),
					   .matrix = host->alloc(rows * stride * sizeof(float)),
					   .axes = host->alloc(axes * stride * sizeof(float)),
					   .products = host->alloc(axes * stride * sizeof(float))};

	center_rows(&state);
	axes = find_axes(&state, axes, &random);

	bool grid = trainer->width <= SNN_MAX_NARROW_BITS && axes > 0;

	if (!grid)
		axes = rotate_axes(&state, axes, &random);
	for (int bit = 0; bit < trainer->width; bit++)
	{
		bool on_axis = grid || bit < axes;

		host->poll();
		if (!on_axis)
			draw_direction(&state, &random, state.products);
		pivots[bit].center =
			center_along(&state, on_axis ? state.axes + bit % axes * stride : state.products);
		shares[bit] = grid ? grid_share(bit, trainer->width, axes) : scattered_share(bit, axes);
	}
	host->release(state.mean);
	host->release(state.matrix);
	host->release(state.axes);
	host->release(state.products);
}

void
snn_train_principal(const SnnTrainer *trainer, SnnPivot *pivots)
{
	double *shares = trainer->host.alloc(trainer->width * sizeof(double));

	snn_place_principal(trainer, pivots, shares);
	snn_trainer_fit_radii(trainer, pivots, shares);
	trainer->host.release(shares);
}
