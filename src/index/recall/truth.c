/* Sample rows and true neighbours. */
#include "postgres.h"

#include "utils/memutils.h"

#include "index/base/server_host.h"
#include "index/recall/truth.h"
#include "index/storage/item.h"
#include "index/storage/item_read.h"
#include "index/storage/table_values.h"

/* Large enough that threads meet rarely, which matters on a busy machine. */
#define BATCH_BYTES ((size_t) 2 << 20)
#define BATCH_ROWS 16384

/* About this many pages are read for each wanted row; all pages if those have too few. */
#define TRIES_PER_ROW 8

typedef struct Reservoir
{
	SnnRow *rows;
	int wanted;
	uint64 seen;
	SnnRandom random;
} Reservoir;

typedef struct BruteForce
{
	SnnIndex *index;
	SnnNeighbourQuery *queries;
	int query_count;
	SnnValueTally query_tally;
	SnnValueTally tally;
	MemoryContext batch_context;
	SnnRow *rows;
	size_t row_count;
	size_t bytes;
	double total;
} BruteForce;

static void
offer_to_reservoir(void *context, SnnLocator locator, const SnnItem *item)
{
	Reservoir *reservoir = context;

	if (item->header.kind != SNN_ITEM_ROW)
		return;

	uint64 seen = reservoir->seen++;
	uint64 place =
		seen < (uint64) reservoir->wanted ? seen : snn_random_below(&reservoir->random, seen + 1);

	if (place >= (uint64) reservoir->wanted)
		return;
	if (place != seen)
		pfree((void *) reservoir->rows[place].stored.data);
	reservoir->rows[place] = (SnnRow){
		{memcpy(palloc(item->body.size), item->body.data, item->body.size), item->body.size},
		locator};
}

/* Leaves out the rows that are gone, and counts the others. */
static int
read_values(SnnIndex *index, SnnRow *rows, int count)
{
	int kept = 0;
	SnnItem item;

	for (int i = 0; i < count; i++)
		if (snn_item_read(index, (SnnLocator) rows[i].id, &item) &&
			item.header.kind == SNN_ITEM_ROW)
			rows[kept++] = (SnnRow){item.body, rows[i].id};
	return kept;
}

int
snn_sample_rows(SnnIndex *index, int wanted, SnnRow *sample)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(index->relation);
	Reservoir reservoir = {sample, wanted, .random = snn_random_stream(index->meta.seed, blocks)};
	uint64 stride = Max(1, blocks / ((uint64) wanted * TRIES_PER_ROW));

	/* Of a large index, one page from each stretch is enough, unless it is nearly empty. */
	for (uint64 begin = SNN_META_BLOCK + 1; begin < blocks; begin += stride)
	{
		snn_index_pause(index);
		snn_rows_of_page(index,
						 begin + snn_random_below(&reservoir.random, Min(stride, blocks - begin)),
						 offer_to_reservoir, &reservoir);
	}
	if (stride > 1 && reservoir.seen < (uint64) wanted)
	{
		reservoir.seen = 0;
		snn_rows_of_index(index, offer_to_reservoir, &reservoir);
	}

	int count = (int) Min(reservoir.seen, (uint64) wanted);

	if (index->values_in_table)
		count = read_values(index, sample, count);
	snn_rows_shuffle(sample, count, &reservoir.random);
	return count;
}

static void
flush_batch(BruteForce *force)
{
	const SnnSpace *space = &force->index->space;
	SnnHost host = snn_tally_host(&force->tally, space->metric);

	snn_neighbours_offer(&host, space, force->queries, force->query_count, force->rows,
						 force->row_count);
	MemoryContextReset(force->batch_context);
	force->total += (double) force->row_count;
	force->row_count = force->bytes = 0;
	force->tally = force->query_tally;
}

static void
add_to_batch(void *context, SnnLocator locator, const SnnItem *item)
{
	BruteForce *force = context;
	SnnItem row = *item;

	if (item->header.kind != SNN_ITEM_ROW)
		return;

	MemoryContext caller = MemoryContextSwitchTo(force->batch_context);

	if (force->index->values_in_table)
		snn_item_read_from_table(force->index, &row);
	else
		row.body.data = memcpy(palloc(row.body.size), row.body.data, row.body.size);
	MemoryContextSwitchTo(caller);
	if (!row.body.data)
		return;
	force->rows[force->row_count++] = (SnnRow){row.body, locator};
	force->bytes += row.body.size;
	snn_tally_value(&force->tally, force->index->space.metric, row.body);
	if (force->row_count == BATCH_ROWS || force->bytes >= BATCH_BYTES)
		flush_batch(force);
}

double
snn_find_true_neighbours(SnnIndex *index, SnnNeighbourQuery *queries, int count)
{
	BruteForce force = {index, queries, count, .rows = palloc(sizeof(SnnRow) * BATCH_ROWS)};

	force.batch_context = GenerationContextCreate(
		CurrentMemoryContext, "sketchnn rows", 2 * BATCH_BYTES, 2 * BATCH_BYTES, 2 * BATCH_BYTES);
	for (int i = 0; i < count; i++)
		snn_tally_value(&force.query_tally, index->space.metric, queries[i].probe->route);
	force.tally = force.query_tally;
	snn_rows_of_index(index, add_to_batch, &force);
	flush_batch(&force);
	MemoryContextDelete(force.batch_context);
	return force.total;
}
