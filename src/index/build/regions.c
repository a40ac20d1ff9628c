/* The planes between regions come from a sample, and the rows are dealt into a file a region. */
#include "postgres.h"

#include "index/build/regions.h"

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

bool
snn_build_fits(const SnnBuild *build, const SnnSpool *spool)
{
	return spool->bytes <= build->memory || spool->count <= (size_t) build->index->leaf.capacity;
}

size_t
snn_build_sample_regions(const SnnBuild *build, SnnSpool *spool, SnnRow **sample, size_t *capacity)
{
	size_t files = Min(MAX_FILES, 5 * spool->bytes / (4 * build->memory) + 1);
	size_t count = snn_spool_sample(spool, Max(files, 16) * SAMPLE_PER_FILE, build->memory / 8,
									build->index->meta.seed, sample);

	*capacity = Max(Min(count / files * 9 / 8, count - 1), 8);
	return count;
}

static void
route_rows(void *context, size_t begin, size_t end, int thread)
{
	const Routing *routing = context;

	for (size_t i = begin; i < end; i++)
		routing->parts[i] = snn_partition_find(&routing->build->index->space, routing->partition,
											   &routing->rows[i]);
}

SnnSpool **
snn_build_deal_rows(const SnnBuild *build, SnnSpool *spool, const SnnPartition *partition,
					SnnRowsHook complete)
{
	SnnSpool **spools = palloc0(sizeof(SnnSpool *) * partition->count);
	Routing routing = {.build = build, .partition = partition};
	size_t count;

	for (size_t i = 0; i < partition->count; i++)
		if (!partition->parts[i].children)
			spools[i] = snn_spool_create(0, spool->keys);
	snn_spool_rewind(spool);
	while ((count = snn_spool_read(spool, BATCH_BYTES, &routing.rows)) > 0)
	{
		routing.parts = palloc(sizeof(size_t) * count);
		if (complete)
			complete(build, routing.rows, count);
		snn_parallel_for(&build->host, count, ROWS_A_PIECE, route_rows, &routing);
		for (size_t i = 0; i < count; i++)
			snn_spool_add(spools[routing.parts[i]], &routing.rows[i]);
		pfree(routing.parts);
	}
	snn_spool_destroy(spool);
	return spools;
}
