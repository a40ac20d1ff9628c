/* Runs one search: gets a query and the plan's options, and gives TIDs in order, each once. */
#ifndef SNN_INDEX_SEARCH_SEARCH_H
#define SNN_INDEX_SEARCH_SEARCH_H

#include "index/search/table_distance.h"

typedef struct SnnSearch SnnSearch;

/* Lives in the current memory context.  query is NULL for a NULL query. */
extern SnnSearch *snn_search_begin(SnnIndex *index, const SnnValue *query,
								   const SnnScanOptions *options, SnnTableDistance *table);

/* kept says whether the plan has kept the row before. */
extern bool snn_search_next(SnnSearch *search, bool kept, ItemPointer tid);

/* What the operator gives for that row; not finite if the search has not found out. */
extern double snn_search_latest_distance(const SnnSearch *search);
extern SnnScanCounts snn_search_counts(const SnnSearch *search);
extern void snn_search_end(SnnSearch *search);

/* From now on only these rows are wanted, of which so many have been returned. */
extern void snn_search_narrow(SnnSearch *search, const SnnTidSet *rows, double taken);

/* From now on no row is wanted that is farther, or whose distance is NULL. */
extern void snn_search_lower_bound(SnnSearch *search, double bound);

/* The row just returned takes no rank in the answer, so the search does not widen for it. */
extern void snn_search_overlook(SnnSearch *search);

#endif
