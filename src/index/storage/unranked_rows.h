/*
 * Unranked rows are those whose distance is NULL or NaN, whatever the query.  Some orders put them
 * first, so each kind has a list of pages.  In version 1 they lie among the other items.
 */
#ifndef SNN_INDEX_STORAGE_UNRANKED_ROWS_H
#define SNN_INDEX_STORAGE_UNRANKED_ROWS_H

#include "index/storage/item_read.h"

extern void snn_unranked_row_add(SnnIndex *index, SnnItemKind kind, ItemPointer tid,
								 const int64 *codes);

static inline bool
snn_unranked_rows_are_listed(const SnnIndex *index)
{
	return index->meta.version > 1;
}

/* As of the last reading of the metapage; 0 if there is none. */
extern BlockNumber snn_unranked_rows_first_page(const SnnIndex *index, SnnItemKind kind);

/* Visits the rows of a listed page, which may be locked meanwhile.  Returns the next page, or 0. */
extern BlockNumber snn_unranked_rows_of_page(SnnIndex *index, SnnItemKind kind, BlockNumber block,
											 SnnRowVisitor visit, void *context);

/* Tells inserts that VACUUM has made room. */
extern void snn_unranked_rows_reuse(SnnMetaPage *page);

#endif
