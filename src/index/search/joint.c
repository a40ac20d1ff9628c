/* Visits and reranks for each phase in its own memory, and compares scores in the common unit. */
#include "postgres.h"

#include <float.h>

#include "utils/memutils.h"

#include "core/base/ranked.h"
#include "core/buckets/scores.h"
#include "index/base/server_host.h"
#include "index/search/joint.h"

/* Indexes that were built apart rank their buckets less alike than one index does. */
#define CAUTION 1.3

typedef struct Members
{
	SnnApproximatePhase **each;
	int count;
} Members;

bool
snn_joint_admits(const SnnApproximatePhase *phase)
{
	const SnnEffortPlan *plan = &phase->plan;

	return plan->adaptive && plan->scores && plan->curve.rows == 0 && !plan->rerank &&
		   !snn_request_is_hand_set(phase->request) && phase->request->probe->score_unit > 0;
}

static double
in_common_unit(const SnnApproximatePhase *phase, double score)
{
	const SnnProbe *probe = phase->request->probe;

	return (score - probe->score_origin) / probe->score_unit;
}

static double
in_own_unit(const SnnApproximatePhase *phase, double score)
{
	const SnnProbe *probe = phase->request->probe;

	return probe->score_origin + score * probe->score_unit;
}

static SnnVisited
visited_by_all(Members members)
{
	SnnVisited sum = {.all = true};

	for (int i = 0; i < members.count; i++)
	{
		SnnVisited own = snn_approximate_visited(members.each[i]);

		sum =
			(SnnVisited){sum.scored + own.scored, sum.passed + own.passed,
						 sum.matching + own.matching, sum.all && own.all, sum.guests + own.guests};
	}
	return sum;
}

/* A score that the best rows of as many buckets have as the step has ranks. */
static double
limit_by_buckets(const SnnJointSearch *joint)
{
	const SnnHistory *history = &joint->rule.history;
	size_t ranks = (size_t) joint->step.ranks;

	return history->best_count < ranks ? INFINITY : history->best[ranks - 1].key;
}

static void
drop_twins(const SnnJointSearch *joint, SnnApproximatePhase *phase, SnnBucket *bucket)
{
	SnnStopRule *rule = &phase->rule;
	double limit = in_own_unit(phase, limit_by_buckets(joint));
	uint32 places[SNN_MAX_BUCKET_ROWS];

	snn_twins_sift(rule->host, rule->simd, &rule->twins, rule->candidates, bucket,
				   (float) fmax(-FLT_MAX, fmin(limit, FLT_MAX)), places);
}

/* False if the source gives up. */
static bool
visit_bucket(SnnJointSearch *joint, SnnApproximatePhase *phase)
{
	const SnnBucketList *buckets = &phase->batch.buckets;
	SnnBucketList before = *buckets;
	SnnHistory *history = &joint->rule.history;
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(phase));
	bool goes_on = snn_approximate_visit(phase, snn_approximate_visited(phase).passed + 1);

	for (size_t i = before.count; phase->rule.has_twins && i < buckets->count; i++)
		drop_twins(joint, phase, &buckets->items[i]);
	MemoryContextSwitchTo(caller);
	history->blanks += buckets->blanks - before.blanks;
	for (size_t i = before.count; i < buckets->count; i++)
	{
		const SnnBucket *bucket = &buckets->items[i];

		if (!bucket->repeats)
			snn_history_add(&joint->host, history,
							in_common_unit(phase, bucket->best_score + (double) bucket->lowering),
							(double) (history->count + history->blanks));
	}
	return goes_on;
}

/* One that has visited nothing comes first, since nothing is known of it. */
static void
line_up(SnnRankedHeap *line, const SnnApproximatePhase *phase, uint32 place)
{
	double outlook = snn_approximate_visited(phase).passed > 0
						 ? in_common_unit(phase, phase->source->outlook)
						 : -INFINITY;

	if (!snn_approximate_visited(phase).all)
		snn_ranked_heap_push_reserved(line, snn_ranked(outlook, place));
}

/* False if a source gives up. */
static bool
visit(SnnJointSearch *joint, Members members, const SnnEffortPlan *plan)
{
	SnnRankedHeap line = {0};
	double passed = visited_by_all(members).passed;
	double rows = joint->step.visit;

	snn_ranked_heap_reserve(&joint->host, &line, members.count);
	for (int i = 0; i < members.count; i++)
	{
		snn_approximate_aim(members.each[i], joint->step.ranks);
		line_up(&line, members.each[i], i);
	}
	while (rows > 0)
	{
		while (line.count > 0 && (passed < rows || snn_ranked_priority(line.items[0]) == -INFINITY))
		{
			uint32 place = snn_ranked_place(snn_ranked_heap_pop(&line));
			SnnApproximatePhase *phase = members.each[place];

			passed -= snn_approximate_visited(phase).passed;
			if (!visit_bucket(joint, phase))
				return false;
			passed += snn_approximate_visited(phase).passed;
			line_up(&line, phase, place);
		}
		rows = snn_policy_visit(plan, &joint->step, &joint->rule, visited_by_all(members));
	}
	return true;
}

static bool
rerank_within(SnnApproximatePhase *phase, double score)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(phase));
	bool fits = snn_rerank_within(&phase->rerank, score, false);

	MemoryContextSwitchTo(caller);
	return fits;
}

/* Of the rows in all queues. */
static double
distance_at(const SnnJointSearch *joint, Members members, size_t rank)
{
	SnnQueue all = {0};

	for (int i = 0; i < members.count; i++)
	{
		const SnnHitHeap *hits = &members.each[i]->rerank.output->hits;

		for (size_t j = 0; j < hits->count; j++)
			snn_hit_heap_push(&joint->host, &all.hits, hits->items[j]);
	}
	return all.hits.count < rank ? INFINITY : snn_queue_distance_at(&all, rank, SNN_LIKELY_AT_MOST);
}

/* A score that about as many rows have as the step has ranks: in so many buckets, or in one index.
 */
static double
first_limit(const SnnJointSearch *joint, Members members)
{
	size_t ranks = (size_t) joint->step.ranks;
	double limit = limit_by_buckets(joint);

	for (int i = 0; i < members.count; i++)
	{
		const SnnApproximatePhase *phase = members.each[i];
		const SnnCandidates *candidates = phase->batch.candidates;
		size_t entries = phase->rule.has_twins ? 2 * ranks : ranks;

		if (candidates->count > entries)
			limit = fmin(
				limit, in_common_unit(phase, snn_scores_limit(phase->rule.simd, candidates->scores,
															  candidates->count, entries + 1)));
	}
	return limit;
}

/* The best rows by score give a first distance to beat. */
static double
rerank(const SnnJointSearch *joint, Members members, size_t wanted)
{
	double first = first_limit(joint, members);

	for (int i = 0; i < members.count; i++)
		if (!rerank_within(members.each[i], in_own_unit(members.each[i], first)))
			return INFINITY;

	double to_beat = distance_at(joint, members, wanted);

	for (int i = 0; i < members.count && isfinite(to_beat); i++)
	{
		const SnnRequest *request = members.each[i]->request;
		const SnnSpace *space = &request->index->space;

		if (!rerank_within(members.each[i], space->ops->score_at(space, request->probe, to_beat)))
			return INFINITY;
	}
	return isfinite(to_beat) ? distance_at(joint, members, wanted) : INFINITY;
}

double
snn_joint_widen(SnnJointSearch *joint, SnnApproximatePhase **phases, int count, double taken)
{
	Members members = {phases, count};
	SnnEffortPlan plan = phases[0]->plan;
	SnnProgress seen = {.most_rows = snn_request_most_rows(phases[0]->request),
						.taken = taken,
						.plan = &plan,
						.step = joint->step};

	plan.caution *= CAUTION;
	for (int i = 1; i < count; i++)
		plan.rows += phases[i]->plan.rows;
	if (count == 1 || !snn_policy_step(&seen, &joint->step))
		return INFINITY;

	/* Each of the nearest rows is taken to lie in a bucket of its own, which errs on the safe side.
	 */
	joint->host = snn_server_host(1);
	joint->rule.ranks = joint->step.ranks;
	joint->rule.holders = (size_t) joint->step.ranks;
	snn_history_deepen(&joint->host, &joint->rule.history,
					   snn_bucket_rule_depth(joint->step.ranks));
	return visit(joint, members, &plan)
			   ? rerank(joint, members, (size_t) (joint->step.ranks - taken))
			   : INFINITY;
}
