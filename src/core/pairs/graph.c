/*
 * The k nearest of every row.  The true neighbours of a sample show at what distances the graph's
 * edges lie, and the plan is made to find the wanted share of such pairs.  Each candidate is
 * offered to both of its rows.  A row that ends with fewer than k gets an exact search.
 */
#include "core/pairs/cost.h"
#include "core/pairs/passes.h"

#define SAMPLE_ROWS 512

/* With fewer rows, searching for the sample alone costs a good part of an exact graph. */
#define MIN_SKETCHED_ROWS (16 * SAMPLE_ROWS)

/* The plan aims at this share of the allowed misses, for the error of the sample. */
#define MISS_MARGIN 0.8

typedef struct Graph
{
	const SnnPairJoin *join;
	SnnPairInput unfinished; /* rows with too few neighbours, on the input's tape after it */

	int sample_rows;
	int sample_seen;
	SnnRowPicker picker; /* tells the sample's rows when they come again */
	SnnDistanceHistogram edges;
	double farthest[SAMPLE_ROWS]; /* the distance of a row's last true neighbour */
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

static void
note_true_neighbors(void *context, SnnPairTable *table, uint32_t rows)
{
	Graph *graph = context;

	for (uint32_t row = 0; row < rows; row++)
	{
		const SnnNeighbor *neighbors = snn_table_neighbors(table, row);
		int count = snn_table_rank_neighbors(table, row);

		for (int i = 0; i < count; i++)
			snn_histogram_add(&graph->edges, graph->join->input, neighbors[i].distance);
		graph->farthest[graph->sample_rows++] = count > 0 ? neighbors[count - 1].distance : 0;
		graph->true_edges += count;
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
		bool sampled = snn_row_picker_next(&graph->picker);
		double farthest = sampled ? graph->farthest[graph->sample_seen++] : INFINITY;

		if (isinf(neighbors[0].distance))
		{
			snn_pair_input_add_again(&graph->unfinished, record->id, record->vector);
			continue;
		}
		for (int i = 0; i < graph->join->neighbors; i++)
			graph->missed_edges += neighbors[i].distance > farthest;
		emit_neighbors(table, row);
	}
}

static bool
may_sketch(const SnnPairJoin *join)
{
	SnnPairTable layout = snn_table_layout(join, NULL);

	if (join->input->metric != SNN_METRIC_COSINE || snn_workspace_rows(&layout, 1) == 0)
		return false;
	if (join->method != SNN_PAIRS_AUTO)
		return join->method == SNN_PAIRS_SKETCH;
	return join->miss_ratio > 0 && join->input->count >= MIN_SKETCHED_ROWS;
}

static SnnPairPlan
plan_graph(Graph *graph)
{
	SnnPairJoin join = *graph->join;
	uint64_t rows = join.input->count < SAMPLE_ROWS ? join.input->count : SAMPLE_ROWS;
	SnnPairReader reader = snn_pair_reader(join.input, rows, join.seed);

	if (!may_sketch(&join))
		return snn_cost_blocked(&join, &(SnnPairSample){0});
	graph->picker = reader.picker;
	search_exactly(graph, reader, note_true_neighbors);
	snn_histogram_finish(&graph->edges, join.input);
	join.miss_ratio *= MISS_MARGIN;
	return snn_choose_plan(&join, &graph->edges);
}

SnnGraphReport
snn_pairs_graph(const SnnPairJoin *request)
{
	SnnPairJoin join = *request;
	const SnnPairInput *input = join.input;
	Graph graph = {.join = &join, .unfinished = *input};
	SnnGraphReport report = {.plan.block_rows = 1, .recall = 1};

	if (input->count < 2)
		return report;
	if ((uint64_t) join.neighbors >= input->count)
		join.neighbors = (int) (input->count - 1);
	report.plan = plan_graph(&graph);
	if (report.plan.block_rows == 0)
		return report;
	if (!report.plan.sketched)
	{
		snn_run_passes(&join, &report.plan, emit_rows, &graph);
		return report;
	}

	graph.unfinished.begin = input->end;
	graph.unfinished.count = 0;
	snn_run_passes(&join, &report.plan, emit_full_rows, &graph);
	if (graph.unfinished.count > 0)
		search_exactly(&graph, snn_pair_reader(&graph.unfinished, graph.unfinished.count, 0),
					   emit_rows);
	report.sample_rows = graph.sample_rows;
	report.recall = 1 - graph.missed_edges / fmax(graph.true_edges, 1);
	return report;
}
