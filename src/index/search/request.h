/* What a search is asked for.  Every stage reads it, and none changes it. */
#ifndef SNN_INDEX_SEARCH_REQUEST_H
#define SNN_INDEX_SEARCH_REQUEST_H

#include "index/base/settings.h"
#include "index/search/predicate.h"

/* Where the rows go whose distance is NULL, or NaN.  Of the two kinds, NULL is farther out. */
typedef enum SnnPlacement
{
	SNN_PLACE_LAST,
	SNN_PLACE_FIRST,
	SNN_PLACE_NOWHERE
} SnnPlacement;

/* The plan's part of a request.  Zeros ask for every row in exact order. */
typedef struct SnnScanOptions
{
	bool approximate; /* rows may be missed at first, and then come after farther ones */
	bool unordered;
	SnnPlacement nulls;
	SnnPlacement nans;
	bool values_not_null; /* rows whose value is NULL may be left out */
	bool has_bound;		  /* rows that are farther may be left out */
	double bound;
	bool bound_may_fall; /* during the search; it must have one, if only infinity */
	SnnPredicate predicate;
} SnnScanOptions;

/* For EXPLAIN and sketchnn_last_scan.  Stages add to these, and none decides by them. */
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
	int64 turned_exact;
	int64 dead_rows; /* with those that only the snapshot does not see */
} SnnScanCounts;

typedef struct SnnRequest
{
	SnnIndex *index;
	SnnScanOptions options; /* with an infinite bound if there is none */
	SnnSettings settings;
	bool null_query;
	const SnnProbe *probe; /* NULL if the query has no distance to anything */
	SnnHost host;
	size_t memory;
	SnnScanCounts *counts;
	struct SnnTableDistance *table;
} SnnRequest;

/* query is NULL for a NULL query. */
extern const SnnRequest *snn_request_make(SnnIndex *index, const SnnValue *query,
										  const SnnScanOptions *options, SnnScanCounts *counts,
										  struct SnnTableDistance *table);

/* The same request for only these rows, unless that is NULL, and none beyond a bound. */
extern const SnnRequest *snn_request_narrowed(const SnnRequest *request, const SnnTidSet *rows,
											  double bound);

/* How many measured rows a search may hold: each takes 64 bytes, with the slack of arrays. */
static inline size_t
snn_request_most_rows(const SnnRequest *request)
{
	return request->memory / 64;
}

static inline size_t
snn_request_most_candidates(const SnnRequest *request)
{
	return request->memory / (sizeof(float) + sizeof(SnnLocator));
}

static inline bool
snn_request_is_hand_set(const SnnRequest *request)
{
	return request->settings.candidates || request->settings.buckets;
}

#endif
