/*
 * The source of the rows that have no distance: follows the list of NULL rows or of NaN rows where
 * that has all that are wanted, and else reads every page.  Gives a page at a time.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/search/source.h"
#include "index/storage/unranked_rows.h"

typedef struct UnrankedSource
{
	SnnSource base;
	SnnItemKind kind;
	bool with_values;		/* since the query itself has no distance */
	BlockNumber blocks;		/* 0 if it follows a list */
	BlockNumber next_block; /* 0 at the end */
	SnnBatch *batch;		/* during a call */
} UnrankedSource;

static void
add_row(void *context, SnnLocator locator, const SnnItem *item)
{
	const UnrankedSource *source = context;
	const SnnRequest *request = source->base.request;
	SnnItemKind kind = item->header.kind;

	if (snn_item_is_unranked(kind) &&
		!snn_matches_codes(&request->options.predicate, item->body.data))
		return;
	if (request->null_query || kind == source->kind ||
		(source->with_values && kind == SNN_ITEM_ROW))
		snn_batch_add_hit(source->batch, &request->host,
						  (SnnHit){{NAN, NAN}, snn_tid_to_id(&item->header.tid)});
}

static SnnSupply
next(SnnSource *base, SnnDemand demand, SnnBatch *batch)
{
	UnrankedSource *source = (UnrankedSource *) base;
	SnnIndex *index = base->request->index;
	BlockNumber block = source->next_block;

	if (!block)
		return SNN_SUPPLY_END;
	CHECK_FOR_INTERRUPTS();
	source->batch = batch;
	if (source->blocks == 0)
		source->next_block = snn_unranked_rows_of_page(index, source->kind, block, add_row, source);
	else
	{
		snn_rows_of_page(index, block, add_row, source);
		source->next_block = (block + 1) % source->blocks;
	}
	return SNN_SUPPLY_MORE;
}

SnnSource *
snn_unranked_source(const SnnRequest *request, SnnItemKind kind)
{
	UnrankedSource *source = palloc(sizeof(UnrankedSource));
	SnnIndex *index = request->index;

	*source = (UnrankedSource){{next, request}, kind, !request->probe && kind == SNN_ITEM_NAN_ROW};
	if (snn_unranked_rows_are_listed(index) && !request->null_query && !source->with_values)
		source->next_block = snn_unranked_rows_first_page(index, kind);
	else
	{
		source->blocks = RelationGetNumberOfBlocks(index->relation);
		source->next_block = source->blocks > 1;
	}
	return &source->base;
}
