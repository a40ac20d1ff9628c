/* Runs the query of a join. */
#ifndef SNN_API_PAIRS_QUERY_H
#define SNN_API_PAIRS_QUERY_H

#include "core/pairs/pairs.h"

/* Adds the rows (id, value) of a read-only query to an input that has its metric and tape. */
extern void snn_pairs_run_query(const char *query, Oid sketch_type, SnnPairInput *input);

#endif
