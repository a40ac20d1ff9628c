/* A tape for the joins: memory up to a limit, then a temporary file. */
#include "postgres.h"

#include "commands/tablespace.h"
#include "miscadmin.h"
#include "storage/buffile.h"

#include "api/pairs/tape.h"

#define BYTES_BETWEEN_POLLS (1 << 20)

typedef struct Tape
{
	SnnTape methods;
	MemoryContext context;
	size_t memory_limit;
	char *memory;
	size_t capacity;
	size_t length; /* in memory */
	BufFile *file;
	uint64 position; /* in the file */
} Tape;

static void
seek_file(Tape *tape, uint64 offset)
{
	/* BufFile carries a relative offset over into its other segments. */
	if (offset != tape->position &&
		BufFileSeek(tape->file, 0, (off_t) (offset - tape->position), SEEK_CUR) != 0)
		ereport(ERROR, (errcode_for_file_access(), errmsg("could not seek in temporary file")));
	tape->position = offset;
}

static void
transfer(Tape *tape, uint64 offset, char *data, size_t size, bool writing)
{
	seek_file(tape, offset);
	for (size_t done = 0; done < size; done += BYTES_BETWEEN_POLLS)
	{
		size_t piece = Min(size - done, BYTES_BETWEEN_POLLS);

		CHECK_FOR_INTERRUPTS();
		if (writing)
			BufFileWrite(tape->file, data + done, piece);
		else if (BufFileRead(tape->file, data + done, piece) != piece)
			ereport(ERROR,
					(errcode(ERRCODE_DATA_CORRUPTED), errmsg("unexpected end of temporary file")));
	}
	tape->position += size;
}

static void
move_to_file(Tape *tape)
{
	MemoryContext caller = MemoryContextSwitchTo(tape->context);

	PrepareTempTablespaces();
	tape->file = BufFileCreateTemp(false);
	MemoryContextSwitchTo(caller);
	transfer(tape, 0, tape->memory, tape->length, true);
	pfree(tape->memory);
}

static void
write_tape(SnnTape *methods, uint64_t offset, const void *data, size_t size)
{
	Tape *tape = (Tape *) methods;
	uint64 end = offset + size;

	if (size == 0)
		return;
	if (!tape->file && end > tape->memory_limit)
		move_to_file(tape);
	if (tape->file)
	{
		transfer(tape, offset, (char *) data, size, true);
		return;
	}
	if (end > tape->capacity)
	{
		tape->capacity = Min(2 * end, tape->memory_limit);
		tape->memory = repalloc_huge(tape->memory, tape->capacity);
	}
	memcpy(tape->memory + offset, data, size);
	tape->length = Max(tape->length, end);
}

static void
read_tape(SnnTape *methods, uint64_t offset, void *data, size_t size)
{
	Tape *tape = (Tape *) methods;

	if (size == 0)
		return;
	if (tape->file)
		transfer(tape, offset, data, size, false);
	else
		memcpy(data, tape->memory + offset, size);
}

SnnTape *
snn_tape_open(size_t memory_limit)
{
	Tape *tape = palloc(sizeof(Tape));

	*tape = (Tape){.methods = {write_tape, read_tape},
				   .context = CurrentMemoryContext,
				   .memory_limit = memory_limit,
				   .memory = palloc(0)};
	return &tape->methods;
}

void
snn_tape_close(SnnTape *tape)
{
	Tape *self = (Tape *) tape;

	if (self->file)
		BufFileClose(self->file);
	else
		pfree(self->memory);
	pfree(self);
}
