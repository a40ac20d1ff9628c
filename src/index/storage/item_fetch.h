/* Fetches many items by their locators. */
#ifndef SNN_INDEX_STORAGE_ITEM_FETCH_H
#define SNN_INDEX_STORAGE_ITEM_FETCH_H

#include "index/storage/item_read.h"

/* Visits, in order, those of the located items that still exist and are of this kind. */
extern void snn_items_fetch(SnnIndex *index, SnnItemKind kind, const SnnLocator *locators,
							size_t count, SnnRowVisitor visit, void *context);

/* The same, and sets each item's cost from a stored value. */
extern void snn_items_fetch_costs(SnnIndex *index, SnnItemKind kind, SnnValue from,
								  const SnnLocator *locators, size_t count, SnnRowVisitor visit,
								  void *context);

/* Like snn_items_fetch, but an item whose value is chained or in the table has an empty body. */
extern void snn_items_fetch_short(SnnIndex *index, SnnItemKind kind, const SnnLocator *locators,
								  size_t count, SnnRowVisitor visit, void *context);

/* See snn_read_ahead. */
extern void snn_items_read_ahead(const SnnIndex *index, const SnnLocator *locators, size_t count,
								 bool are_needed);

#endif
