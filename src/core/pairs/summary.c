/* Makes the sketches or the codes of a table's rows. */
#include "core/pairs/summary.h"

#include <string.h>

#include "core/pairs/buckets.h"
#include "core/pairs/code.h"

/* Dimensions in a piece of work. */
#define PIECE_DIMENSIONS 131072

typedef struct Summarizer
{
	SnnPairTable *table;
	const SnnLanes *lanes;
	uint32_t first;
	int width;
	const float *matrix; /* of the word being made */
	const float *shifts;
	int word;
	const uint16_t *places;
} Summarizer;

static bool
projects(const SnnPairTable *table)
{
	return table->sketched && table->join->input->metric != SNN_METRIC_HAMMING;
}

size_t
snn_summary_memory(const SnnPairTable *table)
{
	return table->join->input->width * (projects(table) ? 64 * sizeof(float) : sizeof(uint16_t));
}

size_t
snn_summary_scratch(const SnnPairTable *table)
{
	size_t points = SNN_PROJECT_ROWS * sizeof(float) * table->join->input->width;

	return points + (table->join->buckets ? snn_ranking_scratch(table->join->buckets) : 0);
}

static void
encode_rows(void *context, size_t begin, size_t end, int thread)
{
	const Summarizer *work = context;
	const SnnPairTable *table = work->table;
	void *scratch = work->lanes->lane[thread]->scratch;

	for (size_t row = work->first + begin; row < work->first + end; row++)
	{
		snn_row_point(table, row, snn_point_unit(table->join->input), scratch);
		snn_code_point(table, scratch, snn_table_code(table, row));
	}
	if (table->join->buckets)
		snn_rank_buckets(table, work->first + begin, work->first + end, scratch);
}

static void
project_rows(void *context, size_t begin, size_t end, int thread)
{
	const Summarizer *work = context;
	const SnnPairTable *table = work->table;
	float *directions = work->lanes->lane[thread]->scratch;
	int bits = table->scheme.length - 64 * (work->word % table->chunk_words);
	uint64_t mask = bits < 64 ? (UINT64_C(1) << bits) - 1 : UINT64_MAX;

	for (size_t i = begin; i < end; i += SNN_PROJECT_ROWS)
	{
		uint64_t signs[SNN_PROJECT_ROWS];

		for (size_t r = 0; r < SNN_PROJECT_ROWS; r++)
			snn_row_point(table, work->first + (i + r < end ? i + r : i),
						  work->shifts ? 1 / table->join->input->frame->stripe : 1,
						  directions + r * work->width);
		table->kernels.project(directions, work->matrix, work->shifts, work->width, signs);
		for (size_t r = 0; r < SNN_PROJECT_ROWS && i + r < end; r++)
			snn_table_sketch(table, work->first + i + r)[work->word] = signs[r] & mask;
	}
}

/*
 * The bound needs every bit to have an independent Gaussian hyperplane through the origin, so the
 * vectors are not centred.  Each block draws the same hyperplanes again, 64 at a time.
 * Under L2, each is repeated at equal intervals from a random shift.
 */
static void
project(Summarizer *work, const SnnHost *host, size_t rows, size_t grain)
{
	const SnnPairTable *table = work->table;
	float *matrix = host->alloc(snn_summary_memory(table));
	float shifts[64];

	work->matrix = matrix;
	work->shifts = table->join->input->metric == SNN_METRIC_L2 ? shifts : NULL;
	for (work->word = 0; work->word < table->scheme.chunks * table->chunk_words; work->word++)
	{
		SnnRandom random = snn_random_stream(table->join->seed, work->word);

		for (int i = 0; i < 64 * work->width; i++)
			matrix[i] = (float) snn_random_normal(&random);
		for (int i = 0; i < 64; i++)
			shifts[i] = (float) (2 * snn_random_unit(&random));
		snn_parallel_for(host, rows, grain, project_rows, work);
	}
	work->shifts = NULL;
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
	else if (table->join->input->metric != SNN_METRIC_HAMMING)
		snn_parallel_for(&lanes->host, rows, table->join->buckets ? SNN_RANKED_AT_ONCE : grain,
						 encode_rows, &work);
}
