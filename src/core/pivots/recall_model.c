/*
 * Rows of the sample are the queries.  A neighbour's place among a query's candidates is
 * estimated by counting the reference rows that score no more than it does.
 */
#include <float.h>
#include <string.h>

#include "core/base/vectorize.h"
#include "core/pivots/recall_model.h"

#define SAMPLE_BYTES (16 << 20)
#define MIN_ROWS 512
#define MAX_ROWS 16384
#define MAX_QUERIES 2048
#define NEIGHBORS 8
#define REFERENCES SNN_RECALL_MIN_ROWS
#define TARGETS (REFERENCES + NEIGHBORS)

/* K, in reference rows.  A hit fades around it, since a hard edge gives a climb no slope. */
#define CANDIDATES 24.0F

#define QUERIES_PER_PASS 8

/* One pivot as the rows see it. */
typedef struct Cut
{
	double *sums;	/* by row: the L1 or squared L2 distance from the centre */
	float *margins; /* by row, in SnnRecallModel.unit */
} Cut;

struct SnnRecallModel
{
	const SnnTrainer *trainer;
	size_t rows; /* the first are the queries, the last the references */
	size_t queries;
	float *columns;		 /* the coordinates, by dimension and row */
	double unit;		 /* a typical distance, which keeps scores within float */
	uint32_t *neighbors; /* by query */
	float *scores;		 /* by query: those of the references, then of its neighbours */
	float *recalls;		 /* by query */
	Cut current;		 /* of the sphere in hand */
	Cut moved;
	size_t inside; /* references in that sphere */
};

static void
find_neighbors(void *context, size_t begin, size_t end, int thread)
{
	const SnnRecallModel *model = context;
	const SnnTrainer *trainer = model->trainer;
	double nearest[QUERIES_PER_PASS][NEIGHBORS];

	(void) thread;
	for (size_t i = 0; i < (size_t) QUERIES_PER_PASS * NEIGHBORS; i++)
		nearest[i / NEIGHBORS][i % NEIGHBORS] = INFINITY;
	for (size_t row = 0; row < model->rows; row++)
	{
		for (size_t query = begin; query < end; query++)
		{
			double distance = trainer->metric->distance(trainer->metric, trainer->sample[query],
														trainer->sample[row]);
			double *distances = nearest[query - begin];
			uint32_t *neighbors = model->neighbors + query * NEIGHBORS;
			int place = NEIGHBORS - 1;

			if (row == query || distance >= distances[place])
				continue;
			for (; place > 0 && distances[place - 1] > distance; place--)
			{
				distances[place] = distances[place - 1];
				neighbors[place] = neighbors[place - 1];
			}
			distances[place] = distance;
			neighbors[place] = (uint32_t) row;
		}
	}
}

static void
transpose_rows(SnnRecallModel *model)
{
	const SnnTrainer *trainer = model->trainer;

	for (size_t row = 0; row < model->rows; row++)
	{
		const float *vector = trainer->sample[row].data;
		double scale = snn_trainer_scale(trainer, row);

		trainer->host.poll();
		for (int i = 0; i < trainer->dimensions; i++)
			model->columns[i * model->rows + row] = (float) (vector[i] * scale);
		model->unit +=
			trainer->metric->distance(trainer->metric, trainer->sample[0], trainer->sample[row]);
	}
	model->unit = model->unit > 0 ? model->unit / (double) model->rows : 1;
}

SNN_INLINE void
add_coordinate_loop(const float *column, size_t rows, double value, bool l1, double *restrict sums)
{
	if (l1)
		for (size_t row = 0; row < rows; row++)
			sums[row] += fabs(column[row] - value);
	else
		for (size_t row = 0; row < rows; row++)
			sums[row] += (column[row] - value) * (column[row] - value);
}
SNN_VECTORIZE(add_coordinate,
			  (const float *column, size_t rows, double value, bool l1, double *sums),
			  (column, rows, value, l1, sums))

/* Turns the sums into margins, taking the radius from the references. */
static void
find_margins(const SnnRecallModel *model, Cut *cut, const float *center)
{
	SnnMetricKind kind = model->trainer->metric->kind;
	double references[REFERENCES];
	double factor = 1;
	double shift = 0;

	if (kind == SNN_METRIC_COSINE)
	{
		/* From the distance to the centre to the distance to its direction. */
		double square = DBL_MIN;

		for (int i = 0; i < model->trainer->dimensions; i++)
			square += (double) center[i] * center[i];
		factor = 1 / sqrt(square);
		shift = 2 - (square + 1) * factor;
	}
	memcpy(references, cut->sums + model->rows - REFERENCES, sizeof(references));

	double edge = fabs(snn_select(references, REFERENCES, model->inside) * factor + shift);
	double radius = kind == SNN_METRIC_L1 ? edge : sqrt(edge);
	double per_unit = 1 / model->unit;

	for (size_t row = 0; row < model->rows; row++)
	{
		double sum = fabs(cut->sums[row] * factor + shift);

		cut->margins[row] =
			(float) (((kind == SNN_METRIC_L1 ? sum : sqrt(sum)) - radius) * per_unit);
	}
}

static void
place_cut(const SnnRecallModel *model, Cut *cut, const float *center)
{
	const SnnMetric *metric = model->trainer->metric;

	model->trainer->host.poll();
	memset(cut->sums, 0, model->rows * sizeof(double));
	for (int i = 0; i < model->trainer->dimensions; i++)
		add_coordinate(metric->simd, model->columns + i * model->rows, model->rows, center[i],
					   metric->kind == SNN_METRIC_L1, cut->sums);
	find_margins(model, cut, center);
}

void
snn_recall_model_take(SnnRecallModel *model, const float *center, double share)
{
	model->inside = (size_t) (share * REFERENCES);
	place_cut(model, &model->current, center);
}

/* Adds a cut's bound to the scores of the targets across it, or with sign -1 takes it away. */
static void
add_cut(const SnnRecallModel *model, const Cut *cut, size_t query, float sign,
		float *restrict scores)
{
	const float *references = cut->margins + model->rows - REFERENCES;
	const uint32_t *neighbors = model->neighbors + query * NEIGHBORS;
	float margin = cut->margins[query];
	float if_outside = margin > 0 ? 0 : -sign * margin;
	float if_inside = margin > 0 ? sign * margin : 0;

	for (int i = 0; i < REFERENCES; i++)
		scores[i] += references[i] > 0 ? if_outside : if_inside;
	for (int i = 0; i < NEIGHBORS; i++)
		scores[REFERENCES + i] += cut->margins[neighbors[i]] > 0 ? if_outside : if_inside;
}

SNN_INLINE void
find_recall_loop(const float *scores, float *recall)
{
	float hits = 0;

	for (int neighbor = 0; neighbor < NEIGHBORS; neighbor++)
	{
		/* The slack keeps rows of one bucket tied, whatever rounding has done to their scores. */
		float limit = scores[REFERENCES + neighbor] + 1e-4F;
		int ahead = 0;

		for (int i = 0; i < REFERENCES; i++)
			ahead += scores[i] <= limit;
		hits += CANDIDATES * CANDIDATES / (CANDIDATES * CANDIDATES + (float) (ahead * ahead));
	}
	*recall = hits / NEIGHBORS;
}
SNN_VECTORIZE(find_recall, (const float *scores, float *recall), (scores, recall))

static float
recall_of(const SnnRecallModel *model, const float *scores)
{
	float recall;

	find_recall(model->trainer->metric->simd, scores, &recall);
	return recall;
}

double
snn_recall_model_set(SnnRecallModel *model, const SnnPivot *pivots, const double *shares)
{
	double sum = 0;

	memset(model->scores, 0, model->queries * TARGETS * sizeof(float));
	for (int bit = 0; bit < model->trainer->width; bit++)
	{
		snn_recall_model_take(model, pivots[bit].center.data, shares[bit]);
		for (size_t query = 0; query < model->queries; query++)
			add_cut(model, &model->current, query, 1, model->scores + query * TARGETS);
	}
	for (size_t query = 0; query < model->queries; query++)
	{
		model->recalls[query] = recall_of(model, model->scores + query * TARGETS);
		sum += model->recalls[query];
	}
	return sum / (double) model->queries;
}

/* What a run of queries gains by the move, in standard errors; with keep, their scores change. */
static double
replace_cut(SnnRecallModel *model, size_t first, size_t count, bool keep)
{
	double gain = 0;
	double squares = DBL_MIN;

	for (size_t i = 0; i < count; i++)
	{
		size_t query = (first + i) % model->queries;
		float scores[TARGETS];

		memcpy(scores, model->scores + query * TARGETS, sizeof(scores));
		add_cut(model, &model->current, query, -1, scores);
		add_cut(model, &model->moved, query, 1, scores);

		float recall = recall_of(model, scores);
		double change = recall - model->recalls[query];

		gain += change;
		squares += change * change;
		if (keep)
		{
			memcpy(model->scores + query * TARGETS, scores, sizeof(scores));
			model->recalls[query] = recall;
		}
	}
	return gain / sqrt(squares);
}

double
snn_recall_model_try(SnnRecallModel *model, const float *center, double first, double share)
{
	place_cut(model, &model->moved, center);
	return replace_cut(model, (size_t) (first * (double) model->queries),
					   (size_t) (share * (double) model->queries), false);
}

void
snn_recall_model_accept(SnnRecallModel *model)
{
	Cut spare = model->current;

	replace_cut(model, 0, model->queries, true);
	model->current = model->moved;
	model->moved = spare;
}

SnnRecallModel *
snn_recall_model_create(const SnnTrainer *trainer)
{
	const SnnHost *host = &trainer->host;
	SnnRecallModel *model = host->alloc(sizeof(SnnRecallModel));
	size_t rows = snn_trainer_rows(trainer, SAMPLE_BYTES, MIN_ROWS);

	/* Fewer for a wide set, all of whose spheres must be measured against them. */
	rows =
		(size_t) fmin((double) rows, fmax(MIN_ROWS, MAX_ROWS / (1 + floor(trainer->width / 64.0))));

	size_t queries = rows < MAX_QUERIES ? rows : MAX_QUERIES;

	*model = (SnnRecallModel){
		.trainer = trainer,
		.rows = rows,
		.queries = queries,
		.columns = host->alloc(rows * trainer->sample[0].size),
		.neighbors = host->alloc(queries * NEIGHBORS * sizeof(uint32_t)),
		.scores = host->alloc(queries * TARGETS * sizeof(float)),
		.recalls = host->alloc(queries * sizeof(float)),
		.current = {host->alloc(rows * sizeof(double)), host->alloc(rows * sizeof(float))},
		.moved = {host->alloc(rows * sizeof(double)), host->alloc(rows * sizeof(float))}};
	transpose_rows(model);
	snn_parallel_for(host, queries, QUERIES_PER_PASS, find_neighbors, model);
	return model;
}

void
snn_recall_model_destroy(SnnRecallModel *model)
{
	const SnnHost *host = &model->trainer->host;

	host->release(model->columns);
	host->release(model->neighbors);
	host->release(model->scores);
	host->release(model->recalls);
	host->release(model->current.sums);
	host->release(model->current.margins);
	host->release(model->moved.sums);
	host->release(model->moved.margins);
	host->release(model);
}
