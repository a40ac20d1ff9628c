/* Without synchronized scans, rows come in one order, so one seed gives one index. */
#include "postgres.h"

#include "access/tableam.h"
#include "utils/memutils.h"

#include "index/build/reader.h"
#include "index/storage/open.h"

static void
deliver(SnnTableReader *reader, SnnReadRow row)
{
	reader->bytes += sizeof(row) + sizeof(int64) * reader->index->keys.count + row.stored.size;
	reader->deliver(reader->context, &row);
}

static void
deliver_value(SnnTableReader *reader, SnnValue value, const int64 *codes, ItemPointer tid)
{
	SnnIndex *index = reader->index;

	if (!reader->stored)
		reader->stored = MemoryContextAlloc(index->context, index->space.stored_size);

	SnnValue stored = snn_space_store(&index->space, value, reader->stored, index->scratch);

	deliver(reader, stored.data ? (SnnReadRow){SNN_ITEM_ROW, *tid, codes, stored}
								: (SnnReadRow){SNN_ITEM_NAN_ROW, *tid, codes});
}

static void
set_shift(SnnTableReader *reader)
{
	SnnIndex *index = reader->index;

	snn_index_add_shift(index, reader->length, reader->waiting, reader->waiting_count);
	snn_index_load_space(index);
	index->space.may_skip_shift = reader->may_skip_shift;
	for (int i = 0; i < reader->waiting_count; i++)
	{
		deliver_value(reader, reader->waiting[i], reader->waiting_codes[i],
					  &reader->waiting_tids[i]);
		pfree((void *) reader->waiting[i].data);
	}
}

static void
add_value(SnnTableReader *reader, SnnValue value, const int64 *codes, ItemPointer tid)
{
	SnnIndex *index = reader->index;
	int length = snn_column_length(index->column, value);

	if (reader->length < 0)
		reader->length = length;
	snn_column_check_length(index->column, reader->length, length);
	if (snn_index_has_values(index))
	{
		deliver_value(reader, value, codes, tid);
		return;
	}
	value.data = memcpy(MemoryContextAlloc(index->context, value.size), value.data, value.size);
	reader->waiting[reader->waiting_count] = value;
	reader->waiting_tids[reader->waiting_count] = *tid;
	if (codes)
		memcpy(reader->waiting_codes[reader->waiting_count], codes,
			   sizeof(int64) * index->keys.count);
	if (++reader->waiting_count == SNN_SHIFT_SAMPLE || length == 0)
		set_shift(reader);
}

static void
add_tuple(Relation relation, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *state)
{
	SnnTableReader *reader = state;
	SnnIndex *index = reader->index;
	MemoryContext caller = MemoryContextSwitchTo(reader->row_context);
	const int64 *codes = snn_key_codes(&index->keys, values, isnull);

	if (isnull[index->keys.leading])
		deliver(reader, (SnnReadRow){SNN_ITEM_NULL_ROW, *tid, codes});
	else
		add_value(reader, index->column->decode(index->column, values[index->keys.leading]), codes,
				  tid);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(reader->row_context);
}

void
snn_reader_read(SnnTableReader *reader, BlockNumber first, BlockNumber count)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn scan", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	reader->row_context = AllocSetContextCreate(context, "sketchnn row", ALLOCSET_DEFAULT_SIZES);
	reader->heap_tuples += table_index_build_range_scan(
		reader->table, reader->index->relation, reader->info, false, false,
		count == InvalidBlockNumber, first, count, add_tuple, reader, NULL);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

void
snn_reader_finish(SnnTableReader *reader)
{
	if (!snn_index_has_values(reader->index) && reader->length >= 0)
		set_shift(reader);
}
