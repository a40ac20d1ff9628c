/* An index with bits = 0 keeps only the TID in a row's item, and takes its value from the table. */
#ifndef SNN_INDEX_STORAGE_TABLE_VALUES_H
#define SNN_INDEX_STORAGE_TABLE_VALUES_H

#include "index/storage/item.h"

static inline bool
snn_item_is_in_table(const SnnIndex *index, const SnnItem *item)
{
	return index->values_in_table && item->header.kind == SNN_ITEM_ROW;
}

/* Anyone's statement may run the expression on any row, so it must have no code of a user's. */
extern bool snn_expression_suits_table_values(const SnnIndex *index);

/*
 * Gives such an item its stored value, in the current context, whoever can see the row.  False if
 * the table has lost the value, which then no snapshot sees, not even on a standby.  Hold no lock.
 */
extern bool snn_item_read_from_table(SnnIndex *index, SnnItem *item);

#endif
