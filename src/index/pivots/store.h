/* The pivot tables, as the index needs them. */
#ifndef SNN_INDEX_PIVOTS_STORE_H
#define SNN_INDEX_PIVOTS_STORE_H

#include "core/pivots/pivots.h"
#include "index/columns/column.h"
#include "index/pivots/catalog.h"

/*
 * Loads a stored set for an index, and keeps it from being dropped until the transaction ends.
 * False if there is no such set, or, during a restore, none that the current user may read.  An
 * error if it does not suit the column.  The caller checks its rows' length against the pivots'.
 */
extern bool snn_pivot_store_load(const char *name, const SnnColumn *column, SnnPivotSet *set);

/* The pivots of an opened set, in the current memory context. */
extern SnnPivotSet snn_pivot_store_read(const SnnSetRow *stored, const SnnColumn *column);

/* Stores pivots as the next bits of an opened or begun set. */
extern void snn_pivot_store_append(SnnSetRow *stored, const SnnColumn *column,
								   const SnnPivotSet *set);

#endif
