/*
 * One query's rows in order.  search.c filters in widening stages and keeps the promises of a
 * scan; exact.c finds the true nearest rows; remainder.c returns all rows that are left.
 */
#ifndef SNN_SEARCH_H
#define SNN_SEARCH_H

#include "index/id_set.h"
#include "index/item.h"

typedef struct SnnScanCounts
{
	int64 buckets;
	int64 rows;
	int64 pages;
	int64 distances;
	int64 reranked;
	int64 pivot_distances;
	int64 returned;
	int64 late;
	int64 filter_bytes;
	double filter_ms;
} SnnScanCounts;

/* A row for the executor. */
typedef struct SnnAnswer
{
	ItemPointerData tid;
	bool is_null;
	bool is_late;
	bool recheck; /* distance is only a lower bound, and the order depends on the rest */
	double distance;
} SnnAnswer;

typedef struct SnnSearch SnnSearch;

/* Lives in the current memory context.  query is NULL for a NULL query. */
extern SnnSearch *snn_search_begin(SnnIndex *index, const SnnValue *query);
extern bool snn_search_next(SnnSearch *search, SnnAnswer *answer);
extern SnnScanCounts snn_search_counts(const SnnSearch *search);
extern void snn_search_end(SnnSearch *search);

/* The row just returned takes no rank in the answer, so the search does not widen for it. */
extern void snn_search_overlook(SnnSearch *search);

typedef struct SnnResult
{
	SnnInterval distance;
	uint64 id;
} SnnResult;

/* The rows that a search has returned; any other below floor is too late for its place. */
typedef struct SnnReturned
{
	SnnIdSet rows;
	double floor;
} SnnReturned;

/* The wanted rows of least lower bound that are neither returned nor late, in no order. */
extern SnnResult *snn_exact_nearest(SnnIndex *index, const SnnProbe *probe,
									const SnnReturned *returned, size_t wanted, size_t *found,
									SnnScanCounts *counts);

typedef struct SnnRemainder SnnRemainder;

/* Without a probe, all rows are equally far: NaN, or NULL if null_query is set. */
extern SnnRemainder *snn_remainder_begin(SnnIndex *index, const SnnProbe *probe, bool null_query,
										 const SnnReturned *returned, SnnScanCounts *counts);
extern bool snn_remainder_next(SnnRemainder *remainder, SnnAnswer *answer);
extern void snn_remainder_end(SnnRemainder *remainder);

#endif
