/*
 * The two searches of the 2019 paper, in memory, for papers.py: a scan of all 32-bit sketches, and
 * the enumeration of narrow ones.  Both return the nearest of so many candidate rows, and both use
 * the extension's own kernels.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/kernels/distance.h"
#include "core/orders/enumerate.h"

#define SCAN_BITS 32
#define SCORE_LEVELS 4096
#define PREFETCH_ROWS 8

#ifdef SNN_X86
#define WITH_POPCOUNT __attribute__((target("popcnt")))
#else
#define WITH_POPCOUNT
#endif

/* As Batch in flat_search.py. */
typedef struct Batch
{
	const uint8_t *rows;
	const uint32_t *lookup; /* a scan's sketch of each row, or else each bucket's first row */
	const uint8_t *queries;
	const uint32_t *query_sketches;
	const double *query_bounds;
	uint32_t *answers;
	int row_count;
	int query_count;
	int dimensions;
	int width;
	int candidates;
	int priority;
} Batch;

typedef struct Nearest
{
	const Batch *batch;
	SnnSimd simd;
	int query;
	double distance;
} Nearest;

typedef struct Scored
{
	uint32_t row;
	uint32_t score;
} Scored;

extern void search_by_scan(const Batch *batch);
extern void search_by_enumeration(const Batch *batch);

static void *
allocate(size_t size)
{
	void *memory = calloc(1, size ? size : 1);

	if (!memory)
		abort();
	return memory;
}

static void
never_cancel(void)
{
}

static const uint8_t *
row_at(const Batch *batch, uint32_t row)
{
	return batch->rows + (size_t) row * batch->dimensions;
}

static void
consider(Nearest *nearest, uint32_t row)
{
	const Batch *batch = nearest->batch;
	const uint8_t *query = batch->queries + (size_t) nearest->query * batch->dimensions;
	double distance = snn_bytes_l2(nearest->simd, query, row_at(batch, row), batch->dimensions);

	if (distance < nearest->distance)
	{
		nearest->distance = distance;
		batch->answers[nearest->query] = row;
	}
}

/* The score of each value of each byte of differing bits.  Any four sum to under SCORE_LEVELS. */
static void
fill_tables(SnnPriority priority, const double *bounds, uint16_t tables[4][256])
{
	double total = 1e-300;

	for (int bit = 0; bit < SCAN_BITS; bit++)
		total += bounds[bit];
	for (int byte = 0; byte < 4; byte++)
	{
		double scores[256] = {0};

		for (int bits = 1; bits < 256; bits++)
			scores[bits] = snn_score_add(priority, scores[bits & (bits - 1)],
										 bounds[8 * byte + __builtin_ctz(bits)] / total);
		for (int bits = 0; bits < 256; bits++)
			tables[byte][bits] = (uint16_t) (scores[bits] * (SCORE_LEVELS - 1));
	}
}

static inline uint32_t
larger(uint32_t a, uint32_t b)
{
	return a > b ? a : b;
}

/*
 * Lists a superset of the best rows, and returns its size.  A histogram of their scores lowers the
 * worst score that can still count, so that no heap is needed.  Inlined for each priority.
 */
static inline __attribute__((always_inline)) int
score_all(const Batch *batch, int query, SnnPriority priority, Scored *listed, int *histogram)
{
	uint16_t tables[4][256];
	uint32_t sketch = batch->query_sketches[query], limit = SCORE_LEVELS;
	const uint32_t *sketches = batch->lookup;
	int count = 0, under_limit = 0, rows = batch->row_count;

	if (priority != SNN_PRIORITY_HAMMING)
		fill_tables(priority, batch->query_bounds + (size_t) query * SCAN_BITS, tables);
	for (int row = 0; row < rows; row++)
	{
		uint32_t bits = sketch ^ sketches[row], score;

		if (priority == SNN_PRIORITY_HAMMING)
			score = __builtin_popcount(bits);
		else
		{
			uint32_t a = tables[0][bits & 255], b = tables[1][bits >> 8 & 255];
			uint32_t c = tables[2][bits >> 16 & 255], d = tables[3][bits >> 24];

			score = priority == SNN_PRIORITY_SCORE_INF ? larger(larger(a, b), larger(c, d))
													   : a + b + c + d;
		}
		if (score >= limit)
			continue;
		listed[count++] = (Scored){row, score};
		histogram[score]++;
		for (under_limit++; under_limit >= batch->candidates;)
			under_limit -= histogram[--limit];
	}
	return count;
}

/* Keeps the rows of the least scores, as many as wanted, and returns how many. */
static int
keep_best(Scored *listed, int count, const int *histogram, int wanted)
{
	uint32_t last = 0;
	int kept = 0;

	while (last < SCORE_LEVELS - 1 && histogram[last] < wanted)
		wanted -= histogram[last++];
	for (int i = 0; i < count; i++)
		if (listed[i].score < last || (listed[i].score == last && wanted-- > 0))
			listed[kept++] = listed[i];
	return kept;
}

WITH_POPCOUNT void
search_by_scan(const Batch *batch)
{
	Scored *listed = allocate(batch->row_count * sizeof(Scored));

	for (int query = 0; query < batch->query_count; query++)
	{
		Nearest nearest = {batch, snn_simd_best(SNN_SIMD_AUTO), query, INFINITY};
		int histogram[SCORE_LEVELS] = {0}, count;

		if (batch->priority == SNN_PRIORITY_HAMMING)
			count = score_all(batch, query, SNN_PRIORITY_HAMMING, listed, histogram);
		else if (batch->priority == SNN_PRIORITY_SCORE_INF)
			count = score_all(batch, query, SNN_PRIORITY_SCORE_INF, listed, histogram);
		else
			count = score_all(batch, query, SNN_PRIORITY_SCORE_1, listed, histogram);
		count = keep_best(listed, count, histogram, batch->candidates);
		for (int i = 0; i < count; i++)
		{
			for (int at = 0; i + PREFETCH_ROWS < count && at < batch->dimensions; at += 64)
				__builtin_prefetch(row_at(batch, listed[i + PREFETCH_ROWS].row) + at);
			consider(&nearest, listed[i].row);
		}
	}
	free(listed);
}

/* The rows are sorted by their sketches. */
void
search_by_enumeration(const Batch *batch)
{
	SnnHost host = {allocate, free, never_cancel, 1};

	for (int query = 0; query < batch->query_count; query++)
	{
		Nearest nearest = {batch, snn_simd_best(SNN_SIMD_AUTO), query, INFINITY};
		SnnOrder order = {.priority = batch->priority,
						  .width = batch->width,
						  .sketch = batch->query_sketches[query]};
		SnnEnumerator *enumerator;
		uint32_t bucket;

		memcpy(order.bounds, batch->query_bounds + (size_t) query * batch->width,
			   batch->width * sizeof(double));
		enumerator = snn_enumerator_create(&host, &order);
		for (int left = batch->candidates; left > 0 && snn_enumerator_next(enumerator, &bucket);)
			for (uint32_t row = batch->lookup[bucket]; row < batch->lookup[bucket + 1] && left > 0;
				 row++, left--)
				consider(&nearest, row);
		snn_enumerator_destroy(enumerator);
	}
}
