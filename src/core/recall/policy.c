/* The rules of policy.h.  In each list, the first that applies decides. */
#include "core/recall/policy.h"

#include <math.h>

#include "core/recall/constants.h"

/* When one way of searching is quicker than another.  Only the time depends on these. */
static const struct
{
	double ranks_share;	 /* of the rows: beyond it, an exact search beats the stop rule */
	double rerank_part;	 /* one in so many rows: beyond that, an exact search beats a curve */
	double nearly_all;	 /* of the rows: an order that needs them says little about the rest */
	double exact_growth; /* times the rows taken so far, that an exact pass finds */
	double fetch_price;	 /* rows read in order, for one fetched through its bucket */
	double trial_share;	 /* of its budget, that an exact walk spends before it is judged */
	double trial_rows;	 /* at least: the first buckets surround the query, and have no bound */
} quicker = {0.2, 3, 0.85, 64, 8, 0.125, 2000};

/* The end at a bound is stricter than the recall asks, since a miss makes the answer shorter. */
static const struct
{
	int dimensions; /* more than these: in fewer, an exact search is quick */
	double rows;	/* in the index, likewise */
	double close;	/* share of the nearest row's score, within which the bound's suggests others */
	double visit;	/* rows at least, where there may be others */
} bound_end = {32, 4096, 0.25, 30000};

/* A hand-set number of candidates holds up to this rank, and grows in proportion beyond. */
#define HAND_SET_RANKS 100

/* A step copes with this many times its ranks in overlapping intervals. */
#define BLURRED_RANKS 2

/* A step has so many ranks for each row so far that the snapshot did not see. */
#define RANKS_FOR_UNSEEN 1.12

/*
 * Marks change the course of later searches, and so their pages by OFFSET.  Hence dead rows stay
 * unmarked until they double the work.  A search that has begun to mark goes on at fewer.
 */
static const struct
{
	double rows;
	double share; /* of those taken */
} fewest_dead[] = {{10, 0.5}, {3, 0.25}};

/* Each round reaches much farther than the last, so only rows that keep dying would need more. */
#define MOST_PRUNINGS 16

/* Most misses are among a step's last ranks, where the answer would lie after many dropped rows. */
static bool
covers_next_rank(const SnnProgress *seen)
{
	if (seen->plan->adaptive)
		return seen->taken + seen->dropped < seen->step.ranks;
	return seen->taken < seen->step.ranks &&
		   (seen->taken <= snn_stage_ranks(0) || (double) seen->queued >= seen->taken / 8);
}

static SnnAction
approximate_action(const SnnProgress *seen)
{
	bool has_row = seen->queued > 0;
	bool is_beyond = has_row && seen->nearest > seen->bound;
	bool is_covered =
		seen->exhausted || (has_row && (seen->is_vouched_for || covers_next_rank(seen)));
	double close = seen->closest_score - bound_end.close * fabs(seen->closest_score);

	if (!seen->gave_up && !is_covered)
		return SNN_ACTION_GO_ON;
	if (!seen->gave_up && has_row && !is_beyond)
		return SNN_ACTION_RETURN_ROW;
	if (!seen->plan->adaptive)
		return SNN_ACTION_TURN_EXACT;

	/* Where most rows are dead, the item pages would give little else. */
	if (seen->measured_all &&
		(seen->restricted || seen->scored - seen->unseen < seen->plan->rows / 2))
		return SNN_ACTION_STOP;
	if (!is_beyond || isnan(seen->bound_score))
		return SNN_ACTION_TURN_EXACT;
	if (seen->bound_is_unreachable || seen->bound_score < close)
		return SNN_ACTION_STOP;
	return SNN_ACTION_SEARCH_BOUND;
}

/* A scan of all rows ends with the sort, so that no row depends on a bucket to be returned. */
static SnnAction
exact_action(const SnnProgress *seen)
{
	size_t most = seen->most_rows / 2;

	if (seen->frontier == INFINITY)
		return seen->restricted ? SNN_ACTION_STOP : SNN_ACTION_SORT_THE_REST;
	if (snn_policy_exact_rows(seen) > most || seen->seen > 2 * most)
		return SNN_ACTION_SORT_THE_REST;
	return SNN_ACTION_GO_ON;
}

SnnAction
snn_policy_action(const SnnProgress *seen)
{
	if (seen->phase == SNN_PHASE_APPROXIMATE)
		return approximate_action(seen);
	if (seen->phase == SNN_PHASE_END || (seen->queued > 0 && seen->nearest <= seen->frontier))
		return SNN_ACTION_RETURN_ROW;
	if (seen->frontier > seen->bound)
		return SNN_ACTION_STOP;
	return seen->phase == SNN_PHASE_EXACT ? exact_action(seen) : SNN_ACTION_GO_ON;
}

bool
snn_policy_prunes(double dead, double taken, int prunings)
{
	bool has_begun = prunings > 0;

	return prunings < MOST_PRUNINGS &&
		   dead >= fmax(fewest_dead[has_begun].rows, fewest_dead[has_begun].share * taken);
}

size_t
snn_policy_exact_rows(const SnnProgress *seen)
{
	return seen->unordered ? seen->most_rows / 2
						   : (size_t) (quicker.exact_growth * fmax(1, seen->taken));
}

bool
snn_policy_ends_walk(double fetched, double rows, bool hopeless)
{
	double budget = rows / quicker.fetch_price;

	return fetched > budget ||
		   (hopeless && fetched >= fmax(quicker.trial_share * budget, quicker.trial_rows));
}

static double
rows_to_visit(const SnnEffortPlan *plan, SnnEffort effort)
{
	double rows = fmaxf(effort.candidates,
						fmaxf(SNN_VISITS_PER_RERANK * effort.rerank, plan->least.candidates));

	/* Among narrow sketches, the last rows lie behind countless empty buckets. */
	return plan->least.candidates > 0 && rows > quicker.nearly_all * plan->rows ? INFINITY : rows;
}

SnnEffort
snn_effort_of_stage(const SnnEffortPlan *plan, int stage)
{
	double ranks = snn_stage_ranks(stage);
	SnnEffort effort = {0, (float) (40 * ranks)};

	/* The executor reads a few rows past its LIMIT while it settles their order. */
	double least_rerank = fmax(1.4 * ranks + 2, plan->rerank ? 0 : plan->least.rerank);

	if (plan->curve.rows > 0)
		effort = snn_curve_effort(&plan->curve, stage, plan->recall, plan->rows);
	if (plan->rerank)
		effort.rerank = (float) plan->rerank;
	if (!plan->rerank || stage > 0)
		effort.rerank = (float) fmax(effort.rerank, least_rerank);
	if (!plan->candidates)
		effort.candidates = (float) rows_to_visit(plan, effort);
	else if (stage == 0)
		effort.candidates = (float) plan->candidates;
	else
		effort.candidates =
			(float) fmax(4 * ranks, plan->candidates * fmax(1, ranks / HAND_SET_RANKS));
	return effort;
}

/* The steps are the curve's stages.  Without scores, a hand-set K is met exactly, as in the papers.
 */
static bool
step_by_curve(const SnnProgress *seen, SnnStep *step)
{
	const SnnEffortPlan *plan = seen->plan;
	int stage = seen->step.number;
	SnnEffort effort = snn_effort_of_stage(plan, stage);
	double measured = plan->scores ? effort.rerank : effort.candidates;
	bool by_hand = plan->candidates || plan->rerank || plan->measures_all;

	*step = (SnnStep){stage + 1, snn_stage_ranks(stage), effort.candidates,
					  .rerank = plan->scores || plan->candidates ? measured : INFINITY};
	return fmax(fmin(measured, plan->rows), seen->reranked) <= (double) seen->most_rows &&
		   (by_hand || measured <= plan->rows / quicker.rerank_part ||
			seen->unseen > seen->taken / 2);
}

/* The steps cover 10, 20, 50, 100 ranks and so on. */
static bool
step_adaptively(const SnnProgress *seen, SnnStep *step)
{
	const SnnEffortPlan *plan = seen->plan;
	double most = (double) seen->most_rows;
	int number = seen->step.number;
	double visible = seen->step.visible_ranks;
	double unseen = ceil(RANKS_FOR_UNSEEN * seen->unseen);
	int stage = 0;

	if (number > 0 && seen->reranked + 2 * seen->step.ranks > most)
		return false;
	for (; visible + unseen <= fmax(seen->step.ranks, seen->taken) ||
		   visible <= seen->taken - seen->unseen;
		 number++)
		visible = number == 0 ? 10 : visible * (number % 3 == 2 ? 2.5 : 2);

	double ranks = visible + unseen;

	while (snn_stage_ranks(stage) < ranks)
		stage++;

	SnnEffort effort = snn_effort_of_stage(plan, stage);
	bool has_curve = plan->curve.rows > 0;
	double caution = 1 + 2 * seen->dropped / fmax(seen->taken, 1);

	*step = (SnnStep){number,
					  ranks,
					  fmax(ranks, has_curve || plan->candidates ? effort.candidates : 0),
					  (1 - plan->recall) / (caution * plan->caution),
					  .reranks_adaptively = !plan->measures_all && !plan->rerank,
					  .ignores_scores = plan->measures_all,
					  .visible_ranks = visible};
	if (plan->measures_all)
		step->rerank = plan->candidates ? floorf(effort.candidates) : INFINITY;
	else if (plan->rerank || (has_curve && !plan->candidates))
		step->rerank = floor(fmin(effort.rerank, most));
	return plan->candidates || visible <= quicker.ranks_share * plan->rows;
}

bool
snn_policy_step(const SnnProgress *seen, SnnStep *step)
{
	return (seen->plan->adaptive ? step_adaptively : step_by_curve)(seen, step);
}

double
snn_policy_visit(const SnnEffortPlan *plan, const SnnStep *step, const SnnStopRule *rule,
				 SnnVisited visited)
{
	const SnnStopConstants *constants = &snn_stop_constants;

	if (visited.all || !plan->adaptive)
		return 0;

	/* Rows that meet a predicate may lie together, far along the walk. */
	double share = fmin(visited.passed / plan->rows, visited.scored / fmax(visited.matching, 1));
	double matches = visited.passed > visited.scored ? constants->least_matches * step->ranks : 0;
	double spilled = fmin(1, visited.guests / fmax(visited.scored, 1));
	double leeway = constants->spill_leeway / (1 + constants->spill_damping * step->misses);
	double misses = step->misses * (1 + leeway * spilled * spilled);
	double lacking = plan->candidates ? 0 : snn_stop_rule_lacking(rule, fmin(share, 0.95), misses);

	if (!plan->candidates && plan->rows - visited.passed < constants->fewest_left)
		lacking = INFINITY;
	if (lacking <= 1 && visited.scored >= step->visit && visited.scored + visited.guests >= matches)
		return 0;
	return visited.passed * (1 + fmin(1, fmax(constants->growth, constants->leap * (lacking - 1))));
}

bool
snn_policy_may_rerank(const SnnProgress *seen, double scored)
{
	const SnnEffortPlan *plan = seen->plan;

	return !plan->adaptive ||
		   (plan->measures_all ? scored : plan->rerank) <= (double) seen->most_rows;
}

bool
snn_policy_is_blurred(const SnnProgress *seen, double contenders)
{
	return !seen->exhausted && seen->taken + contenders > BLURRED_RANKS * seen->step.ranks;
}

double
snn_policy_visit_for_bound(SnnVisited visited)
{
	return fmax(2 * visited.passed, bound_end.visit);
}

bool
snn_policy_trusts_scores(const SnnEffortPlan *plan, int dimensions)
{
	return dimensions > bound_end.dimensions && plan->rows >= bound_end.rows;
}
