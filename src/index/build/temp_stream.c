/* A stream is a list of the file's chunks, and a last one in memory that is not yet full. */
#include "postgres.h"

#include <unistd.h>

#include "commands/tablespace.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "utils/wait_event.h"

#include "index/base/server_host.h"
#include "index/build/temp_stream.h"

#define BYTES_A_TURN ((size_t) 64 << 10)
#define BYTES_A_REGION ((size_t) 4 << 20)

typedef struct ChunkList
{
	uint32 *numbers;
	size_t count;
	size_t capacity;
} ChunkList;

struct SnnTempFile
{
	File file; /* once it has chunks */
	size_t chunk_size;
	uint32 chunks;
	ChunkList unused;
};

struct SnnTempStream
{
	SnnTempFile *file;
	ChunkList chunks;
	size_t released; /* of those */
	size_t tail_size;
	char *tail;
};

static ChunkList
empty_list(void)
{
	return (ChunkList){palloc(sizeof(uint32) * 16), 0, 16};
}

static void
add_chunk(ChunkList *list, uint32 number)
{
	if (list->count == list->capacity)
	{
		list->capacity *= 2;
		list->numbers = repalloc_huge(list->numbers, sizeof(uint32) * list->capacity);
	}
	list->numbers[list->count++] = number;
}

SnnTempFile *
snn_temp_file_create(size_t chunk_size)
{
	SnnTempFile *file = palloc(sizeof(SnnTempFile));

	*file = (SnnTempFile){.chunk_size = chunk_size, .unused = empty_list()};
	return file;
}

void
snn_temp_file_close(SnnTempFile *file)
{
	if (file->chunks > 0)
		FileClose(file->file);
}

SnnTempStream *
snn_temp_stream_create(SnnTempFile *file)
{
	SnnTempStream *stream = palloc(sizeof(SnnTempStream));

	*stream = (SnnTempStream){file, empty_list(), .tail = palloc(file->chunk_size)};
	return stream;
}

static void
write_tail(SnnTempStream *stream)
{
	SnnTempFile *file = stream->file;
	int size = (int) file->chunk_size;

	if (file->chunks == 0)
	{
		PrepareTempTablespaces();
		file->file = OpenTemporaryFile(false);
	}

	uint32 chunk =
		file->unused.count > 0 ? file->unused.numbers[--file->unused.count] : file->chunks++;

	if (FileWrite(file->file, stream->tail, size, (off_t) chunk * size, WAIT_EVENT_BUFFILE_WRITE) !=
		size)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not write to file \"%s\": %m", FilePathName(file->file))));
	add_chunk(&stream->chunks, chunk);
	stream->tail_size = 0;
}

void
snn_temp_stream_append(SnnTempStream *stream, const void *bytes, size_t size)
{
	for (size_t done = 0, piece; done < size; done += piece)
	{
		piece = Min(size - done, stream->file->chunk_size - stream->tail_size);
		memcpy(stream->tail + stream->tail_size, (const char *) bytes + done, piece);
		stream->tail_size += piece;
		if (stream->tail_size == stream->file->chunk_size)
			write_tail(stream);
	}
}

uint64
snn_temp_stream_size(const SnnTempStream *stream)
{
	return (uint64) stream->chunks.count * stream->file->chunk_size + stream->tail_size;
}

typedef struct Reading
{
	const SnnTempStream *stream;
	uint64 offset;
	char *bytes;
	int descriptor; /* or -1, to read through the server */
	bool has_failed;
} Reading;

static bool
read_from_file(const Reading *reading, off_t offset, char *bytes, int size)
{
	File file = reading->stream->file->file;

	if (reading->descriptor >= 0)
		return pread(reading->descriptor, bytes, size, offset) == size;

	int count = (int) FileRead(file, bytes, size, offset, WAIT_EVENT_BUFFILE_READ);

	if (count == size)
		return true;
	errno = count < 0 ? errno : EIO;
	ereport(ERROR, (errcode_for_file_access(),
					errmsg("could not read file \"%s\": %m", FilePathName(file))));
}

static void
read_range(void *context, size_t begin, size_t end, int thread)
{
	Reading *reading = context;
	const SnnTempStream *stream = reading->stream;
	size_t chunk_size = stream->file->chunk_size;

	for (size_t done = begin, piece; done < end; done += piece)
	{
		size_t chunk = (reading->offset + done) / chunk_size;
		size_t within = (reading->offset + done) % chunk_size;

		piece = Min(end - done, chunk_size - within);
		if (chunk == stream->chunks.count)
			memcpy(reading->bytes + done, stream->tail + within, piece);
		else if (!read_from_file(
					 reading,
					 (off_t) ((uint64) stream->chunks.numbers[chunk] * chunk_size + within),
					 reading->bytes + done, (int) piece))
			__atomic_store_n(&reading->has_failed, true, __ATOMIC_RELAXED);
	}
}

/* An interrupt may close the file, so each region has the server open it again by a first read. */
static bool
read_on_threads(Reading reading, size_t size)
{
	SnnHost host = snn_maintenance_host();
	size_t chunk_size = reading.stream->file->chunk_size;

	if (size < 2 * Max(BYTES_A_TURN, chunk_size) || host.threads == 1)
		return false;
	read_range(&reading, 0, 1, 0);
	reading.descriptor = FileGetRawDesc(reading.stream->file->file);
	snn_parallel_beside(&host, size, Max(BYTES_A_TURN, chunk_size), read_range, NULL, &reading);
	return !reading.has_failed;
}

void
snn_temp_stream_read(SnnTempStream *stream, uint64 offset, void *bytes, size_t size)
{
	Assert(offset >= stream->released * stream->file->chunk_size &&
		   offset + size <= snn_temp_stream_size(stream));
	for (size_t done = 0, step; done < size; done += step)
	{
		Reading reading = {stream, offset + done, (char *) bytes + done, -1};

		CHECK_FOR_INTERRUPTS();
		step = Min(size - done, BYTES_A_REGION);
		if (!read_on_threads(reading, step))
			read_range(&reading, 0, step, 0);
	}
}

void
snn_temp_stream_release(SnnTempStream *stream, uint64 offset)
{
	while (stream->released < offset / stream->file->chunk_size)
		add_chunk(&stream->file->unused, stream->chunks.numbers[stream->released++]);
}
