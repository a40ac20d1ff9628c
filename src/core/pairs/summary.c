/* Makes the sketches or the codes of a table's rows. */
#include "core/pairs/summary.h"

#include <string.h>

/* Dimensions in a piece of work. */
#define PIECE_DIMENSIONS 131072

typedef struct Summarizer
{
	SnnPairTable *table;
	const SnnLanes *lanes;
	uint32_t first;
	int width;
	const float *matrix; /* of the word being made */
	int word;
	const uint16_t *places;
} Summarizer;

static bool
projects(const SnnPairTable *table)
{
	return table->sketched && table->join->input->metric == SNN_METRIC_COSINE;
}

size_t
snn_summary_memory(const SnnPairTable *table)
{
	return table->join->input->width * (projects(table) ? 64 * sizeof(float) : sizeof(uint16_t));
}

size_t
snn_summary_scratch(const SnnPairTable *table)
{
	return SNN_PROJECT_ROWS * sizeof(float) * table->join->input->width;
}

/* Scaled to length 1, no vector can overflow or vanish in a sum of floats. */
static void
get_direction(const SnnPairTable *table, size_t row, float *restrict direction)
{
	const SnnPairRecord *record = snn_table_record(table, row);
	const float *floats = (const float *) record->vector;
	double scale = 1 / sqrt(record->squared_length);
	int width = table->join->input->width;

	if (!table->join->input->has_floats)
		for (int i = 0; i < width; i++)
			direction[i] = (float) record->vector[i] * (float) scale;
	else if (isnormal((float) scale))
		for (int i = 0; i < width; i++)
			direction[i] = floats[i] * (float) scale;
	else
		for (int i = 0; i < width; i++)
			direction[i] = (float) (floats[i] * scale);
}

static void
encode(const float *direction, int width, int max_step, SnnCode *code)
{
	float largest = 0;
	int32_t sum = 0;
	int32_t squares = 0;
	double error = 0;

	for (int i = 0; i < width; i++)
		largest = fabsf(direction[i]) > largest ? fabsf(direction[i]) : largest;

	float steps_per_unit = (float) max_step / largest;

	for (int i = 0; i < width; i++)
	{
		int step = (int) (direction[i] * steps_per_unit + 128.5F) - 128;

		code->steps[i] = (int8_t) step;
		sum += step;
		squares += step * step;
	}
	code->sum = sum;
	code->scale = (float) (1 / sqrt(squares));
	for (int i = 0; i < width; i++)
	{
		double difference = direction[i] - (double) code->scale * code->steps[i];

		error += difference * difference;
	}
	/* The margin is for the rounding of the direction and of the scale. */
	code->error = (float) (sqrt(error / 2) + 1e-6);
}

static void
encode_rows(void *context, size_t begin, size_t end, int thread)
{
	const Summarizer *work = context;
	float *direction = work->lanes->lane[thread]->scratch;

	for (size_t row = work->first + begin; row < work->first + end; row++)
	{
		get_direction(work->table, row, direction);
		encode(direction, work->width, work->table->kernels.max_step,
			   snn_table_at(work->table, SNN_PART_SUMMARY, row));
	}
}

static void
project_rows(void *context, size_t begin, size_t end, int thread)
{
	const Summarizer *work = context;
	const SnnPairTable *table = work->table;
	float *directions = work->lanes->lane[thread]->scratch;
	int bits = table->shape.length - 64 * (work->word % table->chunk_words);
	uint64_t mask = bits < 64 ? (UINT64_C(1) << bits) - 1 : UINT64_MAX;

	for (size_t i = begin; i < end; i += SNN_PROJECT_ROWS)
	{
		uint64_t signs[SNN_PROJECT_ROWS];

		for (size_t r = 0; r < SNN_PROJECT_ROWS; r++)
			get_direction(table, work->first + (i + r < end ? i + r : i),
						  directions + r * work->width);
		table->kernels.project(directions, work->matrix, work->width, signs);
		for (size_t r = 0; r < SNN_PROJECT_ROWS && i + r < end; r++)
			snn_table_sketch(table, work->first + i + r)[work->word] = signs[r] & mask;
	}
}

/*
 * The bound needs every bit to have an independent Gaussian hyperplane through the origin, so the
 * vectors are not centred.  Each block draws the same hyperplanes again, 64 at a time.
 */
static void
project(Summarizer *work, const SnnHost *host, size_t rows, size_t grain)
{
	const SnnPairTable *table = work->table;
	float *matrix = host->alloc(snn_summary_memory(table));

	work->matrix = matrix;
	for (work->word = 0; work->word < table->shape.chunks * table->chunk_words; work->word++)
	{
		SnnRandom random = snn_random_stream(table->join->seed, work->word);

		for (int i = 0; i < 64 * work->width; i++)
			matrix[i] = (float) snn_random_normal(&random);
		snn_parallel_for(host, rows, grain, project_rows, work);
	}
	host->release(matrix);
}

static void
shuffle_rows(void *context, size_t begin, size_t end, int thread)
{
	const Summarizer *work = context;
	uint8_t before[SNN_PAIRS_MAX_LENGTH / 8];
	size_t size = work->table->row_size[SNN_PART_SUMMARY];

	for (size_t row = work->first + begin; row < work->first + end; row++)
	{
		uint64_t *words = snn_table_sketch(work->table, row);

		memcpy(before, words, size);
		memset(words, 0, size);
		for (int bit = 0; bit < work->width; bit++)
			words[work->places[bit] / 64] |= (uint64_t) (before[bit / 8] >> bit % 8 & 1)
											 << work->places[bit] % 64;
	}
}

/*
 * A user's sketches may have a run of bits that hardly vary, and a block of them would split no
 * class.  Shuffling the bits spreads those over all blocks and changes no distance.
 */
static void
shuffle_bits(Summarizer *work, const SnnHost *host, size_t rows, size_t grain)
{
	uint16_t *places = host->alloc(snn_summary_memory(work->table));
	SnnRandom random = snn_random_stream(work->table->join->seed, 0);

	for (int bit = 0; bit < work->width; bit++)
	{
		uint64_t other = snn_random_below(&random, bit + 1);

		places[bit] = places[other];
		places[other] = (uint16_t) bit;
	}
	work->places = places;
	snn_parallel_for(host, rows, grain, shuffle_rows, work);
	host->release(places);
}

void
snn_summarize(SnnPairTable *table, const SnnLanes *lanes, uint32_t first)
{
	Summarizer work = {
		.table = table, .lanes = lanes, .first = first, .width = table->join->input->width};
	size_t rows = table->count - first;
	size_t grain = PIECE_DIMENSIONS / (work.width + 16);

	if (projects(table))
		project(&work, &lanes->host, rows, grain);
	else if (table->sketched)
		shuffle_bits(&work, &lanes->host, rows, grain);
	else if (table->join->input->metric == SNN_METRIC_COSINE)
		snn_parallel_for(&lanes->host, rows, grain, encode_rows, &work);
}
