/* How hard each stage of a search works. */
#include "postgres.h"

#include <math.h>

#include "index/effort.h"
#include "index/meta.h"

/* No sample can vouch for a recall above this. */
#define EXACT_RECALL 0.9995

/* Where K is set by hand, the second filter should hardly lose anything. */
#define RERANK_RECALL 0.995

/* A hand-set K holds up to this rank, and grows in proportion beyond. */
#define HAND_SET_RANKS 100

/* Without a curve of its own, a priority reads that of score_1 at this share of the misses. */
static const double miss_shares[SNN_CURVES] = {
	[SNN_PRIORITY_SCORE_1] = 1,			  [SNN_PRIORITY_SCORE_2] = 0.5,
	[SNN_PRIORITY_SCORE_INF] = 0.1,		  [SNN_PRIORITY_HAMMING] = 0.02,
	[SNN_PRIORITY_HAMMING_RANKED] = 0.04, [SNN_PRIORITY_CONJUNCTIVE] = 0.2};

void
snn_effort_plan(SnnIndex *index, SnnEffortPlan *plan)
{
	const SnnSettings *settings = &snn_settings;
	bool measured = snn_meta_read_curve(index, settings->priority, &plan->curve);

	plan->settings = *settings;
	plan->rows = index->meta.rows;
	plan->recall = settings->recall;
	if (!measured && settings->priority != SNN_PRIORITY_SCORE_1)
	{
		measured = snn_meta_read_curve(index, SNN_PRIORITY_SCORE_1, &plan->curve);
		plan->recall = 1 - (1 - plan->recall) * miss_shares[settings->priority];
	}
	if (settings->candidates)
		plan->recall = RERANK_RECALL;
	plan->exact = settings->recall == 1 ||
				  (!settings->candidates && (!measured || settings->recall > EXACT_RECALL));
}

SnnEffort
snn_effort_of_stage(const SnnEffortPlan *plan, int stage)
{
	const SnnSettings *settings = &plan->settings;
	double ranks = snn_stage_ranks(stage);
	SnnEffort effort = {0, (float) (40 * ranks)};

	/* The executor reads a few rows past its LIMIT while it settles their order. */
	double least_rerank = 1.4 * ranks + 2;

	if (plan->curve.rows > 0)
		effort = snn_curve_effort(&plan->curve, stage, plan->recall, plan->rows);
	if (settings->rerank)
		effort.rerank = (float) settings->rerank;
	if (!settings->rerank || stage > 0)
		effort.rerank = (float) fmax(effort.rerank, least_rerank);
	if (!settings->candidates)
		effort.candidates = fmaxf(effort.candidates, 2 * effort.rerank);
	else if (stage == 0)
		effort.candidates = (float) settings->candidates;
	else
		effort.candidates =
			(float) fmax(4 * ranks, settings->candidates * fmax(1, ranks / HAND_SET_RANKS));
	return effort;
}
