/*
 * Where other indexes have named only a few rows, their distances are quickest to take in the
 * table.
 */
#ifndef SNN_INDEX_SEARCH_FEW_ROWS_H
#define SNN_INDEX_SEARCH_FEW_ROWS_H

#include "index/search/table_distance.h"

/* Adds all admitted rows with a distance to the results, or returns false. */
extern bool snn_measure_few_rows(SnnResults *results, SnnTableDistance *table);

#endif
