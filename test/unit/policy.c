/* The decisions of a search, with no server. */
#include <math.h>

#include "core/recall/policy.h"
#include "vectors.h"

static const SnnEffortPlan balls = {.adaptive = true, .rows = 1e6, .recall = 0.95, .caution = 1};

/* A first step has been made, and its nearest row is at distance 1. */
static SnnProgress
after_first_step(void)
{
	return (SnnProgress){.bound = INFINITY,
						 .most_rows = 100000,
						 .queued = 30,
						 .seen = 30,
						 .nearest = 1,
						 .plan = &balls,
						 .step = {1, 10},
						 .bound_score = NAN};
}

static void
it_widens_when_its_ranks_are_used_up(void)
{
	SnnProgress seen = after_first_step();

	seen.taken = 9;
	CHECK(snn_policy_action(&seen) == SNN_ACTION_RETURN_ROW);
	seen.taken = 10;
	CHECK(snn_policy_action(&seen) == SNN_ACTION_GO_ON);
	seen.taken = seen.dropped = 5;
	CHECK(snn_policy_action(&seen) == SNN_ACTION_GO_ON);
	seen.gave_up = true;
	CHECK(snn_policy_action(&seen) == SNN_ACTION_TURN_EXACT);
}

static void
steps_cover_the_next_rank_until_exact_is_quicker(void)
{
	const double ranks[] = {10, 20, 50, 100, 200, 500, 1000};
	SnnProgress seen = after_first_step();
	SnnStep step;

	seen.step = (SnnStep){0};
	for (int i = 0; i < 7; i++)
	{
		CHECK(snn_policy_step(&seen, &step) && step.ranks == ranks[i]);
		seen.step = step;
		seen.taken = step.ranks;
	}
	seen.taken = 30000;
	CHECK(snn_policy_step(&seen, &step) && step.ranks == 50000);
	seen.taken = 300000;
	CHECK(!snn_policy_step(&seen, &step));
}

static void
unseen_rows_widen_a_step_but_never_turn_it_exact(void)
{
	SnnProgress seen = after_first_step();

	seen.step.visible_ranks = 10;
	seen.most_rows = SIZE_MAX;
	while (seen.step.ranks < seen.plan->rows)
	{
		SnnStep step;

		seen.taken = seen.step.ranks;
		seen.unseen = seen.taken - 5;
		CHECK(snn_policy_step(&seen, &step) && step.visible_ranks == 10);
		CHECK(step.ranks > seen.taken && step.ranks < 2 * seen.taken);
		seen.step = step;
	}
}

static void
only_trusted_scores_end_a_search_at_its_bound(void)
{
	SnnProgress seen = after_first_step();

	seen.restricted = true;
	seen.bound = 0.5;
	CHECK(snn_policy_action(&seen) == SNN_ACTION_TURN_EXACT);
	seen.closest_score = 100;
	seen.bound_score = 95;
	CHECK(snn_policy_action(&seen) == SNN_ACTION_SEARCH_BOUND);
	seen.bound_score = 10;
	CHECK(snn_policy_action(&seen) == SNN_ACTION_STOP);
	seen.closest_score = 5;
	CHECK(snn_policy_action(&seen) == SNN_ACTION_SEARCH_BOUND);
}

static SnnProgress
random_progress(SnnRandom *random)
{
	const double distances[] = {-INFINITY, 0, 1, 2, INFINITY, NAN};
	SnnProgress seen = after_first_step();

	seen.phase = (SnnPhase) snn_random_below(random, SNN_PHASE_END);
	seen.frontier = distances[snn_random_below(random, 5)];
	seen.queued = snn_random_below(random, 3);
	seen.nearest = seen.queued ? distances[snn_random_below(random, 6)] : NAN;
	seen.taken = (double) snn_random_below(random, 2000);
	seen.gave_up = snn_random_below(random, 2);
	seen.exhausted = snn_random_below(random, 2);
	seen.measured_all = snn_random_below(random, 2);
	seen.scored = seen.plan->rows;
	return seen;
}

/* Only the sort of all item pages may end a scan of all rows. */
static void
no_row_is_lost_or_early(void)
{
	SnnRandom random = {1};

	for (int i = 0; i < 20000; i++)
	{
		SnnProgress seen = random_progress(&random);
		SnnAction action = snn_policy_action(&seen);

		CHECK(action != SNN_ACTION_STOP && action != SNN_ACTION_SEARCH_BOUND);
		if (action == SNN_ACTION_RETURN_ROW)
			CHECK(seen.queued > 0 &&
				  (seen.phase == SNN_PHASE_APPROXIMATE || seen.nearest <= seen.frontier));
		if (action == SNN_ACTION_GO_ON && seen.phase == SNN_PHASE_EXACT)
			CHECK(snn_policy_exact_rows(&seen) <= seen.most_rows);
	}
}

int
main(void)
{
	RUN(it_widens_when_its_ranks_are_used_up);
	RUN(steps_cover_the_next_rank_until_exact_is_quicker);
	RUN(unseen_rows_widen_a_step_but_never_turn_it_exact);
	RUN(only_trusted_scores_end_a_search_at_its_bound);
	RUN(no_row_is_lost_or_early);
	return done_testing();
}
