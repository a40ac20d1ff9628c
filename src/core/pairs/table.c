/* The rows that one pass of a join holds in memory. */
#include "core/pairs/table.h"

#include <string.h>

#include "core/kernels/distance.h"
#include "core/kernels/hamming.h"

#define ROWS_BETWEEN_POLLS 256

static size_t
whole_words(size_t bytes)
{
	return (bytes + 7) / 8 * 8;
}

SnnPairTable
snn_table_layout(const SnnPairJoin *join, const SnnSortScheme *scheme)
{
	const SnnPairInput *input = join->input;
	SnnPairTable table = {.join = join, .kernels = snn_pair_kernels(join->simd)};

	table.sketched = scheme != NULL;
	table.scheme = scheme ? *scheme : (SnnSortScheme){.length = input->width, .chunks = 1};
	table.chunk_words = (table.scheme.length + 63) / 64;
	table.row_size[SNN_PART_RECORD] = sizeof(SnnPairRecord);
	if (input->metric != SNN_METRIC_HAMMING)
		table.row_size[SNN_PART_RECORD] += whole_words(snn_pair_value_size(input));
	if (scheme || input->metric == SNN_METRIC_HAMMING)
		table.row_size[SNN_PART_SUMMARY] =
			sizeof(uint64_t) * table.chunk_words * table.scheme.chunks;
	else
		table.row_size[SNN_PART_SUMMARY] = whole_words(sizeof(SnnCode) + input->width);
	table.row_size[SNN_PART_NEIGHBORS] = join->neighbors * sizeof(SnnNeighbor);
	if (join->buckets)
	{
		table.row_size[SNN_PART_BUCKETS] = join->buckets->visited * sizeof(uint16_t);
		table.row_size[SNN_PART_VISITS] = (join->buckets->visited + 1) * sizeof(uint32_t);
	}
	return table;
}

size_t
snn_table_row_size(const SnnPairTable *table)
{
	size_t size = 0;

	for (int part = 0; part < SNN_PART_COUNT; part++)
		size += table->row_size[part];
	return size;
}

void
snn_table_allocate(SnnPairTable *table, size_t rows)
{
	for (int part = 0; part < SNN_PART_COUNT; part++)
		table->part[part] = table->join->host->alloc(rows * table->row_size[part]);
}

void
snn_table_release(SnnPairTable *table)
{
	for (int part = 0; part < SNN_PART_COUNT; part++)
		table->join->host->release(table->part[part]);
}

/* As in the operator <=>.  Sums of bytes are exact there too, so the results are the same. */
static double
dot_product(const SnnPairTable *table, const SnnPairRecord *a, const SnnPairRecord *b)
{
	int width = table->join->input->width;

	if (!table->join->input->has_floats)
		return table->kernels.dot_bytes(a->vector, b->vector, width);
	return snn_inner_product(table->join->simd, (const float *) a->vector,
							 (const float *) b->vector, width);
}

double
snn_table_distance(const SnnPairTable *table, uint32_t a, uint32_t b)
{
	const SnnPairRecord *x = snn_table_record(table, a);
	const SnnPairRecord *y = snn_table_record(table, b);

	if (table->join->input->metric == SNN_METRIC_HAMMING)
		return snn_hamming(table->join->simd, snn_table_at(table, SNN_PART_SUMMARY, a),
						   snn_table_at(table, SNN_PART_SUMMARY, b),
						   table->row_size[SNN_PART_SUMMARY]);
	if (table->join->input->metric == SNN_METRIC_L2)
		return table->join->input->has_floats
				   ? snn_l2(table->join->simd, (const float *) x->vector, (const float *) y->vector,
							table->join->input->width)
				   : snn_bytes_l2(table->join->simd, x->vector, y->vector,
								  table->join->input->width);
	return snn_cosine_distance_of(dot_product(table, x, y), x->squared_length, y->squared_length);
}

void
snn_table_load(SnnPairTable *table, SnnPairReader *reader, uint32_t first, size_t rows)
{
	bool hamming = table->join->input->metric == SNN_METRIC_HAMMING;
	uint32_t row;

	for (row = first; row - first < rows; row++)
	{
		SnnPairRecord *record = snn_table_record(table, row);
		void *value = hamming ? (void *) snn_table_sketch(table, row) : record->vector;

		if ((row - first) % ROWS_BETWEEN_POLLS == 0)
			table->join->host->poll();
		if (hamming)
			memset(value, 0, table->row_size[SNN_PART_SUMMARY]);
		if (!snn_pair_reader_next(reader, &record->id, value))
			break;
		if (table->join->input->metric == SNN_METRIC_COSINE)
			record->squared_length = dot_product(table, record, record);
		for (int i = 0; i < table->join->neighbors; i++)
			snn_table_neighbors(table, row)[i] = (SnnNeighbor){INFINITY, 0};
	}
	table->count = row;
}

static bool
nearer(SnnNeighbor a, SnnNeighbor b)
{
	return a.distance < b.distance || (a.distance == b.distance && a.id < b.id);
}

static void
replace_farthest(SnnNeighbor *heap, size_t count, SnnNeighbor neighbor)
{
	size_t hole = 0;

	for (size_t child = 1; child < count; child = 2 * hole + 1)
	{
		child += child + 1 < count && nearer(heap[child], heap[child + 1]);
		if (!nearer(neighbor, heap[child]))
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = neighbor;
}

void
snn_table_offer(SnnPairTable *table, uint32_t row, uint32_t other, double distance)
{
	SnnNeighbor *heap = snn_table_neighbors(table, row);
	SnnNeighbor neighbor = {distance, snn_table_record(table, other)->id};

	if (nearer(neighbor, heap[0]))
		replace_farthest(heap, table->join->neighbors, neighbor);
}

int
snn_table_rank_neighbors(SnnPairTable *table, uint32_t row)
{
	SnnNeighbor *heap = snn_table_neighbors(table, row);
	int found = 0;

	for (int last = table->join->neighbors - 1; last >= 0; last--)
	{
		SnnNeighbor farthest = heap[0];

		replace_farthest(heap, last, heap[last]);
		heap[last] = farthest;
		found += isfinite(farthest.distance) != 0;
	}
	return found;
}
