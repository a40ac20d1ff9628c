/* Reading, adding and changing pages. */
#ifndef SNN_INDEX_STORAGE_PAGE_H
#define SNN_INDEX_STORAGE_PAGE_H

#include "access/generic_xlog.h"
#include "storage/bufmgr.h"

#include "index/storage/index.h"

/* Up to four locked pages that change together, in one WAL record. */
typedef struct SnnChange
{
	GenericXLogState *xlog; /* NULL during a build */
} SnnChange;

static inline SnnPageKind
snn_bucket_page_kind(const SnnIndex *index)
{
	return snn_index_has_balls(index) ? SNN_PAGE_BALL : SNN_PAGE_LEAF;
}

/* Pins a page, unlocked. */
extern Buffer snn_page_pin(SnnIndex *index, BlockNumber block);

/* The same if it is still in the buffer that last held it.  Never waits. */
extern Buffer snn_page_pin_recent(SnnIndex *index, BlockNumber block);

/* Pins and locks a page, and checks that it is of this kind. */
extern Buffer snn_page_lock(SnnIndex *index, BlockNumber block, SnnPageKind kind, int mode);

/* Checks the kind and the bounds of a locked page. */
extern void snn_page_check(const SnnIndex *index, Buffer buffer, SnnPageKind kind);

/* Whether a locked page, other than the metapage, is an item page.  Checks it if so. */
extern bool snn_page_has_items(const SnnIndex *index, Buffer buffer);

/* Where the page was when it was last read: good for a prefetch and nothing else.  May be NULL. */
extern const char *snn_page_guess(const SnnIndex *index, BlockNumber block);

/* The same, and prefetches what pinning and checking the page will touch. */
extern const char *snn_page_prefetch(const SnnIndex *index, BlockNumber block);

/* A new page of zeros, locked exclusively. */
extern Buffer snn_page_extend(SnnIndex *index);

extern void snn_page_init(Page page, SnnPageKind kind);

extern SnnChange snn_change_begin(const SnnIndex *index);

/* The image to modify.  A page that is new or will be rewritten is logged whole. */
extern Page snn_change_page(SnnChange change, Buffer buffer, bool whole);
extern void snn_change_commit(SnnChange change);

#endif
