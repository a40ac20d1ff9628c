/* Carries out the policy's steps: visits buckets, asks the stop rule, and reranks. */
#include "postgres.h"

#include "portability/instr_time.h"

#include "index/search/effort.h"
#include "index/search/phases.h"

#define LEAST_GROUPS 48

SnnVisited
snn_approximate_visited(const SnnApproximatePhase *phase)
{
	const SnnSource *source = phase->source;

	return (SnnVisited){(double) (source->rows - source->guests), snn_source_passed(source),
						snn_predicate_rows(&phase->request->options.predicate, phase->plan.rows),
						phase->visited_all || phase->lacks_only_copies, (double) source->guests};
}

/* A count that is set by hand is met with any rows. */
void
snn_approximate_aim(SnnApproximatePhase *phase, double ranks)
{
	phase->rerank.most_copies = snn_request_is_hand_set(phase->request) ? 0 : ranks;
	phase->lacks_only_copies = false;
}

bool
snn_approximate_visit(SnnApproximatePhase *phase, double rows)
{
	SnnScanCounts *counts = phase->request->counts;
	size_t row_size =
		snn_block_size(phase->request->index->space.wide) / SNN_BLOCK_ROWS + sizeof(SnnLocator);
	SnnSource *source = phase->source;
	SnnSource before = *source;
	instr_time start = {0};
	instr_time end;

	if (phase->visited_all)
		return true;
	if (track_io_timing)
		INSTR_TIME_SET_CURRENT(start);

	SnnSupply supply =
		source->next(source, (SnnDemand){rows, .ranks = phase->rerank.most_copies}, &phase->batch);

	if (track_io_timing)
	{
		INSTR_TIME_SET_CURRENT(end);
		INSTR_TIME_SUBTRACT(end, start);
		counts->filter_ms += INSTR_TIME_GET_MILLISEC(end);
	}
	counts->buckets += source->buckets - before.buckets;
	counts->rows += source->rows - before.rows;
	counts->filter_bytes += source->scores ? (source->rows - before.rows) * (int64) row_size : 0;
	phase->visited_all = supply == SNN_SUPPLY_END;
	phase->lacks_only_copies = supply == SNN_SUPPLY_ONLY_COPIES;
	return supply != SNN_SUPPLY_GAVE_UP;
}

/* A count of buckets is a hand-set K, whose size shows only once they have been visited. */
static bool
visit_counted_buckets(SnnApproximatePhase *phase)
{
	const SnnSettings *settings = &phase->request->settings;
	const SnnSource *source = phase->source;
	int64 most = settings->candidates ? settings->candidates : PG_INT32_MAX;

	while (source->buckets < settings->buckets && source->rows < most && !phase->visited_all)
		if (!snn_approximate_visit(phase, snn_approximate_visited(phase).passed + 1))
			return false;
	phase->plan.candidates = (int) Max(1, Min(source->rows, most));
	return true;
}

/* Whether the search may end at a bound without an exact pass, and so may miss a row within it. */
static bool
trusts_scores(const SnnApproximatePhase *phase)
{
	const SnnSpace *space = &phase->request->index->space;

	return phase->plan.adaptive && space->wide.has_factors &&
		   snn_scores_bound_distances(space, phase->request->probe) &&
		   snn_policy_trusts_scores(&phase->plan, space->length);
}

SnnApproximatePhase *
snn_approximate_begin(const SnnRequest *request, SnnLayoutSources layout, SnnQueue *queue,
					  double reranked)
{
	SnnApproximatePhase *phase = palloc0(sizeof(SnnApproximatePhase));

	phase->request = request;
	snn_effort_plan(request->index, layout.adaptive, &request->settings, &phase->plan);
	if (phase->plan.exact)
		return NULL;
	phase->source = layout.by_score(request);
	phase->plan.scores = phase->source->scores;
	phase->rule = (SnnStopRule){&request->host, request->index->space.metric->simd,
								snn_batch_reserve(&phase->batch, 0), &phase->batch.buckets,
								request->index->spills};
	phase->reranked_before = (size_t) reranked;
	phase->rerank = (SnnRerank){request,
								&phase->batch,
								queue,
								phase->plan.recall,
								phase->reranked_before,
								request->options.bound_may_fall && !trusts_scores(phase)};
	return request->settings.buckets && !visit_counted_buckets(phase) ? NULL : phase;
}

/* The stop rule goes by L2, under which a few groups of near copies may clearly be the nearest. */
static bool
needs_more_groups(const SnnApproximatePhase *phase)
{
	const SnnBucketList *buckets = &phase->batch.buckets;

	return phase->request->index->space.metric->kind == SNN_METRIC_L1 &&
		   !snn_request_is_hand_set(phase->request) && buckets->count > 0 &&
		   buckets->items->is_tight;
}

/* False if the phase gives up. */
static bool
run_step(SnnApproximatePhase *phase, const SnnProgress *seen)
{
	const SnnStep *step = &phase->step;
	SnnCandidates *candidates = phase->batch.candidates;

	if (!snn_policy_step(seen, &phase->step))
		return false;
	if (phase->plan.adaptive)
		snn_stop_rule_aim(&phase->rule, step->ranks);
	snn_approximate_aim(phase, step->ranks);

	double rows = step->visit;

	while (rows > 0)
	{
		if (!snn_approximate_visit(phase, rows))
			return false;
		snn_stop_rule_update(&phase->rule);
		rows = snn_policy_visit(&phase->plan, step, &phase->rule, snn_approximate_visited(phase));
	}
	if (needs_more_groups(phase))
	{
		if (!snn_approximate_visit(phase, LEAST_GROUPS * phase->request->index->leaf.own_capacity))
			return false;
		snn_stop_rule_update(&phase->rule);
	}
	if (!snn_policy_may_rerank(seen, (double) phase->source->rows))
		return false;

	double count = (double) candidates->count;

	if (step->ignores_scores)
		memset(candidates->scores, 0, sizeof(float) * candidates->count);
	if (step->reranks_adaptively)
		snn_rerank_adaptively(&phase->rerank, step->ranks, seen->taken,
							  snn_stop_rule_worst_score(&phase->rule));
	if (step->rerank > 0)
		snn_rerank_best(&phase->rerank, (size_t) fmin(ceil(step->rerank), count));
	phase->exhausted =
		phase->visited_all && (phase->plan.adaptive ? step->ranks : step->rerank) >= count;
	return true;
}

/* How many of the queued rows may be among their nearest so many. */
static double
contenders_for(const SnnQueue *queue, double ranks)
{
	const SnnHitHeap *hits = &queue->hits;
	double contenders = 0;

	if (hits->count == 0 || ranks < 1 || hits->items->distance.lower == hits->items->distance.upper)
		return ranks;

	double last = snn_queue_distance_at(queue, Min((size_t) ranks, hits->count), 0.5);

	for (size_t i = 0; i < hits->count; i++)
		contenders += hits->items[i].distance.lower <= last;
	return contenders;
}

/*
 * Where rounded values hardly tell the nearest rows apart, any of many may be the true ones.  A
 * curve knows nothing of that, so the steps for all of those run at once.
 */
void
snn_approximate_widen(SnnApproximatePhase *phase, SnnProgress seen)
{
	double ranks = snn_stage_ranks(phase->step.number) - seen.taken;

	do
	{
		phase->gave_up = !run_step(phase, &seen);
		snn_approximate_report(phase, &seen);
	} while (!phase->gave_up && !phase->plan.adaptive &&
			 snn_policy_is_blurred(&seen, contenders_for(phase->rerank.output, ranks)));
}

bool
snn_approximate_search_bound(SnnApproximatePhase *phase, double bound_score)
{
	const SnnBucketList *buckets = &phase->batch.buckets;
	size_t first = buckets->count;

	if (!snn_approximate_visit(phase, snn_policy_visit_for_bound(snn_approximate_visited(phase))))
		return false;

	/* More of these copies may be held back. */
	for (size_t i = first; i < buckets->count; i++)
		if (buckets->items[i].is_one_value && buckets->items[i].best_score <= bound_score)
			return false;
	return snn_rerank_within(&phase->rerank, bound_score, true);
}

void
snn_approximate_report(const SnnApproximatePhase *phase, SnnProgress *progress)
{
	const SnnSpace *space = &phase->request->index->space;
	const SnnProbe *probe = phase->request->probe;

	progress->plan = &phase->plan;
	progress->step = phase->step;
	progress->reranked = (double) phase->rerank.count;
	progress->scored = snn_approximate_visited(phase).scored;
	progress->gave_up = phase->gave_up;
	progress->exhausted = phase->exhausted;
	progress->measured_all = phase->visited_all && phase->rerank.count - phase->reranked_before +
														   phase->rule.twins.dropped >=
													   (size_t) phase->source->rows;
	progress->bound_score = NAN;
	if (!(progress->nearest > progress->bound) || !trusts_scores(phase))
		return;
	progress->bound_is_unreachable = progress->bound < space->ops->lower_bound(space, probe, 0, 0);
	progress->bound_score = progress->bound_is_unreachable
								? -INFINITY
								: space->ops->score_at(space, probe, progress->bound);
	progress->closest_score = space->ops->score_at(space, probe, progress->closest);
}
