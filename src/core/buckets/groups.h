/* Ranges of groups, and how rows are divided by them. */
#ifndef SNN_CORE_BUCKETS_GROUPS_H
#define SNN_CORE_BUCKETS_GROUPS_H

#include "core/buckets/split.h"

#define SNN_ALL_GROUPS ((SnnGroups){0, UINT32_MAX})

static inline bool
snn_groups_hold(SnnGroups outer, SnnGroups inner)
{
	return outer.low <= inner.low && inner.high <= outer.high;
}

static inline SnnGroups
snn_groups_join(SnnGroups a, SnnGroups b)
{
	return (SnnGroups){a.low < b.low ? a.low : b.low, a.high > b.high ? a.high : b.high};
}

/* 0 if they overlap. */
static inline uint32_t
snn_groups_gap(SnnGroups a, SnnGroups b)
{
	return a.high < b.low ? b.low - a.high : b.high < a.low ? a.low - b.high : 0;
}

/* What ranges are sorted by. */
static inline uint32_t
snn_groups_middle(SnnGroups groups)
{
	return groups.low + (groups.high - groups.low) / 2;
}

/* The least gap to any of count >= 1 ranges, whose lows and highs both ascend. */
static inline uint32_t
snn_groups_least_gap(SnnGroups groups, const SnnGroups *ranges, size_t count)
{
	size_t first = 0; /* that does not end before the groups, or else the last */

	for (size_t left = count; left > 1; left -= left / 2)
		first += ranges[first + left / 2 - 1].high < groups.low ? left / 2 : 0;

	uint32_t after = snn_groups_gap(groups, ranges[first]);
	uint32_t before = first > 0 ? snn_groups_gap(groups, ranges[first - 1]) : after;

	return before < after ? before : after;
}

#endif
