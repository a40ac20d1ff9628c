/*
 * Judges whether a search has visited enough buckets.  It gets the scored buckets in the order of
 * their visits, and gives the factor by which they must still grow.
 */
#ifndef SNN_CORE_RECALL_STOP_RULE_H
#define SNN_CORE_RECALL_STOP_RULE_H

#include "core/base/ranked.h"
#include "core/buckets/twins.h"
#include "core/recall/lateness.h"

/* Starts as zeros but for the first five members. */
typedef struct SnnStopRule
{
	const SnnHost *host;
	SnnSimd simd;
	const SnnCandidates *candidates;
	const SnnBucketList *buckets;
	bool has_twins; /* which it then drops from the candidates, as far as they matter */

	SnnTwins twins;
	double ranks;
	uint32_t noted;		/* buckets */
	SnnHistory history; /* without the repeats, which say nothing of the order */

	/*
	 * The best rows by score, how many of them each bucket holds, and how many buckets hold any,
	 * but for those of copies.
	 * Scores and buckets are inverted, which puts the worst and latest on top.
	 */
	SnnRankedHeap best;
	uint32_t *held;
	size_t held_capacity;
	size_t holders;
} SnnStopRule;

/* From now on the rule is about the best so many rows.  The number may only grow. */
extern void snn_stop_rule_aim(SnnStopRule *rule, double ranks);

/* Takes in the buckets that have been added to the list. */
extern void snn_stop_rule_update(SnnStopRule *rule);

/* The best so many rows score no more than this. */
extern float snn_stop_rule_worst_score(const SnnStopRule *rule);

/* See snn_buckets_lacking. */
static inline double
snn_stop_rule_lacking(const SnnStopRule *rule, double visited, double misses)
{
	return snn_buckets_lacking(&rule->history, rule->ranks, rule->holders, visited, misses);
}

#endif
