/*
 * Lateness is the mean square of the best findings' places, as shares of all that has been looked
 * at: 1/3 for an order that says nothing, and near 0 for one that has nothing more to give.
 *
 * The limits are power laws in the share of misses.  They hold for the hardest of some dozens of
 * sets and kinds of query, so an easier set gets more recall than was asked for.
 */
#include "core/recall/lateness.h"

#include <math.h>
#include <string.h>

#include "core/base/heap.h"

/* Buckets count in full down to a few ranks past the holders, and then with falling weights. */
#define SPARE_HOLDERS 2
#define BUCKET_TAIL 8
#define ROW_TAIL 2

#define BUCKET_LIMIT 0.48
#define BUCKET_LIMIT_POWER 0.575

/* The limit must stay clear of 1/3, and a few buckets may come in the right order by chance. */
#define BUCKET_LIMIT_DAMPING 0.9
#define MOST_LATENESS 0.25
#define FEWEST_BUCKETS 5

/* The more buckets a search has needed, the longer the tail of those that still matter. */
#define USUAL_BUCKETS 200
#define BUCKETS_POWER 0.1

#define ROW_LIMIT 0.5

/* With more ranks lateness is less noisy, so it may be higher. */
#define FEW_RANKS 10
#define MANY_RANKS 100
#define BUCKET_RANKS_POWER 0.2
#define ROW_RANKS_POWER 0.5

static void
rank(SnnFindings *findings, SnnFinding finding)
{
	SnnFinding *best = findings->best;
	size_t count = findings->best_count;
	size_t left = count + 1;
	size_t place = 0;

	if (count == findings->depth && !(finding.key < best[count - 1].key))
		return;

	/* Each step waits for the one before, so most steps part the range in four. */
	for (size_t part; (part = left / 4) > 0; left -= 3 * part)
		place += part * ((best[place + part - 1].key <= finding.key) +
						 (best[place + 2 * part - 1].key <= finding.key) +
						 (best[place + 3 * part - 1].key <= finding.key));
	for (; left > 1; left -= left / 2)
		place += best[place + left / 2 - 1].key <= finding.key ? left / 2 : 0;
	findings->best_count += count < findings->depth;
	memmove(best + place + 1, best + place,
			sizeof(SnnFinding) * (findings->best_count - 1 - place));
	best[place] = finding;
}

void
snn_findings_deepen(const SnnHost *host, SnnFindings *findings, size_t depth)
{
	size_t known = findings->best_count;
	size_t capacity = findings->depth;
	double last = known > 0 ? findings->best[known - 1].key : -INFINITY;
	size_t known_ties = 0;

	for (size_t i = 0; i < known; i++)
		known_ties += findings->best[i].key == last;
	findings->best =
		snn_array_reserve(host, findings->best, sizeof(SnnFinding), known, &capacity, depth);
	findings->depth = depth;
	for (size_t i = 0; i < findings->count; i++)
	{
		if (i % 1024 == 0)
			host->poll();
		if (findings->all[i].key == last && known_ties > 0)
			known_ties--;
		else if (!(findings->all[i].key < last))
			rank(findings, findings->all[i]);
	}
}

void
snn_findings_add(const SnnHost *host, SnnFindings *findings, double key, double place)
{
	findings->all = snn_array_reserve(host, findings->all, sizeof(SnnFinding), findings->count,
									  &findings->capacity, findings->count + 1);
	findings->all[findings->count] = (SnnFinding){key, place};
	rank(findings, findings->all[findings->count++]);
}

/* Past the first so many, weights fall with the square of the rank, or its sixth power. */
static double
lateness(const SnnFindings *findings, double full, double tail, bool steep)
{
	int count = (int) fmin((double) findings->best_count, tail * full);
	double sum = 0;
	double weights = 0;

#pragma omp simd reduction(+ : sum, weights)
	for (int i = 0; i < count; i++)
	{
		double place = findings->best[i].place + 0.5;
		double weight = full / (i + 1);

		weight = weight < 1 ? weight * weight : 1;
		weight = steep ? weight * weight * weight : weight;
		sum += weight * place * place;
		weights += weight;
	}

	double places = (double) (findings->count + findings->blanks);

	return sum / weights / (places * places);
}

static double
leeway(double ranks, double power)
{
	return ranks > FEW_RANKS ? pow(fmin(ranks, MANY_RANKS) / FEW_RANKS, power) : 1;
}

size_t
snn_bucket_rule_depth(double ranks)
{
	return (size_t) (BUCKET_TAIL * (ranks + SPARE_HOLDERS));
}

size_t
snn_row_rule_depth(double ranks)
{
	return (size_t) (ROW_TAIL * ranks);
}

double
snn_buckets_lacking(const SnnFindings *buckets, double ranks, size_t holders, double visited,
					double misses)
{
	if (buckets->count < FEWEST_BUCKETS)
		return FEWEST_BUCKETS / fmax(1, (double) buckets->count);

	double limit =
		BUCKET_LIMIT * pow(misses, BUCKET_LIMIT_POWER) / (1 + BUCKET_LIMIT_DAMPING * misses);
	double late = lateness(buckets, (double) holders + SPARE_HOLDERS, BUCKET_TAIL, false) *
				  pow((double) buckets->count / USUAL_BUCKETS, BUCKETS_POWER) * (1 - visited);

	return sqrt(late / fmin(limit * leeway(ranks, BUCKET_RANKS_POWER), MOST_LATENESS));
}

bool
snn_enough_rows(const SnnFindings *rows, double ranks, double misses)
{
	return lateness(rows, ranks, ROW_TAIL, true) <=
		   ROW_LIMIT * misses * leeway(ranks, ROW_RANKS_POWER);
}

/* A true neighbour is lost if its error is over this, and also over its lead on the last rank. */
double
snn_optimism_for(double misses)
{
	return fmax(0, 1.7 + 0.42 * log(0.015 / misses));
}
