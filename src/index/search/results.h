/* What the sources of a search give, and what they count. */
#ifndef SNN_INDEX_SEARCH_RESULTS_H
#define SNN_INDEX_SEARCH_RESULTS_H

#include "index/base/id_set.h"
#include "index/storage/index.h"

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

#endif
