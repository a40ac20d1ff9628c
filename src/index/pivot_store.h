/* The pivot tables, as the index needs them. */
#ifndef SNN_PIVOT_STORE_H
#define SNN_PIVOT_STORE_H

#include "core/pivots.h"
#include "index/column.h"

/*
 * Loads a stored set for an index, and keeps it from being dropped until the transaction ends.
 * False if there is no such set that the current user may read; an error if it does not suit
 * the column.
 */
extern bool snn_pivot_store_load(const char *name, const SnnColumn *column, SnnPivotSet *set);

#endif
