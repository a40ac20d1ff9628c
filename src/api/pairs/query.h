/* Runs the query of a join. */
#ifndef SNN_API_PAIRS_QUERY_H
#define SNN_API_PAIRS_QUERY_H

#include "api/pairs/ids.h"

/*
 * Adds the rows to the input, and sets its width.  Without an id_type, ids are integers and it
 * returns NULL.  Otherwise it returns the ids, which take so much memory.
 */
extern SnnIds *snn_pairs_run_query(const char *query, Oid sketch_type, Oid id_type,
								   size_t id_memory, SnnPairInput *input);

#endif
