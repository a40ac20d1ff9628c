/* Chooses the recall curve that a search reads, and the least effort beside it. */
#include "postgres.h"

#include <math.h>

#include "index/search/effort.h"
#include "index/storage/meta.h"

/* No sample can vouch for a recall above this. */
#define EXACT_RECALL 0.9995

/* Where K is set by hand, the second filter should hardly lose anything. */
#define RERANK_RECALL 0.995

/*
 * In few dimensions one leaf meets the recall on average, but a query at its corner finds little.
 * So a search visits one leaf at a recall of 0.8, two at 0.9 and four from 0.95 on.
 */
#define LEAF_MISSES 0.2
#define LEAST_LEAVES 4

/* Here a wide sketch is coarse beside the gaps between neighbours, and a real distance is cheap. */
#define FEW_DIMENSIONS 4

/* Without a curve of its own, a priority reads that of score_1 at this share of the misses. */
static const double miss_shares[SNN_CURVES] = {
	[SNN_PRIORITY_SCORE_1] = 1,			  [SNN_PRIORITY_SCORE_2] = 0.5,
	[SNN_PRIORITY_SCORE_INF] = 0.1,		  [SNN_PRIORITY_HAMMING] = 0.02,
	[SNN_PRIORITY_HAMMING_RANKED] = 0.04, [SNN_PRIORITY_CONJUNCTIVE] = 0.2};

SnnEffort
snn_effort_least(const SnnIndex *index, double recall)
{
	double rows = index->leaf.own_capacity * fmin(LEAST_LEAVES, LEAF_MISSES / (1 - recall));
	bool few_dimensions = index->meta.length > 0 && index->meta.length <= FEW_DIMENSIONS;

	return (SnnEffort){index->meta.width ? 0 : (float) rows,
					   few_dimensions ? (float) rows / LEAST_LEAVES : 0};
}

void
snn_effort_plan(SnnIndex *index, bool adaptive, const SnnSettings *settings, SnnEffortPlan *plan)
{
	bool may_have_curve = !adaptive || index->meta.kept_curves;

	/* Balls have one order, whatever the priority. */
	int priority = adaptive ? SNN_PRIORITY_SCORE_1 : settings->priority;

	*plan = (SnnEffortPlan){.adaptive = adaptive,
							.rows = index->meta.rows,
							.recall = settings->recall,
							.caution = index->space.caution,
							.candidates = settings->candidates,
							.rerank = settings->rerank,
							.measures_all = !settings->double_filter};

	bool measured = may_have_curve && snn_meta_read_curve(index, priority, &plan->curve);

	if (may_have_curve && !measured && priority != SNN_PRIORITY_SCORE_1)
	{
		measured = snn_meta_read_curve(index, SNN_PRIORITY_SCORE_1, &plan->curve);
		plan->recall = 1 - (1 - plan->recall) * miss_shares[priority];
	}
	if (adaptive)
		measured = plan->rows >= SNN_FEWEST_ROWS_TO_APPROXIMATE && index->space.encoder;

	bool hand_set = settings->candidates || settings->buckets;

	if (hand_set)
		plan->recall = RERANK_RECALL;
	plan->least = snn_effort_least(index, plan->recall);
	plan->exact =
		settings->recall == 1 || (!hand_set && (!measured || settings->recall > EXACT_RECALL));
}
