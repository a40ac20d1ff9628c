/*
 * When to stop looking.  A search looks at things in an order that it hopes is good.  If the best
 * of them so far all came early, more are unlikely to come; if some came late, the order says
 * little for this query and the search must go on.  Lateness measures that, and needs no
 * calibration.
 */
#ifndef SNN_CORE_RECALL_LATENESS_H
#define SNN_CORE_RECALL_LATENESS_H

#include <stdbool.h>

#include "core/base/host.h"

/* A bucket or a row, and when it was looked at. */
typedef struct SnnArrival
{
	double key; /* less is better */
	double place;
} SnnArrival;

/* What has been looked at.  Starts as zeros. */
typedef struct SnnHistory
{
	SnnArrival *all;
	size_t count;
	size_t capacity;
	size_t blanks; /* places where there was nothing to find */

	/* The best, in order; of equal keys, the earlier. */
	SnnArrival *best;
	size_t best_count;
	size_t depth;
} SnnHistory;

/* Keeps so many of the best from now on, and never fewer.  Call it before adding any. */
extern void snn_history_deepen(const SnnHost *host, SnnHistory *history, size_t depth);

/* The place counts from 0, and need not be whole or distinct. */
extern void snn_history_add(const SnnHost *host, SnnHistory *history, double key, double place);

/* How many of the best buckets, and of the best rows, the rules below need for so many ranks. */
extern size_t snn_bucket_rule_depth(double ranks);
extern size_t snn_row_rule_depth(double ranks);

/*
 * By what factor the visited buckets must grow, even if no more good ones come, to be enough for
 * the best so many rows, of which this share may be missed.  At most 1 if they are enough.
 *
 * A bucket's key is its best score; holders of them have the best rows so far; and the share of
 * all rows that they have is visited.
 */
extern double snn_buckets_lacking(const SnnHistory *buckets, double ranks, size_t holders,
								  double visited, double misses);

/* The same for rows that are measured in the order of their scores.  A key is a distance. */
extern bool snn_enough_rows(const SnnHistory *rows, double ranks, double misses);

/* Where scores have a known error: by how many of those they are lowered, for a recall. */
extern double snn_score_margin(double recall, bool hand_set);

#endif
