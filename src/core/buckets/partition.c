/*
 * Grows the tree a level at a time, in three parallel steps: choose each part's split from a
 * sample, place every row against it, and move the rows to their sides.
 */
#include "core/buckets/partition.h"

#include "core/base/heap.h"

#define ROWS_A_PIECE 1024
#define PREFETCH_AHEAD 8

typedef struct CentroidBlock
{
	struct CentroidBlock *earlier;
	double centroids[];
} CentroidBlock;

typedef struct Level
{
	const SnnSpace *space;
	const SnnPartitionRequest *request;
	SnnRow *rows;
	double *positions;
	double *spare;
	SnnPart *parts;
	size_t *open; /* the parts that this level splits, in row order */
	size_t open_count;
	CentroidBlock *block;
	void *scratch[SNN_MAX_THREADS];
} Level;

static int
pages_for(const Level *level, const SnnPart *part)
{
	double pages = round((double) (part->end - part->begin) / level->request->target);

	return (int) fmin(1 << 30, fmax(2, pages));
}

static void
choose_splits(void *context, size_t begin, size_t end, int thread)
{
	Level *level = context;

	for (size_t i = begin; i < end; i++)
	{
		SnnPart *part = &level->parts[level->open[i]];
		SnnSplitRequest request = {part->region, level->request->planes, pages_for(level, part),
								   snn_mix64(level->request->seed) + level->open[i],
								   level->request->rough};

		part->split = snn_split_choose(
			level->space, level->rows + part->begin, part->end - part->begin, &request,
			(char *) level->block->centroids + i * snn_split_centroids_size(level->space),
			level->scratch[thread]);
	}
}

static size_t
first_open_part_after(const Level *level, size_t row)
{
	size_t low = 0;
	size_t high = level->open_count;

	while (low < high)
	{
		size_t middle = (low + high) / 2;

		if (level->parts[level->open[middle]].end <= row)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static void
place_rows(void *context, size_t begin, size_t end, int thread)
{
	Level *level = context;

	for (size_t i = first_open_part_after(level, begin); i < level->open_count; i++)
	{
		const SnnPart *part = &level->parts[level->open[i]];

		if (part->begin >= end)
			break;
		for (size_t row = begin > part->begin ? begin : part->begin; row < end && row < part->end;
			 row++)
		{
			if (row + PREFETCH_AHEAD < end)
				snn_prefetch_value(level->rows[row + PREFETCH_AHEAD].stored);
			level->positions[row] =
				snn_split_position(level->space, &part->split, &level->rows[row]);
		}
	}
}

static void
divide_rows(void *context, size_t begin, size_t end, int thread)
{
	Level *level = context;

	for (size_t i = begin; i < end; i++)
	{
		SnnPart *part = &level->parts[level->open[i]];
		size_t count = part->end - part->begin;
		size_t middle = part->begin;

		if (part->split.kind == SNN_SPLIT_PLANE)
		{
			memcpy(level->spare + part->begin, level->positions + part->begin,
				   sizeof(double) * count);
			part->split.threshold =
				snn_split_threshold(level->spare + part->begin, count, pages_for(level, part));
		}
		for (size_t row = part->begin; row < part->end; row++)
		{
			SnnRow moved = level->rows[row];

			level->rows[row] = level->rows[middle];
			level->rows[middle] = moved;
			middle += !(level->positions[row] > part->split.threshold);
		}
		for (int side = 0; side < 2; side++)
			level->parts[part->children + side] =
				(SnnPart){.begin = side ? middle : part->begin,
						  .end = side ? part->end : middle,
						  .region = snn_split_region(&part->split, part->region, side)};
	}
}

SnnPartition
snn_partition(const SnnHost *host, const SnnSpace *space, SnnRow *rows, size_t count,
			  const SnnPartitionRequest *request)
{
	Level level = {.space = space, .request = request, .rows = rows};
	size_t capacity = 0;
	size_t done = 0;
	size_t total = request->ends ? request->end_count : 1;

	level.parts = snn_array_reserve(host, NULL, sizeof(SnnPart), 0, &capacity, total);
	for (size_t i = 0; i < total; i++)
		level.parts[i] = (SnnPart){.begin = i > 0 ? level.parts[i - 1].end : 0,
								   .end = request->ends ? request->ends[i] : count,
								   .region = request->region};
	if (count == 0)
		return (SnnPartition){level.parts, total}; /* and there may be no space yet */
	level.positions = host->alloc(SNN_PARTITION_BYTES_PER_ROW * count);
	level.spare = level.positions + count;
	level.open = host->alloc(sizeof(size_t) * (count / request->capacity + 1));
	for (int thread = 0; thread < host->threads; thread++)
		level.scratch[thread] = host->alloc(snn_split_scratch_size(space));

	while (done < total)
	{
		level.open_count = 0;
		for (; done < total; done++)
			if (level.parts[done].end - level.parts[done].begin > request->capacity)
				level.open[level.open_count++] = done;
		level.parts = snn_array_reserve(host, level.parts, sizeof(SnnPart), total, &capacity,
										total + 2 * level.open_count);
		for (size_t i = 0; i < level.open_count; i++, total += 2)
			level.parts[level.open[i]].children = total;

		CentroidBlock *earlier = level.block;

		level.block =
			host->alloc(sizeof(CentroidBlock) + level.open_count * snn_split_centroids_size(space));
		level.block->earlier = earlier;
		snn_parallel_for(host, level.open_count, 1, choose_splits, &level);
		snn_parallel_for(host, count, ROWS_A_PIECE, place_rows, &level);
		snn_parallel_for(host, level.open_count, 1, divide_rows, &level);
	}

	for (int thread = 0; thread < host->threads; thread++)
		host->release(level.scratch[thread]);
	host->release(level.open);
	host->release(level.positions);
	return (SnnPartition){level.parts, total, level.block};
}

void
snn_partition_release(const SnnHost *host, SnnPartition *partition)
{
	for (CentroidBlock *block = partition->centroids, *earlier; block; block = earlier)
	{
		earlier = block->earlier;
		host->release(block);
	}
	host->release(partition->parts);
}

size_t
snn_partition_find(const SnnSpace *space, const SnnPartition *partition, const SnnRow *row)
{
	size_t index = 0;

	while (partition->parts[index].children)
		index = partition->parts[index].children +
				snn_split_side(space, &partition->parts[index].split, row);
	return index;
}
