/* What the sources of a search give, and what they count. */
#ifndef SNN_INDEX_SEARCH_RESULTS_H
#define SNN_INDEX_SEARCH_RESULTS_H

#include <math.h>

#include "core/base/heap.h"
#include "index/search/directions.h"
#include "index/storage/item.h"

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

typedef struct SnnResult
{
	SnnInterval distance;
	uint64 id;
} SnnResult;

/* NaN comes after every number, as in SQL. */
static inline bool
snn_result_nearer(const SnnResult *a, const SnnResult *b)
{
	double left = a->distance.lower;
	double right = b->distance.lower;

	if (left < right || left > right)
		return left < right;
	return isnan(left) == isnan(right) ? a->id < b->id : isnan(right);
}

SNN_DEFINE_HEAP(SnnResultHeap, snn_result_heap, SnnResult, snn_result_nearer)

/* One query, and the rows that its sources have measured. */
typedef struct SnnResults
{
	SnnIndex *index;
	SnnDirections directions; /* with an infinite bound if there is none */
	const SnnProbe *probe;	  /* NULL if the query has no distance to anything */
	SnnHost host;
	size_t memory;
	double deviations; /* for estimates; an approximate search sets it */
	SnnScanCounts counts;

	SnnResultHeap waiting;	   /* found, and not yet returned */
	struct snn_ids_hash *seen; /* those, and all that were returned */

	/* What the operator gives for the row that was returned last; not finite if that is unknown. */
	double latest_distance;
} SnnResults;

/* What a row that has been found takes, with the slack of growing arrays. */
#define SNN_BYTES_PER_RESULT 64

extern void snn_results_begin(SnnResults *results, SnnIndex *index,
							  const SnnDirections *directions);
extern bool snn_results_have_seen(const SnnResults *results, uint64 id);
extern size_t snn_results_count_seen(const SnnResults *results);

/* Whether the directions leave out some rows that have a distance. */
static inline bool
snn_results_are_restricted(const SnnResults *results)
{
	return results->directions.has_bound || snn_admission_restricts(&results->directions.admission);
}

static inline bool
snn_results_want(const SnnResults *results, SnnResult result)
{
	return !(result.distance.lower > results->directions.bound) &&
		   snn_admits_id(&results->directions.admission, result.id);
}

/* Passes over a row that has been seen before. */
extern void snn_results_add(SnnResults *results, SnnResult result);

/* Where the distance to a row with a value lies. */
static inline SnnResult
snn_result_of(const SnnResults *results, const SnnItem *item)
{
	const SnnSpace *space = &results->index->space;
	SnnInterval distance = space->ops->measure(space, results->probe, item->body);

	/* An operator whose sums overflow may return NaN. */
	if (distance.upper == INFINITY && results->directions.nans != SNN_ODD_NOWHERE &&
		(results->directions.nans == SNN_ODD_FIRST || results->directions.has_bound))
		distance.lower = -INFINITY;
	return (SnnResult){distance, snn_tid_to_id(&item->header.tid)};
}

/* The same, and counts it. */
static inline SnnResult
snn_results_measure(SnnResults *results, const SnnItem *item)
{
	results->counts.distances++;
	return snn_result_of(results, item);
}

/* Visits the located rows, each with where its distance lies. */
typedef void (*SnnResultVisitor)(void *context, SnnResult result);
extern void snn_results_fetch(SnnResults *results, const SnnLocator *locators, size_t count,
							  SnnResultVisitor visit, void *context);

/* The same for an approximate search, with where it very likely lies. */
extern void snn_results_estimate(SnnResults *results, const SnnLocator *locators, size_t count,
								 SnnResultVisitor visit, void *context);

#endif
