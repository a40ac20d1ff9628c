/* How hard each stage of a search works. */
#include "postgres.h"

#include <math.h>

#include "index/search/effort.h"
#include "index/storage/meta.h"

/* No sample can vouch for a recall above this. */
#define EXACT_RECALL 0.9995

/* Where K is set by hand, the second filter should hardly lose anything. */
#define RERANK_RECALL 0.995

/* A hand-set K holds up to this rank, and grows in proportion beyond. */
#define HAND_SET_RANKS 100

/*
 * In few dimensions one leaf meets the recall on average, but a query at its corner finds little.
 * So a search visits one leaf at a recall of 0.8, two at 0.9 and four from 0.95 on.
 */
#define LEAF_MISSES 0.2
#define LEAST_LEAVES 4

/* Here a wide sketch is coarse beside the gaps between neighbours, and a real distance is cheap. */
#define FEW_DIMENSIONS 4

/* An order that needs this share of the rows says little about the rest. */
#define NEARLY_ALL 0.85

/* Without a curve of its own, a priority reads that of score_1 at this share of the misses. */
static const double miss_shares[SNN_CURVES] = {
	[SNN_PRIORITY_SCORE_1] = 1,			  [SNN_PRIORITY_SCORE_2] = 0.5,
	[SNN_PRIORITY_SCORE_INF] = 0.1,		  [SNN_PRIORITY_HAMMING] = 0.02,
	[SNN_PRIORITY_HAMMING_RANKED] = 0.04, [SNN_PRIORITY_CONJUNCTIVE] = 0.2};

SnnEffort
snn_effort_least(const SnnIndex *index, double recall)
{
	double rows = index->leaf.capacity * fmin(LEAST_LEAVES, LEAF_MISSES / (1 - recall));
	bool few_dimensions = index->meta.length > 0 && index->meta.length <= FEW_DIMENSIONS;

	return (SnnEffort){index->meta.width ? 0 : (float) rows,
					   few_dimensions ? (float) rows / LEAST_LEAVES : 0};
}

void
snn_effort_plan(SnnIndex *index, SnnEffortPlan *plan)
{
	const SnnSettings *settings = &snn_settings;
	bool balls = snn_index_has_balls(index);
	bool may_have_curve = !balls || index->meta.kept_curves;

	/* Balls have one order, whatever the priority. */
	int priority = balls ? SNN_PRIORITY_SCORE_1 : settings->priority;

	plan->curve.rows = 0;

	bool measured = may_have_curve && snn_meta_read_curve(index, priority, &plan->curve);

	plan->settings = *settings;
	plan->rows = index->meta.rows;
	plan->recall = settings->recall;
	if (may_have_curve && !measured && priority != SNN_PRIORITY_SCORE_1)
	{
		measured = snn_meta_read_curve(index, SNN_PRIORITY_SCORE_1, &plan->curve);
		plan->recall = 1 - (1 - plan->recall) * miss_shares[priority];
	}

	/* A count of buckets is a hand-set K, whose size shows only once they have been visited. */
	if (settings->buckets && !settings->candidates)
		plan->settings.candidates = (int) Min(plan->rows + 1, PG_INT32_MAX);
	settings = &plan->settings;
	if (settings->candidates)
		plan->recall = RERANK_RECALL;
	plan->least = snn_effort_least(index, plan->recall);
	if (balls)
		measured = plan->rows >= SNN_FEWEST_ROWS_TO_APPROXIMATE && index->space.filter;
	plan->exact = settings->recall == 1 ||
				  (!settings->candidates && (!measured || settings->recall > EXACT_RECALL));
}

static double
rows_to_visit(const SnnEffortPlan *plan, SnnEffort effort)
{
	double rows = fmaxf(effort.candidates,
						fmaxf(SNN_VISITS_PER_RERANK * effort.rerank, plan->least.candidates));

	/* Among narrow sketches, the last rows lie behind countless empty buckets. */
	return plan->least.candidates > 0 && rows > NEARLY_ALL * plan->rows ? INFINITY : rows;
}

SnnEffort
snn_effort_of_stage(const SnnEffortPlan *plan, int stage)
{
	const SnnSettings *settings = &plan->settings;
	double ranks = snn_stage_ranks(stage);
	SnnEffort effort = {0, (float) (40 * ranks)};

	/* The executor reads a few rows past its LIMIT while it settles their order. */
	double least_rerank = fmax(1.4 * ranks + 2, settings->rerank ? 0 : plan->least.rerank);

	if (plan->curve.rows > 0)
		effort = snn_curve_effort(&plan->curve, stage, plan->recall, plan->rows);
	if (settings->rerank)
		effort.rerank = (float) settings->rerank;
	if (!settings->rerank || stage > 0)
		effort.rerank = (float) fmax(effort.rerank, least_rerank);
	if (!settings->candidates)
		effort.candidates = (float) rows_to_visit(plan, effort);
	else if (stage == 0)
		effort.candidates = (float) settings->candidates;
	else
		effort.candidates =
			(float) fmax(4 * ranks, settings->candidates * fmax(1, ranks / HAND_SET_RANKS));
	return effort;
}
