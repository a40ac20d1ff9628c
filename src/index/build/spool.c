/* Rows on their way through a build. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "core/buckets/cluster.h"
#include "index/base/server_host.h"
#include "index/build/spool.h"

#define ARENA_SIZE ((size_t) 256 << 10)
#define LARGE_ARENA_SIZE (4 * SNN_HUGE_PAGE_SIZE)
#define SAMPLE_BATCH ((size_t) 1 << 20)
#define MIN_SAMPLE 64

typedef struct Record
{
	uint64 id;
	uint32 sketch;
	uint32 size;
	SnnGroups groups;
} Record;

static size_t
codes_size(const SnnSpool *spool)
{
	return sizeof(int64) * spool->keys;
}

/* With its share of the growing row array, and of the work on it. */
static size_t
bytes_for(const SnnSpool *spool, size_t size)
{
	return codes_size(spool) + TYPEALIGN(8, size) + 3 * sizeof(SnnRow) / 2 +
		   SNN_CLUSTER_BYTES_PER_ROW;
}

SnnSpool *
snn_spool_create(size_t limit, int keys)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn spool", ALLOCSET_SMALL_SIZES);
	SnnSpool *spool = MemoryContextAllocZero(context, sizeof(SnnSpool));

	spool->limit = limit;
	spool->keys = keys;
	spool->context = context;
	spool->row_context = AllocSetContextCreate(context, "sketchnn rows", ALLOCSET_SMALL_SIZES);
	return spool;
}

void
snn_spool_destroy(SnnSpool *spool)
{
	if (spool->file)
		BufFileClose(spool->file);
	MemoryContextDelete(spool->context);
}

static void
forget_rows(SnnSpool *spool)
{
	MemoryContextReset(spool->row_context);
	spool->rows = NULL;
	spool->row_count = spool->row_capacity = spool->arena_left = 0;
}

/* Many rows get huge pages, if the kernel has them, since page faults slow the table scan. */
static void
add_arena(SnnSpool *spool, size_t needed)
{
	bool many = MemoryContextMemAllocated(spool->row_context, false) >= LARGE_ARENA_SIZE / 2;

	spool->arena_left = Max(needed, many ? LARGE_ARENA_SIZE : ARENA_SIZE);
	spool->arena = MemoryContextAllocHuge(spool->row_context, spool->arena_left);
	snn_advise_huge_pages(spool->arena, spool->arena_left);
}

/* Returns where the new row's codes go, which its value follows. */
static char *
append_row(SnnSpool *spool, Record record)
{
	size_t size = codes_size(spool) + TYPEALIGN(8, Max(record.size, 1));

	if (size > spool->arena_left)
		add_arena(spool, size);
	if (spool->row_count == spool->row_capacity)
	{
		spool->row_capacity = 2 * spool->row_capacity + 64;
		spool->rows = spool->rows ? repalloc_huge(spool->rows, sizeof(SnnRow) * spool->row_capacity)
								  : MemoryContextAlloc(spool->row_context,
													   sizeof(SnnRow) * spool->row_capacity);
	}
	SnnRow row = {{spool->arena + codes_size(spool), record.size},
				  record.id,
				  {record.sketch},
				  .groups = record.groups};

	if (spool->keys)
		row.codes = (const int64 *) spool->arena;
	spool->rows[spool->row_count++] = row;
	spool->arena += size;
	spool->arena_left -= size;
	return spool->arena - size;
}

static Record
record_of(const SnnRow *row)
{
	return (Record){row->id, row->sketch, row->stored.size, row->groups};
}

static void
write_row(SnnSpool *spool, const SnnRow *row)
{
	Record record = record_of(row);

	BufFileWrite(spool->file, &record, sizeof(record));
	if (spool->keys)
		BufFileWrite(spool->file, (void *) row->codes, codes_size(spool));
	BufFileWrite(spool->file, (void *) row->stored.data, record.size);
}

static void
read_bytes(SnnSpool *spool, void *bytes, size_t size)
{
	if (BufFileRead(spool->file, bytes, size) != size)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not read from a temporary file of an index build")));
}

static void
spill(SnnSpool *spool)
{
	MemoryContext caller = MemoryContextSwitchTo(spool->context);

	spool->file = BufFileCreateTemp(false);
	MemoryContextSwitchTo(caller);
	for (size_t i = 0; i < spool->row_count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		write_row(spool, &spool->rows[i]);
	}
	forget_rows(spool);
}

void
snn_spool_add(SnnSpool *spool, const SnnRow *row)
{
	spool->count++;
	spool->bytes += bytes_for(spool, row->stored.size);
	if (!spool->file && spool->bytes > spool->limit)
		spill(spool);
	if (spool->file)
	{
		write_row(spool, row);
		return;
	}

	char *place = append_row(spool, record_of(row));

	if (spool->keys)
		memcpy(place, row->codes, codes_size(spool));
	memcpy(place + codes_size(spool), row->stored.data, row->stored.size);
}

void
snn_spool_rewind(SnnSpool *spool)
{
	if (spool->file && BufFileSeek(spool->file, 0, 0, SEEK_SET) != 0)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not rewind a temporary file of an index build")));
	spool->unread = spool->count;
}

size_t
snn_spool_read(SnnSpool *spool, size_t bytes, SnnRow **rows)
{
	size_t count = spool->unread;

	if (spool->file)
	{
		forget_rows(spool);
		for (size_t used = 0; used < bytes && spool->row_count < spool->unread;)
		{
			Record record;

			CHECK_FOR_INTERRUPTS();
			read_bytes(spool, &record, sizeof(record));
			read_bytes(spool, append_row(spool, record), codes_size(spool) + record.size);
			used += bytes_for(spool, record.size);
		}
		count = spool->row_count;
	}
	spool->unread -= count;
	*rows = spool->rows;
	return count;
}

/* One row from each of equal stretches. */
size_t
snn_spool_sample(SnnSpool *spool, size_t wanted, size_t bytes, uint64 seed, SnnRow **sample)
{
	SnnRandom random = snn_random_stream(seed, spool->count);
	size_t affordable = bytes / (spool->bytes / spool->count);
	size_t size = Min(Min(wanted, Max(affordable, MIN_SAMPLE)), spool->count);
	size_t batch_start = 0;
	size_t batch_size = 0;
	SnnRow *batch = NULL;

	*sample = palloc(sizeof(SnnRow) * size);
	snn_spool_rewind(spool);
	for (size_t i = 0; i < size; i++)
	{
		size_t begin = (uint64) spool->count * i / size;
		size_t chosen =
			begin + snn_random_below(&random, (uint64) spool->count * (i + 1) / size - begin);

		while (chosen >= batch_start + batch_size)
		{
			batch_start += batch_size;
			batch_size = snn_spool_read(spool, SAMPLE_BATCH, &batch);
		}

		SnnRow row = batch[chosen - batch_start];

		row.stored.data = memcpy(palloc(row.stored.size), row.stored.data, row.stored.size);
		if (spool->keys)
			row.codes = memcpy(palloc(codes_size(spool)), row.codes, codes_size(spool));
		(*sample)[i] = row;
	}
	snn_rows_shuffle(*sample, size, &random);
	return size;
}
