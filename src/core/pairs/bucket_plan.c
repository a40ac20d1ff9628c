/* Chooses how many buckets each row of a graph visits. */
#include "core/pairs/bucket_plan.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/select.h"
#include "core/pairs/buckets.h"
#include "core/pairs/centroids.h"
#include "core/pairs/cost.h"

#define MOST_VISITED 1024

/* A pair costs more in buckets, whose panels are not full, and an exact answer is worth more. */
#define REQUIRED_GAIN 2

/* The ends of an edge are two rows in a row. */
typedef struct Ranking
{
	double *ranks; /* by edge: the earlier of its two visits */
	uint16_t *first_buckets;
	int seen;
} Ranking;

static int
compare_ids(const void *a, const void *b)
{
	int64_t left = (*(const SnnEdgeEnd *const *) a)->id;
	int64_t right = (*(const SnnEdgeEnd *const *) b)->id;

	return (left > right) - (left < right);
}

/* Of several rows with one id, the first has to do. */
static void
locate_ends(const SnnPairJoin *join, SnnEdgeSample *edges)
{
	size_t count = 2 * (size_t) edges->count;
	SnnEdgeEnd **sorted = join->host->alloc(count * sizeof(SnnEdgeEnd *));
	SnnPairReader reader = snn_pair_reader(join->input, join->input->count, 0);
	SnnEdgeEnd row = {0, reader.offset};
	const SnnEdgeEnd *key = &row;

	for (size_t i = 0; i < count; i++)
	{
		sorted[i] = &edges->ends[i];
		sorted[i]->offset = UINT64_MAX;
	}
	qsort(sorted, count, sizeof(SnnEdgeEnd *), compare_ids);
	for (; snn_pair_reader_next(&reader, &row.id, NULL); row.offset = reader.offset)
	{
		SnnEdgeEnd **end = bsearch(&key, sorted, count, sizeof(SnnEdgeEnd *), compare_ids);

		join->host->poll();
		if (!end || (*end)->offset != UINT64_MAX)
			continue;
		while (end > sorted && end[-1]->id == row.id)
			end--;
		for (; end < sorted + count && (*end)->id == row.id; end++)
			(*end)->offset = row.offset;
	}
	join->host->release(sorted);
}

static SnnPairInput
copy_ends(const SnnPairJoin *join, const SnnEdgeSample *edges)
{
	SnnPairInput copy = snn_pair_input_like(join->input, join->spill, 0);
	void *value = join->host->alloc(snn_pair_value_size(join->input));

	for (int i = 0; i < 2 * edges->count; i++)
	{
		SnnPairReader reader = snn_pair_reader_at(join->input, edges->ends[i].offset);
		int64_t id;

		join->host->poll();
		snn_pair_reader_next(&reader, &id, value);
		snn_pair_input_add_again(&copy, id, value);
	}
	join->host->release(value);
	return copy;
}

static void
rank_edges(void *context, SnnPairTable *table, uint32_t rows)
{
	Ranking *ranking = context;
	const uint16_t *first = ranking->first_buckets;

	for (uint32_t row = 0; row < rows; row++, ranking->seen++)
	{
		const uint16_t *second = snn_table_buckets(table, row);
		int rank = 0;

		if (ranking->seen % 2 == 0)
		{
			memcpy(ranking->first_buckets, second, table->row_size[SNN_PART_BUCKETS]);
			continue;
		}
		while (rank < table->join->buckets->visited && first[rank] != second[0] &&
			   second[rank] != first[0])
			rank++;
		ranking->ranks[ranking->seen / 2] = rank;
	}
}

/* More than the join's buckets allow if those are too few, or if there is no memory to tell. */
static int
visits_needed(const SnnPairJoin *request, SnnEdgeSample *edges, double miss_ratio)
{
	SnnPairJoin join = *request;
	SnnPairTable layout = snn_table_layout(&join, NULL);
	size_t memory = edges->count * sizeof(double) + layout.row_size[SNN_PART_BUCKETS];

	if (join.memory < 3 * memory)
		return INT32_MAX;
	join.memory -= memory;
	if (snn_workspace_rows(&layout, 1) == 0)
		return INT32_MAX;
	locate_ends(&join, edges);

	SnnPairInput ends = copy_ends(&join, edges);
	Ranking ranking = {join.host->alloc(edges->count * sizeof(double)),
					   join.host->alloc(layout.row_size[SNN_PART_BUCKETS])};

	snn_buckets_rank_rows(&join, &ends, rank_edges, &ranking);

	double last = snn_select(ranking.ranks, edges->count,
							 edges->count - 1 - (size_t) (miss_ratio * edges->count));

	join.host->release(ranking.ranks);
	join.host->release(ranking.first_buckets);
	return (int) last + 1;
}

SnnPairPlan
snn_plan_visits(const SnnPairJoin *join, SnnEdgeSample *edges, double miss_ratio)
{
	SnnPairBuckets *buckets = join->buckets;
	double worthwhile =
		(0.5 / REQUIRED_GAIN - buckets->count / (double) join->input->count) / buckets->crowd;

	*join->phase = SNN_PHASE_PLANNING;
	buckets->visited = buckets->count < MOST_VISITED ? buckets->count : MOST_VISITED;
	if (join->method == SNN_PAIRS_AUTO)
		buckets->visited = (int) fmin(buckets->visited, worthwhile);
	if (buckets->visited < 1 || edges->count == 0)
		return (SnnPairPlan){0};

	int needed = visits_needed(join, edges, miss_ratio);

	if (needed > buckets->visited)
		return (SnnPairPlan){0};
	buckets->visited = needed;
	return snn_cost_blocked(join, &(SnnPairSample){0});
}
