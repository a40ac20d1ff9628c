/*
 * Builds the tree within maintenance_work_mem.  Rows that fit are partitioned in memory.  For
 * more, the top of the tree comes from a sample, and the rows are dealt into a file a subtree.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "index/build/tree.h"
#include "index/build/write.h"
#include "index/storage/open.h"

/* Leaves are left with room for a few inserts. */
#define FILL_FACTOR 0.9

#define MAX_FILES 128
#define SAMPLE_PER_FILE 1024
#define BATCH_BYTES ((size_t) 1 << 20)
#define ROWS_A_PIECE 32

typedef struct Routing
{
	const SnnBuild *build;
	SnnRow *rows;
	const SnnPartition *partition;
	size_t *parts;
} Routing;

static void
sketch_rows(void *context, size_t begin, size_t end, int thread)
{
	const Routing *routing = context;

	for (SnnRow *row = routing->rows + begin; row < routing->rows + end; row++)
		*row = snn_index_row(routing->build->index, row->stored, row->id,
							 routing->build->scratch[thread]);
}

static void
route_rows(void *context, size_t begin, size_t end, int thread)
{
	const Routing *routing = context;

	for (size_t i = begin; i < end; i++)
		routing->parts[i] = snn_partition_find(&routing->build->index->space, routing->partition,
											   &routing->rows[i]);
}

/* Rows get their narrow sketches as they leave the first spool, which is older than the pivots. */
static void
complete_rows(const SnnBuild *build, SnnPlace place, SnnRow *rows, size_t count)
{
	if (!place.owner.node && build->index->meta.width > 0)
		snn_parallel_for(&build->host, count, ROWS_A_PIECE, sketch_rows, &(Routing){build, rows});
}

static SnnPartition
partition_rows(const SnnBuild *build, SnnPlace place, SnnRow *rows, size_t count, size_t capacity)
{
	const SnnIndex *index = build->index;
	SnnPartitionRequest request = {
		place.region, index->meta.planes, capacity, (size_t) (FILL_FACTOR * (double) capacity),
		snn_mix64(index->meta.seed + place.owner.node) + place.owner.side};

	complete_rows(build, place, rows, count);
	return snn_partition(&build->host, &index->space, rows, count, &request);
}

static void
build_in_memory(SnnBuild *build, SnnSpool *spool, SnnPlace place)
{
	SnnRow *rows;

	snn_spool_rewind(spool);

	size_t count = snn_spool_read(spool, SIZE_MAX, &rows);
	SnnPartition partition = partition_rows(build, place, rows, count, build->index->leaf.capacity);

	snn_build_write_leaves(build, &partition, snn_build_write_nodes(build, &partition, place),
						   rows);
	snn_spool_destroy(spool);
}

/* Returns a spool for each leaf of the partition, by part. */
static SnnSpool **
deal_rows(SnnBuild *build, SnnSpool *spool, SnnPlace place, const SnnPartition *partition)
{
	SnnSpool **spools = palloc0(sizeof(SnnSpool *) * partition->count);
	Routing routing = {.build = build, .partition = partition};
	size_t count;

	for (size_t i = 0; i < partition->count; i++)
		if (!partition->parts[i].children)
			spools[i] = snn_spool_create(0);
	snn_spool_rewind(spool);
	while ((count = snn_spool_read(spool, BATCH_BYTES, &routing.rows)) > 0)
	{
		routing.parts = palloc(sizeof(size_t) * count);
		complete_rows(build, place, routing.rows, count);
		snn_parallel_for(&build->host, count, ROWS_A_PIECE, route_rows, &routing);
		for (size_t i = 0; i < count; i++)
			snn_spool_add(spools[routing.parts[i]], &routing.rows[i]);
		pfree(routing.parts);
	}
	snn_spool_destroy(spool);
	return spools;
}

static void build_subtree(SnnBuild *build, SnnSpool *spool, SnnPlace place);

static void
build_through_files(SnnBuild *build, SnnSpool *spool, SnnPlace place)
{
	size_t files = Min(MAX_FILES, 2 * spool->bytes / build->memory + 1);
	SnnRow *sample;
	size_t count = snn_spool_sample(spool, Max(files, 16) * SAMPLE_PER_FILE, build->memory / 8,
									build->index->meta.seed, &sample);
	SnnPartition partition = partition_rows(build, place, sample, count, Max(count / files, 8));
	SnnPlace *places = snn_build_write_nodes(build, &partition, place);
	SnnSpool **spools = deal_rows(build, spool, place, &partition);

	for (size_t i = 0; i < partition.count; i++)
		if (spools[i])
			build_subtree(build, spools[i], places[i]);
}

static void
build_subtree(SnnBuild *build, SnnSpool *spool, SnnPlace place)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn subtree", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	check_stack_depth();
	if (spool->bytes <= build->memory || spool->count <= (size_t) build->index->leaf.capacity)
		build_in_memory(build, spool, place);
	else
		build_through_files(build, spool, place);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

void
snn_build_tree(SnnBuild *build, SnnSpool *spool)
{
	for (int thread = 0; thread < build->host.threads; thread++)
		build->scratch[thread] = palloc(build->index->space.scratch_size);
	build_subtree(build, spool, (SnnPlace){.region.one_sketch = build->index->meta.width == 0});
}
