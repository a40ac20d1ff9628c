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
#include "index/search/remainder.h"
#include "index/search/search.h"
#include "index/search/stages.h"

/* Each exact pass finds this many times the rows taken so far. */
#define EXACT_GROWTH 64

typedef enum Source
{
	SOURCE_FILTERS,
	SOURCE_EXACT,
	SOURCE_REMAINDER
} Source;

struct SnnSearch
{
	SnnResults results;
	SnnTableDistance *table;
	bool null_query;
	int64 pages_before;

	Source source;
	double frontier; /* the source has no row below this, or none that it will look for now */
	double taken;	 /* the ranks that are used up */
	double farthest; /* the highest lower bound that was returned */

	SnnApproximation *approximation;
	SnnBallSearch *balls;
	SnnRemainder *remainder;
	SnnResult upcoming; /* the remainder's next row */
	bool has_upcoming;
};

static void
switch_to(SnnSearch *search, Source source)
{
	search->source = source;
	search->frontier = source == SOURCE_FILTERS ? INFINITY : -INFINITY;
}

SnnSearch *
snn_search_begin(SnnIndex *index, const SnnValue *query, const SnnDirections *directions,
				 SnnTableDistance *table)
{
	SnnSearch *search = palloc(sizeof(SnnSearch));
	SnnResults *results = &search->results;

	*search = (SnnSearch){.table = table,
						  .null_query = !query,
						  .pages_before = index->pages_read,
						  .farthest = -INFINITY};
	snn_results_begin(results, index);
	if (query && snn_index_has_values(index))
	{
		snn_column_check_length(index->column, index->meta.length,
								snn_column_length(index->column, *query));
		results->probe =
			index->space.ops->prepare(&index->space, &results->host, *query, index->scratch);
	}
	if (results->probe && directions->approximate)
		search->approximation = snn_approximation_begin(results);
	if (search->approximation && snn_index_has_balls(index))
		search->balls = snn_ball_search_begin(search->approximation);
	switch_to(search, search->approximation ? SOURCE_FILTERS
					  : results->probe		? SOURCE_EXACT
											: SOURCE_REMAINDER);
	return search;
}

static void
run_exact_pass(SnnSearch *search)
{
	size_t wanted = EXACT_GROWTH * (size_t) Max(1, search->taken);

	if (search->frontier == INFINITY ||
		wanted * SNN_BYTES_PER_RESULT > search->results.memory / 2 ||
		snn_results_count_seen(&search->results) * SNN_BYTES_PER_RESULT > search->results.memory)
		switch_to(search, SOURCE_REMAINDER);
	else
		search->frontier = snn_exact_pass(&search->results, wanted);
}

/* Moves a row to the heap.  One without a distance goes last, so it waits until that is empty. */
static bool
draw_from_remainder(SnnSearch *search)
{
	SnnResultHeap *waiting = &search->results.waiting;

	if (!search->remainder)
		search->remainder = snn_remainder_begin(&search->results, search->null_query);
	else if (!search->has_upcoming || (isnan(search->frontier) && waiting->count > 0))
		return false;
	else
		snn_result_heap_push(&search->results.host, waiting, search->upcoming);
	search->has_upcoming = snn_remainder_next(search->remainder, &search->upcoming);
	search->frontier = search->has_upcoming ? search->upcoming.distance.lower : INFINITY;
	return true;
}

/* Leaves the nearest row that is to be had on top of the heap.  False at the end. */
static bool
supply(SnnSearch *search)
{
	const SnnResultHeap *waiting = &search->results.waiting;

	if (search->source == SOURCE_FILTERS)
	{
		if (search->balls ? snn_ball_search_cover(search->balls, search->taken)
						  : snn_stages_cover(search->approximation, search->taken))
			return true;
		switch_to(search, SOURCE_EXACT);
	}
	while (waiting->count == 0 || !(waiting->items[0].distance.lower <= search->frontier))
	{
		CHECK_FOR_INTERRUPTS();
		if (search->source == SOURCE_EXACT)
			run_exact_pass(search);
		else if (!draw_from_remainder(search))
			break;
	}
	return waiting->count > 0;
}

/* Whether no row that is yet to come can be nearer than one that was taken off the heap. */
static bool
is_first(const SnnSearch *search, SnnInterval distance)
{
	const SnnResultHeap *waiting = &search->results.waiting;

	return !(distance.lower < distance.upper) ||
		   (distance.upper < search->frontier &&
			(waiting->count == 0 || distance.upper < waiting->items[0].distance.lower));
}

bool
snn_search_next(SnnSearch *search, ItemPointer tid)
{
	SnnResults *results = &search->results;

	while (supply(search))
	{
		SnnResult result = snn_result_heap_pop(&results->waiting);
		double exact;

		*tid = snn_id_to_tid(result.id);
		if (is_first(search, result.distance))
		{
			results->counts.returned++;
			results->counts.late += result.distance.upper < search->farthest;
			search->farthest = fmax(search->farthest, result.distance.lower);
			search->taken++;
			return true;
		}
		CHECK_FOR_INTERRUPTS();
		if (snn_distance_in_table(search->table, results->index, *tid, &exact))
			snn_result_heap_push_reserved(&results->waiting,
										  (SnnResult){{exact, exact}, result.id});
		else
			search->taken++;
	}
	return false;
}

void
snn_search_overlook(SnnSearch *search)
{
	search->taken--;
}

SnnScanCounts
snn_search_counts(const SnnSearch *search)
{
	SnnScanCounts counts = search->results.counts;

	counts.pages = search->results.index->pages_read - search->pages_before;
	if (search->approximation)
		snn_filter_count(&search->approximation->filter, &counts);
	return counts;
}

void
snn_search_end(SnnSearch *search)
{
	if (search->remainder)
		snn_remainder_end(search->remainder);
}
