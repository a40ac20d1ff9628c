/* Centroids come from a few rounds of k-means on a sample, which waits on the spill tape. */
#include "core/pairs/centroids.h"

#include "core/pairs/buckets.h"
#include "core/pairs/code.h"

/* Times the root of the rows.  Ranking so many takes less than the visits that they save. */
#define BUCKETS_BY_ROOT 4
#define LEAST_BUCKET_ROWS 100
#define SAMPLE_A_BUCKET 24
#define ROUNDS 4
#define ROWS_AT_ONCE 2048

typedef struct Training
{
	float *sums; /* by bucket and dimension */
	uint32_t *sizes;
	float *point;
	SnnCode *code;
	uint64_t seen;
	bool starting;
} Training;

typedef struct Gathering
{
	uint64_t *places; /* by bucket */
	uint64_t seen;
} Gathering;

static size_t
lasting_memory(const SnnPairTable *layout, int count)
{
	return snn_panels_memory(layout, count) + (snn_count_lists(count) + 2) * sizeof(size_t);
}

static size_t
training_memory(const SnnPairTable *layout, int count)
{
	return (count + (size_t) 2) * sizeof(float) * (layout->join->input->width + 4);
}

void
snn_buckets_rank_rows(const SnnPairJoin *join, const SnnPairInput *input, SnnBlockDone take,
					  void *context)
{
	SnnPairTable layout = snn_table_layout(join, NULL);
	size_t rows = snn_workspace_rows(&layout, ROWS_AT_ONCE);
	SnnPairReader reader = snn_pair_reader(input, input->count, 0);
	SnnPairWorkspace workspace;

	snn_workspace_open(&workspace, &layout, rows);
	while (reader.picker.wanted > 0)
	{
		snn_workspace_load(&workspace, &reader, 0, rows);
		take(context, &workspace.table, workspace.table.count);
	}
	snn_workspace_close(&workspace);
}

/* The first centroids are rows from all along the sample. */
static void
add_to_means(void *context, SnnPairTable *table, uint32_t rows)
{
	Training *training = context;
	const SnnPairInput *input = table->join->input;

	for (uint32_t row = 0; row < rows; row++, training->seen++)
	{
		size_t bucket =
			training->starting ? training->seen / SAMPLE_A_BUCKET : *snn_table_buckets(table, row);
		float *sum = training->sums + bucket * input->width;

		if (training->starting && training->sizes[bucket] > 0)
			continue;
		snn_row_point(table, row, snn_point_unit(input), training->point);
		for (int i = 0; i < input->width; i++)
			sum[i] += training->point[i];
		training->sizes[bucket]++;
	}
}

/* A bucket with no rows keeps its centroid. */
static void
move_centroids(const SnnPairTable *layout, Training *training)
{
	SnnPairBuckets *buckets = layout->join->buckets;
	int width = layout->join->input->width;

	buckets->crowd = 0;
	for (int bucket = 0; bucket < buckets->count; bucket++)
	{
		float *sum = training->sums + (size_t) bucket * width;
		double size = training->sizes[bucket];
		double square = 0;

		for (int i = 0; i < width; i++)
			square += (double) sum[i] * sum[i];

		double divisor =
			layout->join->input->metric == SNN_METRIC_COSINE && square > 0 ? sqrt(square) : size;

		if (size == 0)
			continue;
		for (int i = 0; i < width; i++)
			training->point[i] = (float) (sum[i] / divisor);
		snn_code_point(layout, training->point, training->code);
		snn_panels_put(layout, buckets->panels, bucket, training->code);
		buckets->crowd += pow(size / (double) training->seen, 2);
		memset(sum, 0, width * sizeof(float));
		training->sizes[bucket] = 0;
	}
}

static void
train(const SnnPairJoin *join, const SnnPairTable *layout)
{
	const SnnHost *host = join->host;
	size_t count = join->buckets->count;
	size_t bytes = join->input->width * sizeof(float);
	SnnPairInput sample = snn_pair_input_like(join->input, join->spill, 0);
	SnnPairReader reader = snn_pair_reader(join->input, count * SAMPLE_A_BUCKET, join->seed + 1);
	Training training = {host->alloc(count * bytes), host->alloc(count * sizeof(uint32_t)),
						 host->alloc(bytes), host->alloc(layout->row_size[SNN_PART_SUMMARY])};
	int64_t id;

	while (snn_pair_reader_next(&reader, &id, training.point))
	{
		host->poll();
		snn_pair_input_add_again(&sample, id, training.point);
	}
	for (int round = 0; round <= ROUNDS; round++)
	{
		SnnPairJoin reading = *join;

		training.starting = round == 0;
		training.seen = 0;
		reading.buckets = training.starting ? NULL : join->buckets;
		snn_buckets_rank_rows(&reading, &sample, add_to_means, &training);
		move_centroids(layout, &training);
	}
	host->release(training.sums);
	host->release(training.sizes);
	host->release(training.point);
	host->release(training.code);
}

bool
snn_buckets_open(SnnPairJoin *join, SnnPairBuckets *buckets)
{
	double rows = (double) join->input->count;
	int count =
		(int) fmin(fmin(BUCKETS_BY_ROOT * sqrt(rows), rows / LEAST_BUCKET_ROWS), SNN_MAX_BUCKETS);
	SnnPairJoin training = *join;

	*buckets = (SnnPairBuckets){.visited = 1};
	training.buckets = buckets;

	SnnPairTable layout = snn_table_layout(&training, NULL);

	while (count > 1 &&
		   lasting_memory(&layout, count) + training_memory(&layout, count) > join->memory / 2)
		count = count * 7 / 8;
	if (count < 2)
		return false;
	buckets->count = count;
	training.memory -= lasting_memory(&layout, count) + training_memory(&layout, count);
	if (snn_workspace_rows(&layout, 1) == 0)
		return false;
	buckets->panels = join->host->alloc(snn_panels_memory(&layout, count));
	buckets->starts = join->host->alloc((snn_count_lists(count) + 2) * sizeof(size_t));
	train(&training, &layout);
	join->buckets = buckets;
	join->memory -= lasting_memory(&layout, count);
	return true;
}

void
snn_buckets_close(SnnPairJoin *join)
{
	SnnPairTable layout = snn_table_layout(join, NULL);

	join->memory += lasting_memory(&layout, join->buckets->count);
	join->host->release(join->buckets->panels);
	join->host->release(join->buckets->starts);
	join->buckets = NULL;
}

static void
note_buckets(void *context, SnnPairTable *table, uint32_t rows)
{
	Gathering *gathering = context;
	SnnTape *tape = table->join->spill;

	tape->write(tape, gathering->seen * sizeof(uint16_t), snn_table_buckets(table, 0),
				rows * sizeof(uint16_t));
	for (uint32_t row = 0; row < rows; row++)
		gathering->places[*snn_table_buckets(table, row) + 1]++;
	gathering->seen += rows;
}

SnnPairInput
snn_buckets_gather(const SnnPairJoin *join)
{
	const SnnPairInput *input = join->input;
	SnnPairInput gathered = snn_pair_input_like(input, input->tape, input->end);
	SnnPairReader reader = snn_pair_reader(input, input->count, 0);
	SnnPairBuckets nearest = *join->buckets;
	SnnPairJoin ranking = *join;
	size_t size = (nearest.count + 1) * sizeof(uint64_t);
	Gathering gathering = {join->host->alloc(size)};
	int64_t id;

	nearest.visited = 1;
	ranking.buckets = &nearest;
	ranking.memory -= size;
	snn_buckets_rank_rows(&ranking, input, note_buckets, &gathering);
	for (int bucket = 0; bucket < nearest.count; bucket++)
		gathering.places[bucket + 1] += gathering.places[bucket];

	void *value = join->host->alloc(snn_pair_value_size(input));

	/* A tape has no holes. */
	while (gathered.count < input->count)
	{
		join->host->poll();
		snn_pair_input_add_again(&gathered, 0, value);
	}
	for (uint64_t row = 0; snn_pair_reader_next(&reader, &id, value); row++)
	{
		uint16_t bucket;

		join->host->poll();
		join->spill->read(join->spill, row * sizeof(bucket), &bucket, sizeof(bucket));
		snn_pair_input_put(&gathered, gathering.places[bucket]++, id, value);
	}
	join->host->release(value);
	join->host->release(gathering.places);
	return gathered;
}
