/* Turns a row's stored value into a hit: its TID, and an interval that holds its distance. */
#ifndef SNN_INDEX_SEARCH_MEASURE_H
#define SNN_INDEX_SEARCH_MEASURE_H

#include "index/search/request.h"
#include "index/storage/item.h"

typedef struct SnnHit
{
	SnnInterval distance;
	uint64 id;
} SnnHit;

static inline SnnHit
snn_hit_within(const SnnRequest *request, SnnInterval distance, uint64 id)
{
	const SnnScanOptions *options = &request->options;

	/* An operator whose sums overflow may return NaN. */
	if (distance.upper == INFINITY && options->nans != SNN_PLACE_NOWHERE &&
		(options->nans == SNN_PLACE_FIRST || options->has_bound))
		distance.lower = -INFINITY;
	return (SnnHit){distance, id};
}

/* Counts nothing, so it may run on any thread. */
static inline SnnHit
snn_measure_item(const SnnRequest *request, const SnnItem *item)
{
	const SnnSpace *space = &request->index->space;

	return snn_hit_within(request, space->ops->measure(space, request->probe, item->body),
						  snn_tid_to_id(&item->header.tid));
}

static inline bool
snn_hit_is_wanted(const SnnRequest *request, SnnHit hit)
{
	return !(hit.distance.lower > request->options.bound) &&
		   snn_matches_id(&request->options.predicate, hit.id);
}

/*
 * Visits the hits of those located rows that still exist.  An interval holds the distance for sure
 * if deviations is infinite, and else to so many standard deviations of the rounding errors.
 */
typedef void (*SnnHitVisitor)(void *context, SnnHit hit);
extern void snn_measure_located(const SnnRequest *request, const SnnLocator *locators, size_t count,
								double deviations, SnnHitVisitor visit, void *context);

/* Has the disk start to read what measuring these rows will need. */
extern void snn_measure_ahead(const SnnRequest *request, const SnnLocator *locators, size_t count);

/* Like snn_measure_located, for rows whose values are in the table, by their ids.  Hold no lock. */
extern void snn_measure_in_table(const SnnRequest *request, const SnnIdSet *rows,
								 SnnHitVisitor visit, void *context);

#endif
