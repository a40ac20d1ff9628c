/*
 * The papers' searches in memory, for enumeration.py: a scan of all 32-bit sketches, and the
 * enumeration of narrow ones in the extension's own orders.  Each finds the nearest of its
 * candidates.
 */
#include <stdlib.h>
#include <string.h>

#include "core/base/vectorize.h"
#include "core/orders/enumerate.h"

#define SCAN_BITS 32
#define SCORE_LEVELS 4096
#define PREFETCH_ROWS 8
#define RUN_RANKS 32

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
	int threads;
} Batch;

typedef struct Nearest
{
	const Batch *batch;
	int query;
	int square;
} Nearest;

typedef struct Filtering
{
	const Batch *batch;
	uint32_t *listed;
	SnnEnumerator *enumerator;
} Filtering;

typedef struct Scored
{
	uint32_t row;
	uint32_t score;
} Scored;

extern void search_by_scan(const Batch *batch);
extern void search_by_enumeration(const Batch *batch);
extern void filter_by_enumeration(const Batch *batch);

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

SNN_INLINE void
consider_loop(Nearest *nearest, uint32_t first, uint32_t end)
{
	const Batch *batch = nearest->batch;
	int dimensions = batch->dimensions;
	const uint8_t *query = batch->queries + (size_t) nearest->query * dimensions;
	const uint8_t *values = row_at(batch, first);

	for (uint32_t row = first; row < end; row++, values += dimensions)
	{
		int square = 0;

		for (int i = 0; i < dimensions; i++)
			square += (int16_t) (values[i] - query[i]) * (int16_t) (values[i] - query[i]);
		if (square < nearest->square)
		{
			nearest->square = square;
			batch->answers[nearest->query] = row;
		}
	}
}
SNN_VECTORIZE(consider, (Nearest * nearest, uint32_t first, uint32_t end), (nearest, first, end))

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
lesser(uint32_t a, uint32_t b)
{
	return a < b ? a : b;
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
		Nearest nearest = {batch, query, INT32_MAX};
		SnnSimd simd = snn_simd_best(SNN_SIMD_AUTO);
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
			consider(simd, &nearest, listed[i].row, listed[i].row + 1);
		}
	}
	free(listed);
}

static SnnEnumerator *
enumerator_for(const Batch *batch, const SnnHost *host, int query)
{
	SnnOrder order = {
		.priority = batch->priority, .width = batch->width, .sketch = batch->query_sketches[query]};

	memcpy(order.bounds, batch->query_bounds + (size_t) query * batch->width,
		   batch->width * sizeof(double));
	return snn_enumerator_create(host, &order);
}

/* The rows are sorted by their sketches.  Each bucket is prefetched while the last is read. */
void
search_by_enumeration(const Batch *batch)
{
	SnnHost host = {allocate, free, never_cancel, 1};

	for (int query = 0; query < batch->query_count; query++)
	{
		Nearest nearest = {batch, query, INT32_MAX};
		SnnEnumerator *enumerator = enumerator_for(batch, &host, query);
		SnnSimd simd = snn_simd_best(SNN_SIMD_AUTO);
		uint32_t first = 0, count = 0, bucket;

		for (uint32_t left = batch->candidates;
			 left > 0 && snn_enumerator_next(enumerator, &bucket); left -= count)
		{
			uint32_t next = batch->lookup[bucket];

			for (int at = 0; at < PREFETCH_ROWS * batch->dimensions; at += 64)
				__builtin_prefetch(row_at(batch, next) + at);
			consider(simd, &nearest, first, first + count);
			first = next;
			count = lesser(batch->lookup[bucket + 1] - first, left);
		}
		consider(simd, &nearest, first, first + count);
		snn_enumerator_destroy(enumerator);
	}
}

/* As in the 2024 paper, each thread takes ranks in turn with the others, until it has its share. */
static void
list_share(void *context, size_t share, size_t end, int thread)
{
	Filtering *filtering = context;
	const Batch *batch = filtering->batch;
	uint32_t wanted = batch->candidates / batch->threads, count = 0, buckets[RUN_RANKS];
	uint32_t *listed = filtering->listed + share * wanted;

	for (uint32_t rank = share * RUN_RANKS; count < wanted && rank < 1U << batch->width;
		 rank += batch->threads * RUN_RANKS)
	{
		if (snn_enumerator_has_random_access(filtering->enumerator))
			snn_enumerator_run(filtering->enumerator, rank, RUN_RANKS, buckets);
		else
			for (int at = 0; at < RUN_RANKS; at++)
				snn_enumerator_next(filtering->enumerator, &buckets[at]);
		for (int at = 0; at < RUN_RANKS; at++)
		{
			uint32_t first = batch->lookup[buckets[at]];
			uint32_t rows = lesser(batch->lookup[buckets[at] + 1] - first, wanted - count);

			for (uint32_t i = 0; i < rows; i++)
				listed[count + i] = first + i;
			count += rows;
		}
	}
}

/* Only lists the candidates, unless answers are wanted. */
void
filter_by_enumeration(const Batch *batch)
{
	SnnHost host = {allocate, free, never_cancel, batch->threads};
	Filtering filtering = {batch, allocate(batch->candidates * sizeof(uint32_t))};
	SnnSimd simd = snn_simd_best(SNN_SIMD_AUTO);

	for (int query = 0; query < batch->query_count; query++)
	{
		Nearest nearest = {batch, query, INT32_MAX};

		filtering.enumerator = enumerator_for(batch, &host, query);
		snn_parallel_for(&host, batch->threads, 1, list_share, &filtering);
		snn_enumerator_destroy(filtering.enumerator);
		for (int i = 0; batch->answers && i < batch->candidates; i++)
			consider(simd, &nearest, filtering.listed[i], filtering.listed[i] + 1);
	}
	free(filtering.listed);
}
