/* They hold for the hardest sets and queries, so an easier set gets more recall than was asked. */
#include "core/recall/constants.h"

SNN_FITTED SnnStopConstants snn_stop_constants = {
	.limit = 0.815,
	.limit_power = 0.575,
	.damping = 0.9,
	.ranks_power = 0.2,
	.most_lateness = 0.425,
	.buckets_power = 0.1,
	.fewest_buckets = 5,
	.spare_holders = 2,
	.tail = 8,
	.growth = 0.125,
	.leap = 0.7,
	.least_matches = 20,
	.repeat_spread = 0.3,
	.repeat_gap = 0.1,
};

SNN_FITTED SnnRerankConstants snn_rerank_constants = {
	.miss_share = 0.2,
	.hand_set_misses = 0.003,
	.margin = 1.7,
	.margin_slope = 0.42,
	.bound_margin = 3.5,
	.spare_margin = 0.7,
	.limit = 0.5,
	.ranks_power = 0.5,
	.tail = 2,
};
