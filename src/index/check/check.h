/* Verifies an index against itself and its table.  check.c says why writers do no harm. */
#ifndef SNN_INDEX_CHECK_CHECK_H
#define SNN_INDEX_CHECK_CHECK_H

#include "index/base/table_rows.h"

/* Raises an error at the first damage.  Leaves its memory in the current context. */
extern void snn_check_index(const SnnTableRows *rows);

#endif
