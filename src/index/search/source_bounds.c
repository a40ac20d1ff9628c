/*
 * The sources of an exact search in either layout: they visit buckets by true lower bounds, until
 * none can hold a row within the limit.  They give up where the bounds prune little.
 */
#include "postgres.h"

#include "core/buckets/scores.h"
#include "core/recall/policy.h"
#include "index/search/source.h"
#include "index/storage/leaf.h"
#include "index/tree/walk.h"

#define MOST_WALKS 3

/* A pruner for a greater limit is still right, so it is filled again only below this share. */
#define WORTH_FILLING 0.9

/* Rules rows out by their wide sketches, where the space can do that for sure. */
typedef struct Pruner
{
	SnnScorer scorer;
	double limit; /* that it was filled for */
	float most;	  /* the score of a row that near */
} Pruner;

typedef struct BoundSource
{
	SnnSource base;
	Pruner pruner;
	int walks;
	union
	{
		SnnWalk tree;
		SnnBallWalk balls;
	} walk;
} BoundSource;

/* May call a user's function, so hold no lock. */
static void
aim_pruner(Pruner *pruner, const SnnRequest *request, double limit)
{
	const SnnSpace *space = &request->index->space;

	limit = fmax(limit, 0);
	if (!space->ops->fill_pruner || !space->encoder || limit == INFINITY ||
		(pruner->scorer.tables && limit >= WORTH_FILLING * pruner->limit))
		return;
	if (!pruner->scorer.tables)
		pruner->scorer = snn_space_scorer(space, &request->host);
	pruner->limit = limit;
	pruner->most = space->ops->fill_pruner(space, request->probe, limit, &pruner->scorer,
										   request->index->scratch);
}

/* Whether nothing that is this far from the route can be wanted. */
static bool
is_beyond(const SnnRequest *request, SnnDemand demand, double distance)
{
	const SnnIndex *index = request->index;
	double least = index->space.ops->lower_bound(&index->space, request->probe, distance,
												 index->meta.max_error);

	return demand.strict ? least >= demand.limit : least > demand.limit;
}

/* Only the entries have the codes of keys.  Beside a user's function, fetching costs nothing. */
static bool
gives_up(const SnnSource *source, bool hopeless)
{
	const SnnIndex *index = source->request->index;

	return source->request->options.predicate.test_count == 0 &&
		   index->space.metric->kind != SNN_METRIC_CUSTOM &&
		   snn_policy_ends_walk((double) source->rows, index->meta.rows, hopeless);
}

/* Lists the entries of a leaf or ball that may be within the limit, and counts them. */
static int
list_entries(const BoundSource *source, Page page, int count, bool has_sketches, uint32 *places)
{
	const SnnIndex *index = source->base.request->index;
	SnnSimd simd = index->space.metric->simd;
	float scores[SNN_MAX_LEAF_ROWS];

	if (!has_sketches || !source->pruner.scorer.tables)
	{
		for (int i = 0; i < count; i++)
			places[i] = i;
		return count;
	}
	snn_score_blocks(simd, &source->pruner.scorer,
					 &(SnnScoring){snn_leaf_blocks(index, page), count}, scores);
	return (int) snn_scores_list(simd, scores, count, source->pruner.most, places);
}

/* Keeps those of some ascending places whose entries meet the predicate. */
static int
keep_matching(const SnnRequest *request, Page page, uint32 *places, int count)
{
	uint32 matching[SNN_MAX_LEAF_ROWS];
	const uint32 *end = matching + snn_match_entries(&request->options.predicate, request->index,
													 page, snn_ball_header(page)->count, matching);
	const uint32 *next = matching;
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

/* Takes a locked page, and releases it. */
static void
hand_on(SnnSource *source, Buffer buffer, const uint32 *places, int count, SnnBatch *batch)
{
	const SnnLocator *locators = snn_leaf_locators(source->request->index, BufferGetPage(buffer));
	SnnCandidates *candidates = snn_batch_reserve(batch, count);

	for (int i = 0; i < count; i++)
		candidates->rows[candidates->count++] = locators[places[i]];
	UnlockReleaseBuffer(buffer);
	source->buckets++;
	source->rows += count;
}

static SnnSupply
next_leaf(SnnSource *base, SnnDemand demand, SnnBatch *batch)
{
	BoundSource *source = (BoundSource *) base;
	uint32 places[SNN_MAX_LEAF_ROWS];
	SnnVisit visit;

	aim_pruner(&source->pruner, base->request, demand.limit);
	if (!snn_walk_next(&source->walk.tree, &visit) || is_beyond(base->request, demand, visit.score))
		return SNN_SUPPLY_END;
	if (gives_up(base, false))
		return SNN_SUPPLY_GAVE_UP;

	Buffer buffer = snn_tree_lock_leaf(base->request->index, visit.slot, BUFFER_LOCK_SHARE);

	if (!buffer)
	{
		snn_walk_retry(&source->walk.tree, visit);
		return SNN_SUPPLY_MORE;
	}

	Page page = BufferGetPage(buffer);
	int count = list_entries(source, page, (int) snn_leaf_header(page)->count,
							 visit.slot->centroid != NULL, places);

	hand_on(base, buffer, places, count, batch);
	return SNN_SUPPLY_MORE;
}

/* Only a walk that met no change of shape has seen every row in its range. */
static SnnSupply
end_ball_walk(BoundSource *source)
{
	if (snn_ball_walk_confirm(&source->walk.balls))
		return SNN_SUPPLY_END;
	if (++source->walks == MOST_WALKS)
		return SNN_SUPPLY_GAVE_UP;
	source->pruner = (Pruner){0};
	snn_ball_walk_restart(&source->walk.balls);
	return SNN_SUPPLY_RESTARTED;
}

static SnnSupply
next_ball(SnnSource *base, SnnDemand demand, SnnBatch *batch)
{
	BoundSource *source = (BoundSource *) base;
	const SnnRequest *request = base->request;
	uint32 places[SNN_MAX_LEAF_ROWS];
	SnnSeenBall seen;

	aim_pruner(&source->pruner, request, demand.limit);
	if (!snn_ball_walk_next(&source->walk.balls, 0, &seen) ||
		is_beyond(request, demand, seen.priority))
		return end_ball_walk(source);
	if (gives_up(base, request->index->space.rounds &&
						   !is_beyond(request, demand, SNN_HOPELESS * seen.priority)))
		return SNN_SUPPLY_GAVE_UP;

	Buffer buffer = snn_ball_walk_lock(&source->walk.balls, &seen.ball, BUFFER_LOCK_SHARE);

	if (!buffer)
		return SNN_SUPPLY_MORE;

	Page page = BufferGetPage(buffer);
	int count =
		list_entries(source, page, snn_ball_header(page)->count, seen.ball.centroid != 0, places);

	if (count > 0 &&
		(snn_predicate_restricts(&request->options.predicate) || snn_ball_dead_bit(page)))
		count = keep_matching(request, page, places, count);
	hand_on(base, buffer, places, count, batch);
	return SNN_SUPPLY_MORE;
}

SnnSource *
snn_tree_by_bound(const SnnRequest *request)
{
	BoundSource *source = palloc0(sizeof(BoundSource));

	source->base = (SnnSource){next_leaf, request};
	snn_walk_begin_exact(&source->walk.tree, request->index, request->probe);
	return &source->base;
}

SnnSource *
snn_balls_by_bound(const SnnRequest *request)
{
	BoundSource *source = palloc0(sizeof(BoundSource));

	source->base = (SnnSource){next_ball, request};
	snn_ball_walk_begin(&source->walk.balls, request->index, request->probe, true,
						snn_matching_groups(&request->options.predicate, &request->index->keys));
	return &source->base;
}
