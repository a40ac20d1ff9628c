/* Counts the rows that were given in vain, and turns them into effort for the gatherers. */
#include "postgres.h"

#include <math.h>

#include "index/base/costs.h"
#include "index/executor/child.h"
#include "index/executor/gathering.h"

/* The first look is after so many wasted rows, before the search has had to widen for them. */
#define FIRST_LOOK 4
#define LOOK_GROWTH 1.25

/*
 * A search's next step costs about as much as all before it, and half of that is counted ahead.
 * The more rows are expected to pass, the likelier a spell of waste is to end, and the less it
 * counts.
 */
#define NEXT_STEP 1.5

/* The waste that is still expected counts for at most so many times that which has been seen. */
#define MOST_FORESIGHT 12

/* Before the search, so many times the usual effort is spent if under this share is to pass. */
#define FIRST_FORESIGHT 4
#define FEW_PASS 0.02

/* A way that is estimated to cost more than the effort gets this share, in case it is wrong. */
#define TRIAL_SHARE 0.15

void
snn_gathering_begin(SnnGathering *gathering, const SnnGatherPlans *plans, CustomScanState *owner,
					List *tables, int flags)
{
	List *children = ((CustomScan *) owner->ss.ps.plan)->custom_plans;
	List *subqueries =
		list_concat_copy(owner->ss.ps.subPlan, ((PlanState *) linitial(owner->custom_ps))->subPlan);

	*gathering = (SnnGathering){plans};
	for (int i = 0; i < plans->count; i++)
		gathering->each[i] = snn_gatherer_begin(
			&plans->each[i], snn_child_begin(owner, list_nth(children, i + 1), flags), tables,
			subqueries);
}

void
snn_gathering_end(SnnGathering *gathering)
{
	for (int i = 0; i < gathering->plans->count; i++)
		snn_gatherer_end(gathering->each[i]);
}

void
snn_gathering_rescan(SnnGathering *gathering, Bitmapset *changed)
{
	for (int i = 0; i < gathering->plans->count; i++)
		snn_gatherer_rescan(gathering->each[i], changed);
}

void
snn_gathering_count_afresh(SnnGathering *gathering)
{
	gathering->cost = gathering->first_cost = 0;
	gathering->given = gathering->tested = gathering->kept = 0;
	gathering->next_look = FIRST_LOOK;
}

/* One new set may be enough, so the dearer ways wait until that too has proved wasteful. */
static bool
advance(SnnGathering *gathering, int way, double effort)
{
	if (!snn_gatherer_advance(gathering->each[way], effort))
		return false;
	gathering->completions++;
	snn_gathering_count_afresh(gathering);
	return true;
}

/* An estimate that few rows pass is trusted only as far as the gathering can be interrupted. */
void
snn_gathering_start(SnnGathering *gathering)
{
	const SnnGatherPlans *plans = gathering->plans;
	double effort = plans->first_effort * (plans->share < FEW_PASS ? FIRST_FORESIGHT : 1);

	snn_gathering_count_afresh(gathering);
	for (int i = 0; i < plans->count; i++)
		if (plans->each[i].cost <= effort && plans->each[i].least_cost <= plans->first_effort &&
			advance(gathering, i, effort))
			return;
}

void
snn_gathering_note(SnnGathering *gathering, double cost, SnnRowFate fate)
{
	const SnnGatherPlans *plans = gathering->plans;
	SnnTally *tally = gathering->tally;

	gathering->cost += cost + plans->join_cost;
	gathering->first_cost = gathering->given++ == 0 ? cost : gathering->first_cost;
	gathering->tested += fate != SNN_ROW_UNTESTED;
	gathering->kept += fate == SNN_ROW_KEPT;
	if (tally)
		*tally =
			(SnnTally){tally->searches, tally->tested + 1, tally->kept + (fate == SNN_ROW_KEPT)};

	/* The untested rows are taken to be like the others, and like the planner's estimate. */
	double passing = (gathering->kept + plans->share) / (gathering->tested + 1);
	double wasted = gathering->tested - gathering->kept +
					(gathering->given - gathering->tested) * (1 - passing);

	if (wasted < gathering->next_look || plans->count == 0)
		return;
	gathering->next_look = wasted * LOOK_GROWTH;

	/* Only where the planner and the rows so far agree that few pass is more waste expected. */
	SnnTally all =
		tally && tally->searches > 1 ? *tally : (SnnTally){1, gathering->tested, gathering->kept};
	double share = fmax(plans->share, (all.kept + plans->share) / (all.tested + 1));
	double expected = (SNN_USUAL_LIMIT - all.kept) * (1 / share - 1) / all.searches;
	double rows =
		fmax((NEXT_STEP - plans->share) * wasted, fmin(expected, MOST_FORESIGHT * wasted));

	/* With a set the search starts again, so its first row's cost is not saved. */
	double effort =
		gathering->cost * rows / fmax(gathering->given, SNN_USUAL_LIMIT) - gathering->first_cost;

	for (int i = 0; i < plans->count; i++)
	{
		double granted =
			plans->each[i].cost <= effort ? effort : TRIAL_SHARE * fmax(effort, gathering->cost);

		if (plans->each[i].least_cost <= granted && advance(gathering, i, granted))
			return;
	}
}

const SnnTidSet *
snn_gathering_narrow(const SnnGathering *gathering, Relation table, const SnnTidSet *others)
{
	for (int i = 0; i < gathering->plans->count; i++)
	{
		const SnnTidSet *set = snn_gatherer_set(gathering->each[i], table);

		if (set)
			others = others ? snn_tid_set_intersect(others, set) : set;
	}
	return others;
}
