/*
 * Lateness is the mean square of the best arrivals' places, as shares of all that has been looked
 * at: 1/3 for an order that says nothing, and near 0 for one that has nothing more to give.
 */
#include "core/recall/lateness.h"

#include <math.h>
#include <string.h>

#include "core/base/heap.h"
#include "core/recall/constants.h"

/* Between these, the limits grow with the ranks. */
#define FEW_RANKS 10
#define MANY_RANKS 100

static void
rank(SnnHistory *history, SnnArrival arrival)
{
	SnnArrival *best = history->best;
	size_t count = history->best_count;
	size_t left = count + 1;
	size_t place = 0;

	if (count == history->depth && !(arrival.key < best[count - 1].key))
		return;

	/* Each step waits for the one before, so most steps part the range in four. */
	for (size_t part; (part = left / 4) > 0; left -= 3 * part)
		place += part * ((best[place + part - 1].key <= arrival.key) +
						 (best[place + 2 * part - 1].key <= arrival.key) +
						 (best[place + 3 * part - 1].key <= arrival.key));
	for (; left > 1; left -= left / 2)
		place += best[place + left / 2 - 1].key <= arrival.key ? left / 2 : 0;
	history->best_count += count < history->depth;
	memmove(best + place + 1, best + place, sizeof(SnnArrival) * (history->best_count - 1 - place));
	best[place] = arrival;
}

void
snn_history_deepen(const SnnHost *host, SnnHistory *history, size_t depth)
{
	size_t known = history->best_count;
	size_t capacity = history->depth;
	double last = known > 0 ? history->best[known - 1].key : -INFINITY;
	size_t known_ties = 0;

	for (size_t i = 0; i < known; i++)
		known_ties += history->best[i].key == last;
	history->best =
		snn_array_reserve(host, history->best, sizeof(SnnArrival), known, &capacity, depth);
	history->depth = depth;
	for (size_t i = 0; i < history->count; i++)
	{
		if (i % 1024 == 0)
			host->poll();
		if (history->all[i].key == last && known_ties > 0)
			known_ties--;
		else if (!(history->all[i].key < last))
			rank(history, history->all[i]);
	}
}

void
snn_history_add(const SnnHost *host, SnnHistory *history, double key, double place)
{
	history->all = snn_array_reserve(host, history->all, sizeof(SnnArrival), history->count,
									 &history->capacity, history->count + 1);
	history->all[history->count] = (SnnArrival){key, place};
	rank(history, history->all[history->count++]);
}

/* Past the first so many, weights fall with the square of the rank, or its sixth power. */
static double
lateness(const SnnHistory *history, double full, double tail, bool steep)
{
	int count = (int) fmin((double) history->best_count, tail * full);
	double sum = 0;
	double weights = 0;

#pragma omp simd reduction(+ : sum, weights)
	for (int i = 0; i < count; i++)
	{
		double place = history->best[i].place + 0.5;
		double weight = full / (i + 1);

		weight = weight < 1 ? weight * weight : 1;
		weight = steep ? weight * weight * weight : weight;
		sum += weight * place * place;
		weights += weight;
	}

	double places = (double) (history->count + history->blanks);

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
	return (size_t) (snn_stop_constants.tail * (ranks + snn_stop_constants.spare_holders));
}

size_t
snn_row_rule_depth(double ranks)
{
	return (size_t) (snn_rerank_constants.tail * ranks);
}

double
snn_buckets_lacking(const SnnHistory *buckets, double ranks, size_t holders, double visited,
					double misses)
{
	const SnnStopConstants *fitted = &snn_stop_constants;
	double count = (double) buckets->count;

	if (count < fitted->fewest_buckets)
		return fitted->fewest_buckets / fmax(1, count);

	double limit =
		fitted->limit * pow(misses, fitted->limit_power) / (1 + fitted->damping * misses);
	double late = lateness(buckets, (double) holders + fitted->spare_holders, fitted->tail, false);
	double randomness = fmin(1, 3 * late);

	late *= pow(count, fitted->buckets_power) *
			pow(1 - visited, 1 - fitted->rest_distrust * randomness * randomness);
	return sqrt(late / fmin(limit * leeway(ranks, fitted->ranks_power), fitted->most_lateness));
}

bool
snn_enough_rows(const SnnHistory *rows, double ranks, double misses)
{
	const SnnRerankConstants *fitted = &snn_rerank_constants;

	return lateness(rows, ranks, fitted->tail, true) <=
		   fitted->limit * misses * leeway(ranks, fitted->ranks_power);
}

/* A true neighbour is lost if its error is over this, and also over its lead on the last rank. */
double
snn_score_margin(double recall, bool hand_set)
{
	const SnnRerankConstants *fitted = &snn_rerank_constants;

	if (hand_set)
		return fitted->hand_set_margin;
	return fmax(0, fitted->margin + fitted->margin_slope * log(0.05 / fmax(1 - recall, 1e-4)));
}
