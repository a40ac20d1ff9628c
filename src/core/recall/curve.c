/* Fits and reads recall curves. */
#include "core/recall/curve.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/select.h"

/* Real queries are harder than table rows, and the sample is finite: aim at fewer misses. */
#define MISS_MARGIN 0.7

/* Past the measured stages, ranks double and the rows to visit grow by half. */
#define RANK_GROWTH 2
#define CANDIDATE_GROWTH 1.55

/* Past the measured levels, effort grows as this power of the misses. */
#define TAIL_EXPONENT (-0.5)

static const double stage_ranks[SNN_CURVE_STAGES] = {10, 30, 100, 300, 1000};
static const double level_misses[SNN_CURVE_LEVELS] = {0.5,	 0.25,	0.15,  0.08,  0.04,
													  0.025, 0.015, 0.008, 0.004, 0.002};

double
snn_stage_ranks(int stage)
{
	if (stage < SNN_CURVE_STAGES)
		return stage_ranks[stage];
	return stage_ranks[SNN_CURVE_STAGES - 1] * pow(RANK_GROWTH, stage - SNN_CURVE_STAGES + 1);
}

double
snn_curve_level_recall(int level)
{
	return 1 - level_misses[level];
}

static SnnEffort
scaled(SnnEffort effort, double candidates, double rerank)
{
	return (SnnEffort){(float) (effort.candidates * candidates), (float) (effort.rerank * rerank)};
}

static SnnEffort
interpolate(const SnnEffort *efforts, double misses)
{
	int level = 1;

	if (misses >= level_misses[0])
		return scaled(efforts[0], (1 - misses) / (1 - level_misses[0]), 1);
	while (level < SNN_CURVE_LEVELS && level_misses[level] > misses)
		level++;

	SnnEffort low = efforts[level - 1];
	double tighter = misses / level_misses[level - 1];

	if (level == SNN_CURVE_LEVELS)
		return scaled(low, pow(tighter, TAIL_EXPONENT), pow(tighter, TAIL_EXPONENT));

	double way = log(tighter) / log(level_misses[level] / level_misses[level - 1]);

	return scaled(low, pow(efforts[level].candidates / low.candidates, way),
				  pow(efforts[level].rerank / low.rerank, way));
}

SnnEffort
snn_curve_effort(const SnnCurve *curve, int stage, double recall, double rows)
{
	int measured = stage < SNN_CURVE_STAGES ? stage : SNN_CURVE_STAGES - 1;
	SnnEffort effort = interpolate(curve->efforts[measured], (1 - recall) * MISS_MARGIN);

	/* Both shares of the rows only fall as like rows are added, so keeping them is safe. */
	double growth = fmax(1, rows / curve->rows);

	effort = scaled(effort, growth, growth);
	if (stage > measured)
		effort = scaled(effort, pow(CANDIDATE_GROWTH, stage - measured),
						pow(RANK_GROWTH, stage - measured));
	return effort;
}

static int
compare_candidates(const void *a, const void *b)
{
	float left = ((const SnnEffort *) a)->candidates;
	float right = ((const SnnEffort *) b)->candidates;

	return (left > right) - (left < right);
}

/* Tries several ways of sharing the misses between the two filters, and takes the cheapest. */
static SnnEffort
cheapest(const SnnEffort *needs, size_t count, size_t misses, double rerank_price, double *reranks)
{
	static const double first_filter_shares[] = {0.5, 0.7, 0.8, 0.9};
	SnnEffort best = {INFINITY, INFINITY};

	for (size_t i = 0; i < sizeof(first_filter_shares) / sizeof(double); i++)
	{
		size_t visited = count - (size_t) (first_filter_shares[i] * misses);

		for (size_t j = 0; j < visited; j++)
			reranks[j] = needs[j].rerank;

		SnnEffort effort = {needs[visited - 1].candidates,
							(float) snn_select(reranks, visited, count - misses - 1)};

		if (effort.candidates + rerank_price * effort.rerank <
			best.candidates + rerank_price * best.rerank)
			best = effort;
	}
	return best;
}

void
snn_curve_fit(const SnnHost *host, SnnEffort *needs, size_t count, double rerank_price,
			  SnnEffort efforts[SNN_CURVE_LEVELS])
{
	double *reranks = host->alloc(sizeof(double) * count);

	qsort(needs, count, sizeof(SnnEffort), compare_candidates);
	for (int level = 0; level < SNN_CURVE_LEVELS; level++)
	{
		efforts[level] =
			cheapest(needs, count, (size_t) (level_misses[level] * count), rerank_price, reranks);
		if (level > 0)
		{
			efforts[level].candidates =
				fmaxf(efforts[level].candidates, efforts[level - 1].candidates);
			efforts[level].rerank = fmaxf(efforts[level].rerank, efforts[level - 1].rerank);
		}
	}
	host->release(reranks);
}
