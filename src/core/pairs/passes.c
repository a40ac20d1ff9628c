/* Keeps a join within its memory, by working in passes. */
#include "core/pairs/passes.h"

#include "core/pairs/sources.h"
#include "core/pairs/summary.h"

#define MIN_ROWS 32

/* One sort of more rows would delay a cancel. */
#define MAX_TABLE_ROWS (1 << 24)

/* The size of a table must not depend on the threads, so it leaves room for a fixed number. */
#define RESERVED_LANES 4

static const SnnCandidateSource *
source_of(const SnnPairTable *table)
{
	if (table->join->buckets)
		return &snn_bucket_visits;
	return table->sketched ? &snn_multiple_sorting : &snn_blocked_join;
}

static size_t
scratch_size(const SnnPairTable *layout, size_t rows)
{
	size_t size = source_of(layout)->scratch_size(layout, rows);

	return size > snn_summary_scratch(layout) ? size : snn_summary_scratch(layout);
}

static size_t
memory_with_lanes(const SnnPairTable *layout, size_t rows, int lanes)
{
	return rows * snn_table_row_size(layout) + snn_summary_memory(layout) +
		   lanes * (snn_lane_size(layout->join) + scratch_size(layout, rows));
}

size_t
snn_workspace_rows(const SnnPairTable *layout, uint64_t wanted)
{
	size_t memory = layout->join->memory;
	int lanes = RESERVED_LANES;
	size_t rows;

	while (lanes > 1 && (memory_with_lanes(layout, 0, lanes) > memory / 3 ||
						 memory_with_lanes(layout, MIN_ROWS, lanes) > memory))
		lanes--;
	if (memory_with_lanes(layout, MIN_ROWS, lanes) > memory)
		return 0;

	/* The scratch is convex in the rows, so the last row's share is at least any other's. */
	size_t row_size = memory_with_lanes(layout, MAX_TABLE_ROWS + 1, lanes) -
					  memory_with_lanes(layout, MAX_TABLE_ROWS, lanes);

	rows = MIN_ROWS + (memory - memory_with_lanes(layout, MIN_ROWS, lanes)) / row_size;
	rows = rows < MAX_TABLE_ROWS ? rows : MAX_TABLE_ROWS;
	return rows < wanted ? rows : wanted + (wanted == 0);
}

static int
count_lanes(const SnnPairTable *layout, size_t rows)
{
	int lanes = layout->join->host->threads;

	while (lanes > 1 && memory_with_lanes(layout, rows, lanes) > layout->join->memory)
		lanes--;
	return lanes;
}

size_t
snn_workspace_memory(const SnnPairTable *layout, size_t rows)
{
	return memory_with_lanes(layout, rows, count_lanes(layout, rows));
}

size_t
snn_workspace_least_memory(const SnnPairTable *layout)
{
	SnnPairJoin join = *layout->join;
	SnnPairTable table = *layout;

	/* A lane's buffer grows a little with the limit. */
	table.join = &join;
	while (memory_with_lanes(&table, MIN_ROWS, 1) > join.memory)
		join.memory = memory_with_lanes(&table, MIN_ROWS, 1);
	return join.memory;
}

void
snn_workspace_open(SnnPairWorkspace *workspace, const SnnPairTable *layout, size_t rows)
{
	workspace->table = *layout;
	snn_table_allocate(&workspace->table, rows);
	workspace->lanes = snn_lanes_allocate(&workspace->table, count_lanes(layout, rows),
										  scratch_size(layout, rows));
}

void
snn_workspace_close(SnnPairWorkspace *workspace)
{
	snn_lanes_release(&workspace->lanes);
	snn_table_release(&workspace->table);
}

static void
enter_phase(const SnnPairTable *table, SnnPairPhase if_sketched, SnnPairPhase in_buckets)
{
	*table->join->phase = table->join->buckets ? in_buckets
						  : table->sketched	   ? if_sketched
											   : SNN_PHASE_COMPARING;
}

void
snn_workspace_load(SnnPairWorkspace *workspace, SnnPairReader *reader, uint32_t first, size_t rows)
{
	enter_phase(&workspace->table, SNN_PHASE_SKETCHING, SNN_PHASE_CLUSTERING);
	snn_table_load(&workspace->table, reader, first, rows);
	snn_summarize(&workspace->table, &workspace->lanes, first);
}

void
snn_workspace_join(SnnPairWorkspace *workspace, uint32_t split)
{
	enter_phase(&workspace->table, SNN_PHASE_SORTING, SNN_PHASE_VISITING);
	workspace->table.split = split;
	if (workspace->table.count > 1)
		snn_lanes_run(&workspace->lanes, &workspace->table, source_of(&workspace->table));
}

/*
 * Moves the table's rows from first on, with their parts from first_part on, to or from the block
 * that starts at the input's row position.
 */
static void
move_block(SnnPairTable *table, uint32_t first, uint64_t position, SnnTablePart first_part,
		   bool saving)
{
	SnnTape *tape = table->join->spill;
	uint64_t offset = position * (snn_table_row_size(table) - table->row_size[SNN_PART_VISITS]);

	for (SnnTablePart part = 0; part < SNN_PART_VISITS; part++)
	{
		size_t size = (table->count - first) * table->row_size[part];

		if (part >= first_part && saving)
			tape->write(tape, offset, snn_table_at(table, part, first), size);
		else if (part >= first_part)
			tape->read(tape, offset, snn_table_at(table, part, first), size);
		offset += size;
	}
}

static void
restore_block(SnnPairTable *table, uint32_t first, uint64_t position, uint64_t block_rows)
{
	uint64_t left = table->join->input->count - position;

	table->count = first + (left < block_rows ? left : block_rows);
	move_block(table, first, position, SNN_PART_RECORD, false);
}

void
snn_run_passes(const SnnPairJoin *join, const SnnPairPlan *plan, SnnBlockDone done, void *context)
{
	SnnPairTable layout = snn_table_layout(join, plan->sketched ? &plan->scheme : NULL);
	SnnPairReader reader = snn_pair_reader(join->input, join->input->count, join->seed);
	uint64_t count = join->input->count;
	uint64_t block = plan->block_rows;
	bool spills = block < count;
	SnnPairWorkspace workspace;
	SnnPairTable *table = &workspace.table;

	snn_workspace_open(&workspace, &layout, spills ? 2 * block : block);
	for (uint64_t position = 0; position < count; position += block)
	{
		snn_workspace_load(&workspace, &reader, 0, block);
		snn_workspace_join(&workspace, 0);
		if (spills)
			move_block(table, 0, position, SNN_PART_RECORD, true);
	}
	for (uint64_t position = 0; position < count; position += block)
	{
		if (spills)
			restore_block(table, 0, position, block);

		uint32_t rows = table->count;

		for (uint64_t other = position + block; other < count; other += block)
		{
			restore_block(table, rows, other, block);
			snn_workspace_join(&workspace, rows);
			move_block(table, rows, other, SNN_PART_NEIGHBORS, true);
		}
		if (done)
			done(context, table, rows);
	}
	snn_workspace_close(&workspace);
}

void
snn_pairs_find(const SnnPairJoin *join, const SnnPairPlan *plan)
{
	snn_run_passes(join, plan, NULL, NULL);
}
