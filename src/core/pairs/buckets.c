/* Finds the nearest centroids of rows. */
#include "core/pairs/buckets.h"

#include "core/base/vectorize.h"
#include "core/buckets/scores.h"
#include "core/pairs/code.h"

#define LANES 8

typedef float Floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t Ints __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

static size_t
padded_count(const SnnPairBuckets *buckets)
{
	return (size_t) (buckets->count / SNN_PANEL_COLUMNS + 2) * SNN_PANEL_COLUMNS;
}

size_t
snn_ranking_scratch(const SnnPairBuckets *buckets)
{
	return (SNN_RANKED_AT_ONCE + 1) * padded_count(buckets) * sizeof(float);
}

/* Counting those ahead of each takes no branch, and so less time than a sort. */
SNN_INLINE void
order_first_loop(const float *costs, const uint32_t *places, int count, int wanted, uint16_t *order)
{
	for (int first = 0; first < count; first += LANES)
	{
		Floats own = *(const Floats *) (costs + first);
		Ints place = *(const Ints *) (places + first);
		Ints ahead = {0};

		for (int j = 0; j < count; j++)
			ahead -= (costs[j] < own) | ((costs[j] == own) & ((int32_t) places[j] < place));
		for (int i = 0; i < LANES && first + i < count; i++)
			if (ahead[i] < wanted)
				order[ahead[i]] = (uint16_t) place[i];
	}
}
SNN_VECTORIZE(order_first,
			  (const float *costs, const uint32_t *places, int count, int wanted, uint16_t *order),
			  (costs, places, count, wanted, order))

static void
list_nearest(const SnnPairJoin *join, float *costs, uint32_t *places, uint16_t *nearest)
{
	int wanted = join->buckets->visited;
	float limit = snn_scores_limit(join->simd, costs, join->buckets->count, wanted);
	size_t count = snn_scores_list(join->simd, costs, join->buckets->count, limit, places);
	int kept = 0;
	int ties = 0;

	/* Any number of centroids may be the same. */
	for (size_t i = 0; i < count; i++)
		if (costs[places[i]] < limit || ties++ < wanted)
		{
			costs[kept] = costs[places[i]];
			places[kept++] = places[i];
		}
	order_first(join->simd, costs, places, kept, wanted, nearest);
}

void
snn_rank_buckets(const SnnPairTable *table, size_t begin, size_t end, void *scratch)
{
	const SnnPairJoin *join = table->join;
	size_t stride = padded_count(join->buckets);
	float *costs = scratch;

	for (int column = 0; column < join->buckets->count; column += SNN_PANEL_COLUMNS)
		for (size_t first = begin; first < end; first += SNN_SCREEN_ROWS)
		{
			const SnnPanel *panel = snn_panel_of(table, join->buckets->panels, column);
			SnnScreenRows rows = {.quads = snn_code_quads(table)};

			for (int r = 0; r < SNN_SCREEN_ROWS; r++)
				rows.code[r] = snn_table_code(table, first + r < end ? first + r : first);
			snn_code_costs(table, panel, &rows, stride, costs + (first - begin) * stride + column);
		}
	for (size_t row = begin; row < end; row++)
		list_nearest(join, costs + (row - begin) * stride,
					 (uint32_t *) (costs + SNN_RANKED_AT_ONCE * stride),
					 snn_table_buckets(table, row));
}
