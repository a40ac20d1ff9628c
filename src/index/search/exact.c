/*
 * Exact search.  Buckets are visited by true lower bounds until none can hold a better row.
 * Where the bounds prune little, as in many dimensions, it reads the item pages in order instead.
 */
#include "postgres.h"

#include <math.h>

#include "index/balls/walk.h"
#include "index/search/exact.h"
#include "index/search/sieve.h"
#include "index/search/sweep.h"
#include "index/storage/leaf.h"
#include "index/tree/walk.h"

/* Fetching a row through its bucket costs about as much as reading this many in order. */
#define FETCH_PRICE 8

/* A walk whose bounds are still so many times too low after a trial gives up. */
#define HOPELESS 3
#define TRIAL_SHARE 0.125 /* of the budget */
#define TRIAL_ROWS 2000	  /* at least: the first leaves surround the query, and have no bound */

#define MOST_WALKS 3

static inline bool
farther(const SnnResult *a, const SnnResult *b)
{
	return a->distance.lower > b->distance.lower;
}

SNN_DEFINE_HEAP(BestRows, best_rows, SnnResult, farther)

typedef struct Exact
{
	SnnResults *results;
	size_t wanted;
	BestRows best;
	double budget; /* of rows to fetch */
	double limit;  /* the wanted rows are known to be no farther */
	SnnSieve sieve;
} Exact;

static void
offer(void *context, SnnResult result)
{
	Exact *exact = context;

	if (result.distance.lower > exact->limit || !snn_results_want(exact->results, result) ||
		snn_results_have_seen(exact->results, result.id))
		return;
	if (exact->best.count < exact->wanted)
		best_rows_push(&exact->results->host, &exact->best, result);
	else if (farther(&exact->best.items[0], &result))
		best_rows_replace_top(&exact->best, result);
	if (exact->best.count == exact->wanted)
		exact->limit = exact->best.items[0].distance.lower;
}

static void
start_afresh(Exact *exact)
{
	exact->best.count = 0;
	exact->limit = exact->results->directions.bound;
	exact->sieve = (SnnSieve){0};
	snn_sieve_aim(&exact->sieve, exact->results, exact->limit);
}

/* Whether nothing that is this far from the route can be wanted. */
static bool
is_beyond(const Exact *exact, double distance)
{
	const SnnIndex *index = exact->results->index;
	double least = index->space.ops->lower_bound(&index->space, exact->results->probe, distance,
												 index->meta.max_error);

	return exact->best.count == exact->wanted ? least >= exact->limit : least > exact->limit;
}

static bool
goes_on(const Exact *exact, double bound)
{
	const SnnIndex *index = exact->results->index;
	double whole = index->meta.rows / FETCH_PRICE;

	return exact->budget >= 0 &&
		   (!index->space.rounds || whole - exact->budget < fmax(TRIAL_SHARE * whole, TRIAL_ROWS) ||
			is_beyond(exact, HOPELESS * bound));
}

/* Keeps those of some ascending places that are admitted. */
static int
keep_admitted(const SnnResults *results, Page page, uint32 *places, int count)
{
	uint32 admitted[SNN_MAX_LEAF_ROWS];
	const uint32 *end = admitted + snn_admit_entries(&results->directions.admission, results->index,
													 page, admitted);
	const uint32 *next = admitted;
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		while (next < end && *next < places[i])
			next++;
		if (next < end && *next == places[i])
			places[kept++] = places[i];
	}
	return kept;
}

/* Takes a locked page of entries, and releases it. */
static void
offer_bucket(Exact *exact, Buffer buffer, int count, bool has_sketches)
{
	SnnResults *results = exact->results;
	SnnIndex *index = results->index;
	Page page = BufferGetPage(buffer);
	uint32 chosen[SNN_MAX_LEAF_ROWS];

	if (has_sketches && exact->sieve.scorer.tables)
		count = snn_sieve_entries(&exact->sieve, index, page, count, chosen);
	else
		for (int i = 0; i < count; i++)
			chosen[i] = i;
	if (count > 0 && snn_index_has_balls(index) &&
		snn_admission_restricts(&results->directions.admission))
		count = keep_admitted(results, page, chosen, count);
	for (int i = 0; i < count; i++)
		chosen[i] = snn_leaf_locators(index, page)[chosen[i]];
	UnlockReleaseBuffer(buffer);
	snn_results_fetch(results, chosen, count, offer, exact);
	snn_sieve_aim(&exact->sieve, results, exact->limit);
	results->counts.buckets++;
	results->counts.rows += count;
	exact->budget -= count;
}

/* False if it gave up. */
static bool
search_tree(Exact *exact)
{
	SnnIndex *index = exact->results->index;
	SnnVisit visit;
	SnnWalk walk;
	bool more;

	snn_walk_begin_exact(&walk, index, exact->results->probe);
	while ((more = snn_walk_next(&walk, &visit) && !is_beyond(exact, visit.score)) &&
		   exact->budget >= 0)
	{
		Buffer buffer = snn_tree_lock_leaf(index, visit.slot, BUFFER_LOCK_SHARE);

		if (buffer)
			offer_bucket(exact, buffer, (int) snn_leaf_header(BufferGetPage(buffer))->count,
						 visit.slot->centre != NULL);
		else
			snn_walk_retry(&walk, visit);
	}
	exact->results->counts.pivot_distances += walk.pivot_distances;
	return !more;
}

/* False if it gave up.  Only a walk that met no change of shape has seen every row in its range. */
static bool
search_balls(Exact *exact)
{
	SnnBallWalk walk;
	SnnSeenBall seen;
	bool more;

	snn_ball_walk_begin(
		&walk, exact->results->index, exact->results->probe, true,
		snn_admitted_groups(&exact->results->directions.admission, &exact->results->index->keys));
	for (int walks = 1;; walks++)
	{
		while ((more = snn_ball_walk_next(&walk, 0, &seen) && !is_beyond(exact, seen.priority)) &&
			   goes_on(exact, seen.priority))
		{
			Buffer buffer = snn_ball_walk_lock(&walk, &seen.ball, BUFFER_LOCK_SHARE);

			if (buffer)
				offer_bucket(exact, buffer, snn_ball_header(BufferGetPage(buffer))->count,
							 seen.ball.centre != 0);
		}
		if (more || snn_ball_walk_confirm(&walk) || walks == MOST_WALKS)
			break;
		start_afresh(exact);
		snn_ball_walk_restart(&walk);
	}
	exact->results->counts.pivot_distances += walk.centre_costs;
	return !more && !walk.stale;
}

double
snn_exact_pass(SnnResults *results, size_t wanted)
{
	Exact exact = {results, wanted, .budget = results->index->meta.rows / FETCH_PRICE};
	int64 rows_before = results->counts.rows;

	/* Only the entries have the codes of keys.  Beside a user's function, fetching costs nothing.
	 */
	if (results->directions.admission.test_count > 0 ||
		results->index->space.metric->kind == SNN_METRIC_CUSTOM)
		exact.budget = INFINITY;
	start_afresh(&exact);
	if (!(snn_index_has_balls(results->index) ? search_balls : search_tree)(&exact))
	{
		start_afresh(&exact);
		results->counts.rows = rows_before - results->counts.distances;
		snn_sweep_rows(results, &exact.limit, offer, &exact);
		results->counts.rows += results->counts.distances;
	}
	for (size_t i = 0; i < exact.best.count; i++)
		snn_results_add(results, exact.best.items[i]);
	if (exact.best.items)
		pfree(exact.best.items);
	return exact.best.count < wanted ? INFINITY : exact.limit;
}
