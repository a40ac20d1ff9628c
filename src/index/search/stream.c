/* Follows a list of odd rows where that has all that are wanted, and else reads every page. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/search/stream.h"
#include "index/storage/odd_rows.h"

struct SnnStream
{
	SnnIndex *index;
	const SnnAdmission *admission;
	SnnItemKind kind;
	bool of_any_kind;
	bool with_values;
	bool listed;
	BlockNumber next_block; /* 0 at the end */
	BlockNumber blocks;

	int count;
	int next;
	ItemPointerData tids[MaxOffsetNumber];
};

SnnStream *
snn_stream_begin(const SnnResults *results, SnnItemKind kind, bool null_query)
{
	SnnIndex *index = results->index;
	SnnStream *stream = palloc(sizeof(SnnStream));

	stream->index = index;
	stream->admission = &results->directions.admission;
	stream->kind = kind;
	stream->of_any_kind = null_query;
	stream->with_values = !results->probe && kind == SNN_ITEM_NAN_ROW;
	stream->listed = snn_odd_rows_are_listed(index) && !null_query && !stream->with_values;
	stream->count = stream->next = 0;
	stream->blocks = stream->listed ? 0 : RelationGetNumberOfBlocks(index->relation);
	stream->next_block = stream->listed ? snn_odd_rows_first_page(index, kind) : stream->blocks > 1;
	return stream;
}

static void
add_row(void *context, SnnLocator locator, const SnnItem *item)
{
	SnnStream *stream = context;

	if (!snn_admits_id(stream->admission, snn_tid_to_id(&item->header.tid)) ||
		(snn_item_is_odd(item->header.kind) &&
		 !snn_admits_codes(stream->admission, item->body.data)))
		return;
	if (stream->of_any_kind || item->header.kind == stream->kind ||
		(stream->with_values && item->header.kind == SNN_ITEM_ROW))
		stream->tids[stream->count++] = item->header.tid;
}

bool
snn_stream_next(SnnStream *stream, uint64 *id)
{
	while (stream->next == stream->count)
	{
		BlockNumber block = stream->next_block;

		if (!block)
			return false;
		CHECK_FOR_INTERRUPTS();
		stream->next = stream->count = 0;
		if (stream->listed)
			stream->next_block =
				snn_odd_rows_of_page(stream->index, stream->kind, block, add_row, stream);
		else
		{
			snn_rows_of_page(stream->index, block, add_row, stream);
			stream->next_block = (block + 1) % stream->blocks;
		}
	}
	*id = snn_tid_to_id(&stream->tids[stream->next++]);
	return true;
}
