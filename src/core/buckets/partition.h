/* Divides rows in memory into pages, by a tree of splits. */
#ifndef SNN_CORE_BUCKETS_PARTITION_H
#define SNN_CORE_BUCKETS_PARTITION_H

#include "core/buckets/split.h"

typedef struct SnnPart
{
	size_t begin; /* its rows */
	size_t end;
	SnnRegion region;
	size_t children; /* the index of the first of two; 0 for a leaf */
	SnnSplit split;
} SnnPart;

/* parts[0] is the root, or the first of the roots. */
typedef struct SnnPartition
{
	SnnPart *parts;
	size_t count;
	void *centroids; /* a list of the blocks that hold them */
} SnnPartition;

typedef struct SnnPartitionRequest
{
	SnnRegion region;
	bool planes;
	size_t capacity; /* no leaf has more rows; at least 2 */
	size_t target;	 /* leaves aim at so many */
	uint64_t seed;

	/* Optional: the ends of several runs of rows, which are then divided apart. */
	const size_t *ends;
	size_t end_count;
	bool rough; /* see SnnSplitRequest */
} SnnPartitionRequest;

/* Beside the rows themselves. */
#define SNN_PARTITION_BYTES_PER_ROW (2 * sizeof(double))

/* Reorders the rows by leaf.  The result does not depend on the thread count. */
extern SnnPartition snn_partition(const SnnHost *host, const SnnSpace *space, SnnRow *rows,
								  size_t count, const SnnPartitionRequest *request);

extern void snn_partition_release(const SnnHost *host, SnnPartition *partition);

/* The index of the leaf that a row belongs in. */
extern size_t snn_partition_find(const SnnSpace *space, const SnnPartition *partition,
								 const SnnRow *row);

#endif
