/* Measures every admitted row, straight from the item pages. */
#ifndef SNN_INDEX_SEARCH_SWEEP_H
#define SNN_INDEX_SEARCH_SWEEP_H

#include "index/search/results.h"

/* Visits them in page order, but may leave out those beyond a limit, which visit may lower. */
extern void snn_sweep_rows(SnnResults *results, const double *limit, SnnResultVisitor visit,
						   void *context);

#endif
