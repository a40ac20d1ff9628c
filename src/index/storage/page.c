/* Reading, adding and changing pages. */
#include "postgres.h"

#include "index/storage/hints.h"
#include "index/storage/page.h"
#include "index/storage/read_ahead.h"

static Buffer
hint_for(const SnnIndex *index, BlockNumber block)
{
	return index->fork == MAIN_FORKNUM ? snn_hint(index->relation, block) : InvalidBuffer;
}

Buffer
snn_page_pin_recent(SnnIndex *index, BlockNumber block)
{
	Buffer hint = hint_for(index, block);

	/* Only a full look-up counts towards VACUUM's cost. */
	if (index->vacuum_memory || !snn_buffer_pin_recent(hint, index->relation, block))
		return InvalidBuffer;
	index->counts.pages++;
	return hint;
}

Buffer
snn_page_pin(SnnIndex *index, BlockNumber block)
{
	Buffer buffer = snn_page_pin_recent(index, block);

	if (buffer)
		return buffer;
	index->counts.pages++;

	/* A damaged link must not extend the index, nor fail with a message about files. */
	if (block != SNN_META_BLOCK && index->fork == MAIN_FORKNUM && block >= index->cache->blocks)
	{
		index->cache->blocks = RelationGetNumberOfBlocks(index->relation);
		if (block >= index->cache->blocks)
			snn_report_corruption(index, block, "The page is referred to, but lies past the end.");
	}

	SnnReadWatch watch = snn_read_watch_begin();

	buffer = ReadBufferExtended(index->relation, index->fork, block, RBM_NORMAL, index->strategy);
	snn_read_watch_end(index, watch);
	if (index->fork == MAIN_FORKNUM)
		snn_hint_set(index->relation, block, buffer);
	return buffer;
}

const char *
snn_page_guess(const SnnIndex *index, BlockNumber block)
{
	Buffer hint = hint_for(index, block);

	return hint ? BufferGetBlock(hint) : NULL;
}

const char *
snn_page_prefetch(const SnnIndex *index, BlockNumber block)
{
	Buffer hint = hint_for(index, block);

	if (!hint)
		return NULL;
	snn_buffer_prefetch(hint);
	return BufferGetBlock(hint);
}

void
snn_page_check(const SnnIndex *index, Buffer buffer, SnnPageKind kind)
{
	const PageHeaderData *header = (PageHeader) BufferGetPage(buffer);

	if (snn_page_kind((const char *) header) != kind)
		snn_report_corruption(index, BufferGetBlockNumber(buffer),
							  "The page is not of the expected kind.");
	if (header->pd_lower < SizeOfPageHeaderData || header->pd_lower > header->pd_upper ||
		header->pd_upper > BLCKSZ || header->pd_special != BLCKSZ)
		snn_report_corruption(index, BufferGetBlockNumber(buffer), "The page header is malformed.");
	SNN_CHECK_SNAPSHOT_AGE(index->snapshot, index->relation, (Page) header);
}

bool
snn_page_has_items(const SnnIndex *index, Buffer buffer)
{
	/* An error or a crash can leave a page of zeros. */
	if (PageIsNew(BufferGetPage(buffer)) ||
		snn_page_kind(BufferGetPage(buffer)) == snn_bucket_page_kind(index))
		return false;
	snn_page_check(index, buffer,
				   snn_page_kind(BufferGetPage(buffer)) == SNN_PAGE_UNRANKED_ROWS
					   ? SNN_PAGE_UNRANKED_ROWS
					   : SNN_PAGE_ITEMS);
	return true;
}

Buffer
snn_page_lock(SnnIndex *index, BlockNumber block, SnnPageKind kind, int mode)
{
	Buffer buffer = snn_page_pin(index, block);

	LockBuffer(buffer, mode);
	snn_page_check(index, buffer, kind);
	return buffer;
}

Buffer
snn_page_extend(SnnIndex *index)
{
	return snn_buffer_extend(index->relation, index->fork, index->building);
}

void
snn_page_init(Page page, SnnPageKind kind)
{
	PageHeader header = (PageHeader) page;

	PageInit(page, BLCKSZ, 0);
	header->pd_prune_xid = kind;

	/* WAL leaves out the gap between pd_lower and pd_upper. */
	if (kind == SNN_PAGE_LEAF || kind == SNN_PAGE_BALL)
		header->pd_lower = BLCKSZ;
	else if (kind == SNN_PAGE_META)
		header->pd_lower = PageGetContents(page) + sizeof(SnnMetaPage) - (char *) page;
}

SnnChange
snn_change_begin(const SnnIndex *index)
{
	return (SnnChange){index->building ? NULL : GenericXLogStart(index->relation)};
}

Page
snn_change_page(SnnChange change, Buffer buffer, bool whole)
{
	if (change.xlog)
		return GenericXLogRegisterBuffer(change.xlog, buffer, whole ? GENERIC_XLOG_FULL_IMAGE : 0);
	MarkBufferDirty(buffer);
	return BufferGetPage(buffer);
}

void
snn_change_commit(SnnChange change)
{
	if (change.xlog)
		GenericXLogFinish(change.xlog);
}
