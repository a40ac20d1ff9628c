/* Keeps the best rows by score and the buckets that hold them, for the lateness of those. */
#include "core/recall/stop_rule.h"

#include <float.h>
#include <math.h>

#include "core/buckets/scores.h"

float
snn_stop_rule_worst_score(const SnnStopRule *rule)
{
	return (double) rule->best.count < rule->ranks
			   ? FLT_MAX
			   : (float) fmin(FLT_MAX, fmax(-snn_ranked_priority(rule->best.items[0]), -FLT_MAX));
}

/* Twins that score a little worse than the best rows would still be measured. */
static size_t
list_contenders(SnnStopRule *rule, SnnBucket *bucket, uint32_t *places)
{
	float worst = snn_stop_rule_worst_score(rule);

	if (rule->has_twins)
		return snn_twins_sift(rule->host, rule->simd, &rule->twins, rule->candidates, bucket,
							  fminf(worst + bucket->lowering, FLT_MAX), places);
	return bucket->best_score < worst
			   ? snn_scores_list(rule->simd, rule->candidates->scores + bucket->first,
								 bucket->count, worst, places)
			   : 0;
}

static void
offer_rows(SnnStopRule *rule, uint32_t number)
{
	SnnBucket *bucket = &rule->buckets->items[number];
	const float *scores = rule->candidates->scores + bucket->first;
	SnnRankedHeap *best = &rule->best;
	uint32_t places[SNN_MAX_BUCKET_ROWS];
	size_t count = list_contenders(rule, bucket, places);

	rule->held[number] = 0;
	for (const uint32_t *place = places; place < places + count; place++)
	{
		SnnRanked row = snn_ranked(-scores[*place], ~number);

		if ((double) best->count < rule->ranks)
			snn_ranked_heap_push_reserved(best, row);
		else if (row > best->items[0])
		{
			uint32_t loser = ~snn_ranked_place(best->items[0]);

			rule->holders -= --rule->held[loser] == 0 && !rule->buckets->items[loser].is_one_value;
			snn_ranked_heap_replace_top(best, row);
		}
		else
			continue;
		rule->holders += rule->held[number]++ == 0 && !bucket->is_one_value;
	}
}

void
snn_stop_rule_aim(SnnStopRule *rule, double ranks)
{
	rule->ranks = ranks;
	rule->best.count = rule->holders = 0;
	snn_ranked_heap_reserve(rule->host, &rule->best, (size_t) ranks);
	snn_history_deepen(rule->host, &rule->history, snn_bucket_rule_depth(ranks));
	for (uint32_t number = 0; number < rule->noted; number++)
		offer_rows(rule, number);
}

void
snn_stop_rule_update(SnnStopRule *rule)
{
	rule->held = snn_array_reserve(rule->host, rule->held, sizeof(uint32_t), rule->noted,
								   &rule->held_capacity, rule->buckets->count);
	for (; rule->noted < rule->buckets->count; rule->noted++)
	{
		const SnnBucket *bucket = &rule->buckets->items[rule->noted];

		offer_rows(rule, rule->noted);
		if (!bucket->repeats)
			snn_history_add(rule->host, &rule->history,
							bucket->best_score + (double) bucket->lowering,
							(double) rule->history.count + bucket->blanks);
	}
	rule->history.blanks = rule->buckets->blanks;
}
