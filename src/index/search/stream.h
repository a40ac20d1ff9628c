/* Returns the admitted rows whose distance from the query is NULL, or those where it is NaN. */
#ifndef SNN_INDEX_SEARCH_STREAM_H
#define SNN_INDEX_SEARCH_STREAM_H

#include "index/search/results.h"

typedef struct SnnStream SnnStream;

/* kind is that of such rows for a query with distances.  One without has more of them. */
extern SnnStream *snn_stream_begin(const SnnResults *results, SnnItemKind kind, bool null_query);
extern bool snn_stream_next(SnnStream *stream, uint64 *id);

#endif
