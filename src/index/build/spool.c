/* A row is a record, its codes and its value.  Rows point into the bytes that were read. */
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
	uint32 sketch; /* or whatever else the row has in its place */
	uint32 ball;
	SnnGroups groups;
	uint64 size;
} Record;

static size_t
codes_size(const SnnSpool *spool)
{
	return sizeof(int64) * spool->keys;
}

static size_t
record_size(const SnnSpool *spool, size_t value_size)
{
	return sizeof(Record) + codes_size(spool) + TYPEALIGN(8, value_size);
}

static SnnRow
row_at(const SnnSpool *spool, const char *place)
{
	const Record *record = (const Record *) place;
	SnnRow row = {{place + record_size(spool, 0), (uint32) record->size},
				  record->id,
				  {record->sketch},
				  record->ball,
				  .groups = record->groups};

	if (spool->keys)
		row.codes = (const int64 *) (record + 1);
	return row;
}

static Record
record_of(const SnnRow *row)
{
	return (Record){row->id, row->sketch, row->ball, row->groups, row->stored.size};
}

SnnSpool *
snn_spool_create(SnnTempFile *file, size_t limit, int keys)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn spool", ALLOCSET_SMALL_SIZES);
	SnnSpool *spool = MemoryContextAlloc(context, sizeof(SnnSpool));

	*spool = (SnnSpool){.limit = limit, .keys = keys, .context = context, .file = file};
	spool->row_context = AllocSetContextCreate(context, "sketchnn rows", ALLOCSET_SMALL_SIZES);
	spool->buffer.context = context;
	return spool;
}

void
snn_spool_destroy(SnnSpool *spool)
{
	if (spool->stream)
		snn_temp_stream_release(spool->stream, snn_temp_stream_size(spool->stream));
	MemoryContextDelete(spool->context);
}

/* Many rows get huge pages, if the kernel has them, since page faults are slow. */
static char *
allocate_rows(MemoryContext context, size_t size)
{
	char *memory = MemoryContextAllocHuge(context, size);

	snn_advise_huge_pages(memory, size);
	return memory;
}

static void
keep_row(SnnSpool *spool, const SnnRow *row)
{
	size_t size = record_size(spool, row->stored.size);

	if (size > spool->arena_left)
	{
		bool many = spool->bytes >= LARGE_ARENA_SIZE / 2;

		spool->arena_left = Max(size, many ? LARGE_ARENA_SIZE : ARENA_SIZE);
		spool->arena = allocate_rows(spool->row_context, spool->arena_left);
	}
	if (spool->row_count == spool->row_capacity)
	{
		spool->row_capacity = 2 * spool->row_capacity + 64;
		spool->rows = spool->rows ? repalloc_huge(spool->rows, sizeof(SnnRow) * spool->row_capacity)
								  : MemoryContextAlloc(spool->row_context,
													   sizeof(SnnRow) * spool->row_capacity);
	}
	*(Record *) spool->arena = record_of(row);
	if (spool->keys)
		memcpy(spool->arena + sizeof(Record), row->codes, codes_size(spool));
	memcpy(spool->arena + record_size(spool, 0), row->stored.data, row->stored.size);
	spool->rows[spool->row_count++] = row_at(spool, spool->arena);
	spool->arena += size;
	spool->arena_left -= size;
}

static void
write_row(SnnSpool *spool, const SnnRow *row)
{
	Record record = record_of(row);

	snn_temp_stream_append(spool->stream, &record, sizeof(record));
	snn_temp_stream_append(spool->stream, row->codes, codes_size(spool));
	snn_temp_stream_append(spool->stream, row->stored.data, record.size);
	snn_temp_stream_append(spool->stream, &(uint64){0}, TYPEALIGN(8, record.size) - record.size);
}

static void
spill(SnnSpool *spool)
{
	MemoryContext caller = MemoryContextSwitchTo(spool->context);

	spool->stream = snn_temp_stream_create(spool->file);
	MemoryContextSwitchTo(caller);
	for (size_t i = 0; i < spool->row_count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		write_row(spool, &spool->rows[i]);
	}
	MemoryContextReset(spool->row_context);
	if (spool->row_count > 0)
		snn_return_free_memory();
}

void
snn_spool_add(SnnSpool *spool, const SnnRow *row)
{
	bool is_alike = spool->count == 0 || spool->common_size == row->stored.size;

	spool->common_size = is_alike ? row->stored.size : 0;
	spool->count++;
	spool->unread++;
	spool->bytes +=
		record_size(spool, row->stored.size) + sizeof(SnnRow) + SNN_CLUSTER_BYTES_PER_ROW;
	if (!spool->stream && spool->bytes > spool->limit)
		spill(spool);
	(spool->stream ? write_row : keep_row)(spool, row);
}

static void
reserve(SnnRowBuffer *buffer, size_t bytes, size_t rows)
{
	if (bytes <= buffer->size && rows <= buffer->capacity)
		return;
	if (buffer->records)
		pfree(buffer->records);
	if (buffer->size >= LARGE_ARENA_SIZE)
		snn_return_free_memory();
	buffer->size = MAXALIGN(Max(bytes, buffer->size));
	buffer->capacity = Max(rows, buffer->capacity);
	buffer->records =
		allocate_rows(buffer->context, buffer->size + sizeof(SnnRow) * buffer->capacity);
	buffer->rows = (SnnRow *) (buffer->records + buffer->size);
}

/* Reads the whole rows within so many bytes of a position, or else one, and moves past them. */
static size_t
read_rows(const SnnSpool *spool, SnnRowBuffer *buffer, uint64 *position, size_t bytes)
{
	Record first = {.size = spool->common_size};
	size_t count = 0;
	size_t used = 0;

	if (!spool->common_size)
		snn_temp_stream_read(spool->stream, *position, &first, sizeof(first));
	bytes = Max(bytes, record_size(spool, first.size));
	bytes = Min(bytes, snn_temp_stream_size(spool->stream) - *position);
	reserve(buffer, bytes, Min(spool->count, bytes / record_size(spool, spool->common_size)));

	const char *records = buffer->records;

	snn_temp_stream_read(spool->stream, *position, buffer->records, bytes);
	while (used + sizeof(Record) <= bytes)
	{
		size_t size =
			record_size(spool, spool->common_size ? spool->common_size
												  : ((const Record *) (records + used))->size);

		if (used + size > bytes)
			break;
		buffer->rows[count++] = row_at(spool, records + used);
		used += size;
	}
	*position += used;
	return count;
}

size_t
snn_spool_take(SnnSpool *spool, size_t bytes, SnnRow **rows)
{
	size_t count = spool->unread;

	*rows = spool->rows;
	if (spool->stream && count > 0)
	{
		count = read_rows(spool, &spool->buffer, &spool->position, bytes);
		*rows = spool->buffer.rows;
		snn_temp_stream_release(spool->stream, spool->position);
	}
	spool->unread -= count;
	return count;
}

SnnRow *
snn_spool_copy(const SnnSpool *spool, SnnRowBuffer *buffer)
{
	read_rows(spool, buffer, &(uint64){0}, SIZE_MAX);
	return buffer->rows;
}

SnnRow *
snn_spool_move(SnnSpool *spool, SnnRowBuffer *buffer)
{
	SnnRow *rows = snn_spool_copy(spool, buffer);

	snn_temp_stream_release(spool->stream, snn_temp_stream_size(spool->stream));
	spool->unread = 0;
	return rows;
}

typedef struct Cursor
{
	uint64 position;
	size_t first;
	size_t count;
} Cursor;

/* The numbers ascend from call to call. */
static SnnRow
row_by_number(SnnSpool *spool, Cursor *cursor, size_t number)
{
	if (!spool->stream)
		return spool->rows[number];
	if (spool->common_size)
		*cursor = (Cursor){(uint64) number * record_size(spool, spool->common_size), number};
	while (number >= cursor->first + cursor->count)
	{
		cursor->first += cursor->count;
		cursor->count = read_rows(spool, &spool->buffer, &cursor->position,
								  spool->common_size ? 0 : SAMPLE_BATCH);
	}
	return spool->buffer.rows[number - cursor->first];
}

/* One row from each of equal stretches. */
size_t
snn_spool_sample(SnnSpool *spool, size_t wanted, size_t bytes, uint64 seed, SnnRow **sample)
{
	SnnRandom random = snn_random_stream(seed, spool->count);
	size_t affordable = bytes / (spool->bytes / spool->count);
	size_t size = Min(Min(wanted, Max(affordable, MIN_SAMPLE)), spool->count);
	Cursor cursor = {0};

	*sample = palloc(sizeof(SnnRow) * size);
	for (size_t i = 0; i < size; i++)
	{
		size_t begin = (uint64) spool->count * i / size;
		size_t end = (uint64) spool->count * (i + 1) / size;
		SnnRow row = row_by_number(spool, &cursor, begin + snn_random_below(&random, end - begin));

		row.stored.data = memcpy(palloc(row.stored.size), row.stored.data, row.stored.size);
		if (spool->keys)
			row.codes = memcpy(palloc(codes_size(spool)), row.codes, codes_size(spool));
		(*sample)[i] = row;
	}
	snn_rows_shuffle(*sample, size, &random);
	return size;
}
