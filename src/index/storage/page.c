/* Reading, adding and changing pages. */
#include "postgres.h"

#include "executor/instrument.h"
#include "portability/instr_time.h"

#include "index/storage/cache.h"
#include "index/storage/page.h"

/*
 * Asking the kernel for a page that it has costs half as much as reading that.  So pages are read
 * ahead only for a while after a read that was slow enough to have come from a disk.
 */
#define SLOW_READ_US 25
#define PAGES_AHEAD 4000

static Buffer *
hint_for(const SnnIndex *index, BlockNumber block)
{
	return index->cache && index->fork == MAIN_FORKNUM ? snn_hint(&index->cache->hints, block)
													   : NULL;
}

Buffer
snn_page_pin_recent(SnnIndex *index, BlockNumber block)
{
	const Buffer *hint = hint_for(index, block);

	/* Only a full look-up counts towards VACUUM's cost. */
	if (!hint || index->vacuum_memory || !snn_buffer_pin_recent(*hint, index->relation, block))
		return InvalidBuffer;
	index->counts.pages++;
	return *hint;
}

static Buffer
read_timed(SnnIndex *index, BlockNumber block)
{
	int64 reads = pgBufferUsage.shared_blks_read;
	instr_time start;
	instr_time end;

	INSTR_TIME_SET_CURRENT(start);

	Buffer buffer =
		ReadBufferExtended(index->relation, index->fork, block, RBM_NORMAL, index->strategy);

	if (pgBufferUsage.shared_blks_read == reads || !index->cache || index->vacuum_memory)
		return buffer;
	INSTR_TIME_SET_CURRENT(end);
	INSTR_TIME_SUBTRACT(end, start);
	if (INSTR_TIME_GET_MICROSEC(end) > SLOW_READ_US && effective_io_concurrency > 0)
		index->cache->read_ahead = PAGES_AHEAD;
	return buffer;
}

Buffer
snn_page_pin(SnnIndex *index, BlockNumber block)
{
	Buffer recent = snn_page_pin_recent(index, block);
	Buffer *hint = hint_for(index, block);

	if (recent)
		return recent;
	index->counts.pages++;

	/* A damaged link must not extend the index, nor fail with a message about files. */
	if (block != SNN_META_BLOCK && index->fork == MAIN_FORKNUM && block >= index->cache->blocks)
	{
		snn_cache_count_blocks(index);
		if (block >= index->cache->blocks)
			snn_report_corruption(index, block, "The page is referred to, but lies past the end.");
		hint = hint_for(index, block);
	}

	Buffer buffer = read_timed(index, block);

	if (hint)
		*hint = buffer;
	return buffer;
}

const char *
snn_page_guess(const SnnIndex *index, BlockNumber block)
{
	const Buffer *hint = hint_for(index, block);

	return hint && *hint > 0 ? BufferGetBlock(*hint) : NULL;
}

void
snn_page_read_ahead(const SnnIndex *index, BlockNumber block)
{
	Buffer *hint = hint_for(index, block);

	if (!hint || index->cache->read_ahead == 0 || block >= index->cache->blocks)
		return;
	index->cache->read_ahead--;
	if (!snn_buffer_seems_to_hold(*hint, index->relation, block))
		*hint = PrefetchBuffer(index->relation, MAIN_FORKNUM, block).recent_buffer;
}

const char *
snn_page_prefetch(const SnnIndex *index, BlockNumber block)
{
	const char *page = snn_page_guess(index, block);

	if (page)
		snn_buffer_prefetch(*hint_for(index, block));
	return page;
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
