/* The rows that one pass of a join holds in memory. */
#ifndef SNN_CORE_PAIRS_TABLE_H
#define SNN_CORE_PAIRS_TABLE_H

#include "core/pairs/input.h"
#include "core/pairs/kernels.h"

typedef struct SnnPairRecord
{
	int64_t id;
	double squared_length;
	uint8_t vector[]; /* none for Hamming, where the summary is the value */
} SnnPairRecord;

typedef struct SnnNeighbor
{
	double distance;
	int64_t id;
} SnnNeighbor;

/* A table is an array of each of these. */
typedef enum SnnTablePart
{
	SNN_PART_RECORD,
	SNN_PART_SUMMARY,	/* a sketch, each chunk in words of its own, or else an SnnCode */
	SNN_PART_BUCKETS,	/* those of the nearest centroids, in order; the first holds the row */
	SNN_PART_NEIGHBORS, /* in a graph: a heap, the farthest first, and infinite while it has room */
	SNN_PART_VISITS,	/* room for the lists of one pass over buckets; never saved */
	SNN_PART_COUNT
} SnnTablePart;

typedef struct SnnPairTable
{
	const SnnPairJoin *join;
	SnnPairKernels kernels;
	bool sketched;
	SnnSortScheme scheme;
	int chunk_words;
	size_t row_size[SNN_PART_COUNT];
	char *part[SNN_PART_COUNT];

	/* A pass pairs the rows below split with the others, or if that is 0 all with each other. */
	uint32_t split;
	uint32_t count;
	bool one_sided; /* only the rows below split collect neighbours */
} SnnPairTable;

static inline void *
snn_table_at(const SnnPairTable *table, SnnTablePart part, size_t row)
{
	return table->part[part] + row * table->row_size[part];
}

static inline SnnPairRecord *
snn_table_record(const SnnPairTable *table, size_t row)
{
	return snn_table_at(table, SNN_PART_RECORD, row);
}

static inline uint64_t *
snn_table_sketch(const SnnPairTable *table, size_t row)
{
	return snn_table_at(table, SNN_PART_SUMMARY, row);
}

static inline SnnNeighbor *
snn_table_neighbors(const SnnPairTable *table, size_t row)
{
	return snn_table_at(table, SNN_PART_NEIGHBORS, row);
}

/* The greatest distance that is still of use to a row; negative if none is. */
static inline double
snn_table_limit(const SnnPairTable *table, uint32_t row)
{
	if (table->join->neighbors == 0)
		return table->join->max_distance;
	if (table->one_sided && row >= table->split)
		return -1;
	return snn_table_neighbors(table, row)->distance;
}

/* Rough nanoseconds of a real distance.  Sorting leaves the rows out of the cache. */
static inline double
snn_table_distance_cost(const SnnPairTable *table)
{
	return 20 + (table->sketched ? 0.1 : 0.05) * (double) table->row_size[SNN_PART_RECORD];
}

/* A table without memory, for the multiple sorting method or, with no scheme, for codes. */
extern SnnPairTable snn_table_layout(const SnnPairJoin *join, const SnnSortScheme *scheme);
extern size_t snn_table_row_size(const SnnPairTable *table);
extern void snn_table_allocate(SnnPairTable *table, size_t rows);
extern void snn_table_release(SnnPairTable *table);

/* Reads up to so many rows, as the table's last from row first on.  Vectors get no summary. */
extern void snn_table_load(SnnPairTable *table, SnnPairReader *reader, uint32_t first, size_t rows);

/* The real distance. */
extern double snn_table_distance(const SnnPairTable *table, uint32_t a, uint32_t b);

/* Keeps other as a neighbour of row if it is among the nearest.  The lower id wins a tie. */
extern void snn_table_offer(SnnPairTable *table, uint32_t row, uint32_t other, double distance);

/* Makes a row's heap a list, the nearest first, and counts its neighbours. */
extern int snn_table_rank_neighbors(SnnPairTable *table, uint32_t row);

#endif
