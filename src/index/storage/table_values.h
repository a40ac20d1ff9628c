/* An index with bits = 0 keeps only the TID in a row's item, and takes its value from the table. */
#ifndef SNN_INDEX_STORAGE_TABLE_VALUES_H
#define SNN_INDEX_STORAGE_TABLE_VALUES_H

#include "index/storage/item.h"

static inline bool
snn_item_is_in_table(const SnnIndex *index, const SnnItem *item)
{
	return index->values_in_table && item->header.kind == SNN_ITEM_ROW;
}

/*
 * Gives such an item its stored value, in the current context, whoever can see the row.  False if
 * the table has lost the value, which then no snapshot sees, not even on a standby.  Hold no lock.
 */
extern bool snn_item_read_from_table(SnnIndex *index, SnnItem *item);

#endif
