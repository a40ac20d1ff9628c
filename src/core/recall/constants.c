/* They hold for the hardest sets and queries, so an easier set gets more recall than was asked. */
#include "core/recall/constants.h"

SNN_FITTED SnnStopConstants snn_stop_constants = {
	.limit = 0.717,
	.limit_power = 0.575,
	.damping = 0.72,
	.ranks_power = 0.2,
	.most_lateness = 0.425,
	.spill_leeway = 2,
	.spill_damping = 20,
	.buckets_power = 0.1,
	.rest_distrust = 0.75,
	.fewest_left = 500,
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
	.margin = 1.87,
	.margin_slope = 0.42,
	.hand_set_margin = 2.38,
	.bound_margin = 3.5,
	.spare_margin = 0.7,
	.limit = 0.1,
	.ranks_power = 0.5,
	.tail = 2,
};
