/*
 * Rows wait in a heap by their lower bounds, and the table settles the order of those whose
 * intervals overlap.  A search moves one way through three sources of rows: the filters, if it may
 * be approximate; exact passes; and the remainder.
 *
 * The order depends on the query and the settings, never on how many rows will be asked for.  So
 * pages by OFFSET are pieces of one sequence.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/search/ball_search.h"
#include "index/search/exact.h"
#include "index/search/few_rows.h"
#include "index/search/nearest.h"
#include "index/search/remainder.h"
#include "index/search/stages.h"
#include "index/search/table_pages.h"

/* Each exact pass finds this many times the rows taken so far. */
#define EXACT_GROWTH 64

typedef enum Source
{
	SOURCE_FILTERS,
	SOURCE_EXACT,
	SOURCE_REMAINDER,
	SOURCE_NONE /* all that will come is waiting */
} Source;

struct SnnNearest
{
	SnnResults *results;
	SnnTableDistance *table;

	Source source;
	double frontier; /* the source has no row below this, or none that it will look for now */
	double taken;	 /* the ranks that are used up */
	double taken_when_kept; /* when the plan last kept a row */
	double farthest;		/* the highest lower bound that was returned */
	double prefetched;		/* the ranks whose rows have been asked of the table */

	SnnApproximation *approximation;
	SnnBallSearch *balls;
	SnnRemainder *remainder;
	SnnResult upcoming; /* the remainder's next row */
};

static void
switch_to(SnnNearest *search, Source source)
{
	search->source = source;
	search->frontier = source == SOURCE_FILTERS || source == SOURCE_NONE ? INFINITY : -INFINITY;
}

static void
start_filters(SnnNearest *search)
{
	SnnResults *results = search->results;

	snn_nearest_count(search, &results->counts);
	search->approximation = snn_approximation_begin(results);
	search->balls = search->approximation && snn_index_has_balls(results->index)
						? snn_ball_search_begin(search->approximation)
						: NULL;
	switch_to(search, search->approximation ? SOURCE_FILTERS : SOURCE_EXACT);
}

SnnNearest *
snn_nearest_begin(SnnResults *results, SnnTableDistance *table)
{
	SnnNearest *search = palloc(sizeof(SnnNearest));

	*search = (SnnNearest){results, table, .farthest = -INFINITY};
	if (snn_measure_few_rows(results, table))
		switch_to(search, SOURCE_NONE);
	else if (results->directions.approximate)
		start_filters(search);
	else
		switch_to(search, SOURCE_EXACT);
	return search;
}

static void
drop_unadmitted(SnnResults *results)
{
	SnnResultHeap *waiting = &results->waiting;
	size_t count = waiting->count;

	waiting->count = 0;
	for (size_t i = 0; i < count; i++)
		if (snn_admits_id(&results->directions.admission, waiting->items[i].id))
			snn_result_heap_push_reserved(waiting, waiting->items[i]);
}

void
snn_nearest_narrow(SnnNearest *search, double taken)
{
	/* The remainder does not note what it has returned. */
	if (search->source >= SOURCE_REMAINDER)
		return;
	drop_unadmitted(search->results);
	if (snn_measure_few_rows(search->results, search->table))
		switch_to(search, SOURCE_NONE);
	else if (search->source == SOURCE_FILTERS && search->balls)
	{
		search->taken = search->taken_when_kept = taken;
		start_filters(search);
	}
}

/* A scan of all rows ends with the remainder, so that none depends on a bucket to be returned. */
static void
run_exact_pass(SnnNearest *search)
{
	SnnResults *results = search->results;
	size_t most = results->memory / 2 / SNN_BYTES_PER_RESULT;
	size_t wanted =
		results->directions.unordered ? most : EXACT_GROWTH * (size_t) Max(1, search->taken);

	if (search->frontier == INFINITY)
		switch_to(search, snn_results_are_restricted(results) ? SOURCE_NONE : SOURCE_REMAINDER);
	else if (wanted > most || snn_results_count_seen(results) > 2 * most)
		switch_to(search, SOURCE_REMAINDER);
	else
		search->frontier = snn_exact_pass(results, wanted);
}

static void
draw_from_remainder(SnnNearest *search)
{
	if (!search->remainder)
		search->remainder = snn_remainder_begin(search->results);
	else
		snn_result_heap_push(&search->results->host, &search->results->waiting, search->upcoming);
	if (snn_remainder_next(search->remainder, &search->upcoming))
		search->frontier = search->upcoming.distance.lower;
	else
		switch_to(search, SOURCE_NONE);
}

static bool
filters_cover(SnnNearest *search)
{
	const SnnResults *results = search->results;

	/* Most misses are among the last ranks of a step, and after a dry spell the answer would be
	 * too. */
	double beyond = search->taken - search->taken_when_kept;

	if ((search->balls ? snn_ball_search_cover(search->balls, search->taken, beyond)
					   : snn_stages_cover(search->approximation, search->taken)) &&
		!(results->waiting.items[0].distance.lower > results->directions.bound))
		return true;

	bool settled = search->balls && snn_results_are_restricted(results) &&
				   snn_ball_search_settle(search->balls, search->taken);

	switch_to(search, settled ? SOURCE_NONE : SOURCE_EXACT);
	return false;
}

/* Leaves the nearest row that is to be had on top of the heap.  False at the end. */
static bool
supply(SnnNearest *search)
{
	const SnnResultHeap *waiting = &search->results->waiting;

	if (search->source == SOURCE_FILTERS && filters_cover(search))
		return true;
	while (search->source != SOURCE_NONE &&
		   (waiting->count == 0 || !(waiting->items[0].distance.lower <= search->frontier)))
	{
		CHECK_FOR_INTERRUPTS();
		(search->source == SOURCE_EXACT ? run_exact_pass : draw_from_remainder)(search);
	}
	return waiting->count > 0;
}

/* Whether no row that is yet to come can be nearer than one that was taken off the heap. */
static bool
is_first(const SnnNearest *search, SnnInterval distance)
{
	const SnnResultHeap *waiting = &search->results->waiting;

	return !(distance.lower < distance.upper) || search->results->directions.unordered ||
		   (distance.upper < search->frontier &&
			(waiting->count == 0 || distance.upper < waiting->items[0].distance.lower));
}

/* Puts a row back with its exact distance, unless the scan does not see it. */
static bool
settle_distance(SnnNearest *search, uint64 id)
{
	SnnResults *results = search->results;
	double exact;
	SnnTableRow row = snn_distance_in_table(search->table, results, id, &exact);

	snn_table_distance_pause(search->table);
	if (row == SNN_ROW_UNSEEN)
		return false;
	if (isnan(exact) && results->directions.nans == SNN_ODD_FIRST)
		exact = -INFINITY;
	snn_result_heap_push_reserved(&results->waiting, (SnnResult){{exact, exact}, id});
	return true;
}

/* NaN where the search cannot tell it.  Only the operator knows the sign of a zero. */
static double
operators_result(const SnnResults *results, SnnInterval distance)
{
	return results->index->space.inexact && distance.lower == distance.upper && distance.lower != 0
			   ? distance.lower
			   : NAN;
}

bool
snn_nearest_next(SnnNearest *search, uint64 *id)
{
	SnnResults *results = search->results;

	if (!results->directions.dry_spell || *results->directions.dry_spell == 0)
		search->taken_when_kept = search->taken;
	while (supply(search))
	{
		if (search->taken >= search->prefetched)
		{
			snn_table_prefetch(search->table->scan->heapRelation, results);
			search->prefetched = search->taken + SNN_PREFETCHED_ROWS;
		}

		SnnResult result = snn_result_heap_pop(&results->waiting);
		bool wanted = snn_results_want(results, result);

		if (wanted && is_first(search, result.distance))
		{
			results->counts.late += result.distance.upper < search->farthest;
			search->farthest = fmax(search->farthest, result.distance.lower);
			search->taken++;
			results->latest_distance = operators_result(results, result.distance);
			*id = result.id;
			return true;
		}
		CHECK_FOR_INTERRUPTS();
		search->taken += !wanted || !settle_distance(search, result.id);
	}
	return false;
}

void
snn_nearest_overlook(SnnNearest *search)
{
	search->taken--;
}

void
snn_nearest_count(const SnnNearest *search, SnnScanCounts *counts)
{
	if (search->approximation)
		snn_filter_count(&search->approximation->filter, counts);
}

void
snn_nearest_end(SnnNearest *search)
{
	if (search->remainder)
		snn_remainder_end(search->remainder);
}
