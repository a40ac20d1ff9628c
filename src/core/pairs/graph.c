/*
 * The k nearest of every row.  The plan is made to find the wanted share of the true edges of a
 * sample.  Each candidate is offered to both of its rows.  A row that ends with fewer than k gets
 * an exact search.
 */
#include <stdlib.h>

#include "core/pairs/bucket_plan.h"
#include "core/pairs/centroids.h"
#include "core/pairs/cost.h"

#define SAMPLE_ROWS 512

/* With fewer rows, searching for the sample alone costs a good part of an exact graph. */
#define MIN_BUCKETED_ROWS (32 * SAMPLE_ROWS)

/* The plan aims at this share of the allowed misses, for the error of the sample. */
#define MISS_MARGIN 0.85

/* Sketches miss the edges of a tight cluster together. */
#define SKETCH_MISS_MARGIN 0.8

typedef struct Graph
{
	const SnnPairJoin *join;
	SnnPairInput input;
	SnnPairInput unfinished; /* rows with too few neighbours, on the input's tape after it */

	int sample_rows;
	SnnNeighbor
		sample[SAMPLE_ROWS]; /* each row's id, with the distance of its last true neighbour */
	SnnDistanceHistogram distances;
	SnnEdgeSample edges;
	double true_edges;
	double missed_edges;
} Graph;

/* Finds the true neighbours of the reader's rows, a batch at a time. */
static void
search_exactly(Graph *graph, SnnPairReader reader, SnnBlockDone done)
{
	const SnnPairJoin *join = graph->join;
	SnnPairTable layout = snn_table_layout(join, NULL);
	size_t rows = snn_workspace_rows(&layout, 2 * reader.picker.wanted + 16384);
	SnnPairWorkspace workspace;

	layout.one_sided = true;
	snn_workspace_open(&workspace, &layout, rows);
	while (reader.picker.wanted > 0)
	{
		SnnPairReader others = snn_pair_reader(join->input, join->input->count, join->seed);

		snn_workspace_load(&workspace, &reader, 0, rows / 2);

		uint32_t batch = workspace.table.count;

		while (others.picker.wanted > 0)
		{
			snn_workspace_load(&workspace, &others, batch, rows - batch);
			snn_workspace_join(&workspace, batch);
		}
		done(graph, &workspace.table, batch);
	}
	snn_workspace_close(&workspace);
}

static int
compare_ids(const void *a, const void *b)
{
	int64_t left = ((const SnnNeighbor *) a)->id;
	int64_t right = ((const SnnNeighbor *) b)->id;

	return (left > right) - (left < right);
}

/* Evenly among the ranks, from another start for each row. */
static void
note_edges(Graph *graph, int64_t id, const SnnNeighbor *neighbors, int count)
{
	int taken = count < SNN_MAX_EDGES / SAMPLE_ROWS ? count : SNN_MAX_EDGES / SAMPLE_ROWS;

	for (int64_t i = 0; i < taken; i++)
	{
		SnnEdgeEnd *ends = graph->edges.ends + 2 * graph->edges.count++;

		ends[0].id = id;
		ends[1].id = neighbors[(i * count / taken + graph->sample_rows) % count].id;
	}
}

static void
note_true_neighbors(void *context, SnnPairTable *table, uint32_t rows)
{
	Graph *graph = context;

	for (uint32_t row = 0; row < rows; row++)
	{
		const SnnNeighbor *neighbors = snn_table_neighbors(table, row);
		int64_t id = snn_table_record(table, row)->id;
		int count = snn_table_rank_neighbors(table, row);

		for (int i = 0; i < count; i++)
			snn_histogram_add(&graph->distances, graph->join->input, neighbors[i].distance);
		note_edges(graph, id, neighbors, count);
		graph->sample[graph->sample_rows++] =
			(SnnNeighbor){count > 0 ? neighbors[count - 1].distance : 0, id};
	}
}

static void
emit_neighbors(SnnPairTable *table, uint32_t row)
{
	const SnnPairJoin *join = table->join;
	const SnnNeighbor *neighbors = snn_table_neighbors(table, row);
	int count = snn_table_rank_neighbors(table, row);

	join->host->poll();
	for (int i = 0; i < count; i++)
		join->emit(join->emit_context, snn_table_record(table, row)->id, neighbors[i].id, i + 1,
				   neighbors[i].distance);
}

static void
emit_rows(void *context, SnnPairTable *table, uint32_t rows)
{
	for (uint32_t row = 0; row < rows; row++)
		emit_neighbors(table, row);
}

static void
emit_full_rows(void *context, SnnPairTable *table, uint32_t rows)
{
	Graph *graph = context;

	for (uint32_t row = 0; row < rows; row++)
	{
		const SnnPairRecord *record = snn_table_record(table, row);
		const SnnNeighbor *neighbors = snn_table_neighbors(table, row);
		const SnnNeighbor *sampled = bsearch(&(SnnNeighbor){.id = record->id}, graph->sample,
											 graph->sample_rows, sizeof(SnnNeighbor), compare_ids);

		graph->true_edges += sampled ? graph->join->neighbors : 0;
		if (isinf(neighbors[0].distance))
		{
			snn_pair_input_add_again(&graph->unfinished, record->id, record->vector);
			continue;
		}
		for (int i = 0; sampled && i < graph->join->neighbors; i++)
			graph->missed_edges += neighbors[i].distance > sampled->distance;
		emit_neighbors(table, row);
	}
}

static bool
may_approximate(const SnnPairJoin *join)
{
	SnnPairTable layout = snn_table_layout(join, NULL);

	if (join->input->metric == SNN_METRIC_HAMMING || join->method == SNN_PAIRS_EXACT ||
		snn_workspace_rows(&layout, 1) == 0)
		return false;
	return join->method == SNN_PAIRS_SKETCH ||
		   (join->miss_ratio > 0 &&
			(join->method == SNN_PAIRS_BUCKETS || join->input->count >= MIN_BUCKETED_ROWS));
}

static void
search_sample(Graph *graph)
{
	const SnnPairInput *input = graph->join->input;
	SnnPairReader reader = snn_pair_reader(
		input, input->count < SAMPLE_ROWS ? input->count : SAMPLE_ROWS, graph->join->seed);

	search_exactly(graph, reader, note_true_neighbors);
	qsort(graph->sample, graph->sample_rows, sizeof(SnnNeighbor), compare_ids);
}

static SnnPairPlan
plan_sketches(Graph *graph)
{
	SnnPairJoin join = *graph->join;

	search_sample(graph);
	snn_histogram_finish(&graph->distances, join.input);
	join.miss_ratio *= SKETCH_MISS_MARGIN;
	return snn_choose_plan(&join, &graph->distances);
}

/* Leaves the join with buckets only if the plan has block_rows. */
static SnnPairPlan
plan_buckets(Graph *graph, SnnPairJoin *join, SnnPairBuckets *buckets)
{
	SnnPairPlan plan = {0};

	search_sample(graph);
	if (!snn_buckets_open(join, buckets))
		return plan;
	plan = snn_plan_visits(join, &graph->edges, MISS_MARGIN * join->miss_ratio);
	if (plan.block_rows == 0)
		snn_buckets_close(join);
	return plan;
}

static void
run_approximately(Graph *graph, SnnPairJoin *join, const SnnPairPlan *plan)
{
	/* Otherwise a pass would have a few rows of every bucket, and no full panel. */
	graph->input = join->buckets && plan->passes > 1 ? snn_buckets_gather(join) : *join->input;
	join->input = &graph->input;
	graph->unfinished = snn_pair_input_like(join->input, join->input->tape, join->input->end);
	snn_run_passes(join, plan, emit_full_rows, graph);
	if (join->buckets)
		snn_buckets_close(join);
	if (graph->unfinished.count > 0)
		search_exactly(graph, snn_pair_reader(&graph->unfinished, graph->unfinished.count, 0),
					   emit_rows);
}

SnnGraphReport
snn_pairs_graph(const SnnPairJoin *request)
{
	SnnPairJoin join = *request;
	Graph graph = {.join = &join};
	SnnGraphReport report = {.plan.block_rows = 1, .recall = 1};
	SnnPairBuckets buckets;

	if (join.input->count < 2)
		return report;
	if ((uint64_t) join.neighbors >= join.input->count)
		join.neighbors = (int) (join.input->count - 1);
	if (may_approximate(&join))
		report.plan = join.method == SNN_PAIRS_SKETCH ? plan_sketches(&graph)
													  : plan_buckets(&graph, &join, &buckets);
	if (!report.plan.sketched && !join.buckets)
	{
		report.plan = snn_cost_blocked(&join, &(SnnPairSample){0});
		if (report.plan.block_rows > 0)
			snn_run_passes(&join, &report.plan, emit_rows, &graph);
	}
	else if (report.plan.block_rows > 0)
	{
		run_approximately(&graph, &join, &report.plan);
		report.sample_rows = graph.sample_rows;
		report.recall = 1 - graph.missed_edges / fmax(graph.true_edges, 1);
	}
	return report;
}
