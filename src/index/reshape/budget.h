/* The time that one insert may spend on the shape.  VACUUM has no such limit. */
#ifndef SNN_INDEX_RESHAPE_BUDGET_H
#define SNN_INDEX_RESHAPE_BUDGET_H

#include "index/storage/index.h"

/* Once for each inserted row; later calls do nothing until index->deadline is cleared. */
extern void snn_budget_begin(SnnIndex *index);
extern bool snn_budget_is_spent(const SnnIndex *index);

/* Whether so many distances between rows like these fit into what is left. */
extern bool snn_budget_affords(const SnnIndex *index, const SnnRow *rows, int count,
							   double distances);

#endif
