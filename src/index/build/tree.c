/*
 * Builds the tree within maintenance_work_mem.  Rows that fit are partitioned in memory.  For
 * more, the top of the tree comes from a sample, and the rows are dealt into a file a subtree.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "index/build/regions.h"
#include "index/build/tree.h"
#include "index/build/write.h"
#include "index/storage/open.h"

/* Leaves are left with room for a few inserts. */
#define FILL_FACTOR 0.9

#define ROWS_A_PIECE 32

typedef struct Sketching
{
	const SnnBuild *build;
	SnnRow *rows;
} Sketching;

typedef struct Dealing
{
	const SnnBuild *build;
	const SnnPartition *partition;
	bool is_at_root;
} Dealing;

static void
sketch_rows(void *context, size_t begin, size_t end, int thread)
{
	const Sketching *sketching = context;

	for (SnnRow *row = sketching->rows + begin; row < sketching->rows + end; row++)
		*row = snn_index_row(sketching->build->index, row->stored, row->id,
							 sketching->build->scratch[thread]);
}

/* Rows get their narrow sketches as they leave the first spool, which is older than the pivots. */
static void
complete_rows(const SnnBuild *build, SnnRow *rows, size_t count)
{
	if (build->index->meta.width > 0)
		snn_parallel_for(&build->host, count, ROWS_A_PIECE, sketch_rows, &(Sketching){build, rows});
}

static SnnPartition
partition_rows(const SnnBuild *build, SnnPlace place, SnnRow *rows, size_t count, size_t capacity)
{
	const SnnIndex *index = build->index;
	SnnPartitionRequest request = {
		place.region, index->meta.planes, capacity, (size_t) (FILL_FACTOR * (double) capacity),
		snn_mix64(index->meta.seed + place.owner.node) + place.owner.side};

	if (!place.owner.node)
		complete_rows(build, rows, count);
	return snn_partition(&build->host, &index->space, rows, count, &request);
}

static void
build_in_memory(SnnBuild *build, SnnSpool *spool, SnnPlace place)
{
	SnnRow *rows;
	size_t count = snn_spool_take(spool, SIZE_MAX, &rows);
	SnnPartition partition = partition_rows(build, place, rows, count, build->index->leaf.capacity);

	snn_build_write_leaves(build, &partition, snn_build_write_nodes(build, &partition, place),
						   rows);
	snn_spool_destroy(spool);
}

static void build_subtree(SnnBuild *build, SnnSpool *spool, SnnPlace place);

static void
route_rows(void *context, SnnRow *rows, size_t count, size_t *parts)
{
	const Dealing *dealing = context;

	if (dealing->is_at_root)
		complete_rows(dealing->build, rows, count);
	snn_build_route(dealing->build, dealing->partition, rows, count, parts);
}

static void
build_through_files(SnnBuild *build, SnnSpool *spool, SnnPlace place)
{
	SnnRow *sample;
	size_t capacity;
	size_t count = snn_build_sample_regions(build, spool, build->memory, &sample, &capacity);
	SnnPartition partition = partition_rows(build, place, sample, count, capacity);
	SnnPlace *places = snn_build_write_nodes(build, &partition, place);
	SnnSpool **spools = snn_build_deal_rows(spool, partition.count, route_rows,
											&(Dealing){build, &partition, !place.owner.node});

	for (size_t i = 0; i < partition.count; i++)
		if (!partition.parts[i].children)
			build_subtree(build, spools[i] ? spools[i] : snn_spool_create(build->file, 0, 0),
						  places[i]);
}

static void
build_subtree(SnnBuild *build, SnnSpool *spool, SnnPlace place)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn subtree", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	check_stack_depth();
	if (snn_build_fits(build, spool, build->memory))
		build_in_memory(build, spool, place);
	else
		build_through_files(build, spool, place);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

void
snn_build_tree(SnnBuild *build, SnnSpool *spool)
{
	build_subtree(build, spool, (SnnPlace){.region.one_sketch = build->index->meta.width == 0});
}
