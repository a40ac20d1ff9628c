/*
 * The blocked exact join.  A task packs a strip of rows as columns that stay in the cache, and
 * screens a stretch of other rows against them: vectors by their codes, sketches as they are.
 * The screen drops no near pair.
 */

#include "core/pairs/code.h"
#include "core/pairs/sources.h"

#define STRETCH_ROWS 65536

_Static_assert((SNN_MAX_COLUMNS) * (SNN_SCREEN_ROWS) <= SNN_STEP_CANDIDATES,
			   "a step has too many pairs");

typedef struct Strip
{
	uint32_t first_column;
	int columns;
	uint32_t next_row;
	uint32_t end_row;
	bool packed;
	double column_limit; /* the greatest */
	char space[];		 /* for the panels */
} Strip;

static bool
is_hamming(const SnnPairTable *table)
{
	return table->join->input->metric == SNN_METRIC_HAMMING;
}

static size_t
scratch_size(const SnnPairTable *table, size_t rows)
{
	return sizeof(Strip) + snn_panels_memory(table, snn_strip_width(table));
}

static void *
panel_of(const SnnLane *lane, int column)
{
	return snn_panel_of(lane->table, ((Strip *) lane->scratch)->space, column);
}

static size_t
count_strips(const SnnPairTable *table)
{
	return (table->count - table->split + snn_strip_width(table) - 1) / snn_strip_width(table);
}

static size_t
count_tasks(const SnnPairTable *table)
{
	size_t rows = table->split ? table->split : table->count;

	return count_strips(table) * ((rows + STRETCH_ROWS - 1) / STRETCH_ROWS);
}

static uint32_t
lesser(uint32_t a, uint32_t b)
{
	return a < b ? a : b;
}

static void
start(SnnLane *lane, size_t task)
{
	const SnnPairTable *table = lane->table;
	Strip *strip = lane->scratch;

	strip->first_column = table->split + task % count_strips(table) * snn_strip_width(table);
	strip->columns = (int) lesser(snn_strip_width(table), table->count - strip->first_column);
	strip->next_row = task / count_strips(table) * STRETCH_ROWS;
	strip->end_row = lesser(strip->next_row + STRETCH_ROWS,
							table->split ? table->split : strip->first_column + strip->columns);
	strip->packed = false;
	lane->working = strip->next_row < strip->end_row;
}

static void
pack_sketch(const SnnPairTable *table, uint64_t *panel, int c, uint32_t row)
{
	for (int i = 0; i < table->chunk_words; i++)
		panel[i * SNN_PANEL_COLUMNS + c] = snn_table_sketch(table, row)[i];
}

/* The columns' limits may have fallen since the last turn. */
static void
resume(SnnLane *lane)
{
	const SnnPairTable *table = lane->table;
	Strip *strip = lane->scratch;

	strip->column_limit = 0;
	for (int column = 0; column < strip->columns; column++)
	{
		uint32_t row = strip->first_column + column;
		void *panel = panel_of(lane, column);
		int c = column % SNN_PANEL_COLUMNS;

		if (!strip->packed && is_hamming(table))
			pack_sketch(table, panel, c, row);
		else if (!strip->packed)
			snn_panels_put(table, strip->space, column, snn_table_code(table, row));
		if (is_hamming(table))
			strip->column_limit = fmax(strip->column_limit, snn_table_limit(table, row));
		else
			((SnnPanel *) panel)->reach[c] = snn_row_reach(table, row);
	}
	strip->packed = true;
}

/* In a pass over one block, a row meets only the columns after it. */
static inline void
add_candidates(SnnLane *lane, uint32_t row, int panel_column, uint64_t near)
{
	const Strip *strip = lane->scratch;

	for (; near; near &= near - 1)
	{
		int column = panel_column + __builtin_ctzll(near);

		if (row < strip->first_column + column && column < strip->columns)
			lane->candidates[lane->candidate_count++] =
				(SnnCandidate){row, strip->first_column + column};
	}
}

static void
screen_codes(SnnLane *lane, uint32_t first, int count)
{
	const SnnPairTable *table = lane->table;
	const Strip *strip = lane->scratch;
	SnnScreenRows rows = {.quads = snn_code_quads(table)};
	uint64_t near[SNN_SCREEN_ROWS];

	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
	{
		uint32_t row = first + (r < count ? r : 0);

		rows.code[r] = snn_table_code(table, row);
		rows.reach[r] = snn_row_reach(table, row);
	}
	for (int column = 0; column < strip->columns; column += SNN_PANEL_COLUMNS)
	{
		table->kernels.screen(panel_of(lane, column), &rows, near);
		for (int r = 0; r < count; r++)
			add_candidates(lane, first + r, column, near[r]);
	}
}

static void
screen_sketches(SnnLane *lane, uint32_t first, int count)
{
	const SnnPairTable *table = lane->table;
	const Strip *strip = lane->scratch;
	const uint64_t *panels = panel_of(lane, 0);
	int words = table->chunk_words;

	for (uint32_t row = first; row < first + count; row++)
	{
		const uint64_t *sketch = snn_table_sketch(table, row);
		int radius = (int) fmin(fmax(strip->column_limit, snn_table_limit(table, row)), 64 * words);

		for (int column = 0; column < strip->columns; column += SNN_PANEL_COLUMNS)
			add_candidates(
				lane, row, column,
				table->kernels.near_sketches(panels + column * words, sketch, words, radius));
	}
}

static double
step(SnnLane *lane)
{
	Strip *strip = lane->scratch;
	uint32_t first = strip->next_row;
	int count = (int) lesser(SNN_SCREEN_ROWS, strip->end_row - first);

	strip->next_row += count;
	lane->working = strip->next_row < strip->end_row;
	if (is_hamming(lane->table))
		screen_sketches(lane, first, count);
	else
		screen_codes(lane, first, count);
	return count * strip->columns * snn_blocked_pair_cost(lane->table);
}

double
snn_blocked_pair_cost(const SnnPairTable *table)
{
	if (is_hamming(table))
		return (1 + table->chunk_words) * table->kernels.key_cost * 0.7;
	return (32 + table->join->input->width) * table->kernels.screen_cost;
}

const SnnCandidateSource snn_blocked_join = {.scratch_size = scratch_size,
											 .count_tasks = count_tasks,
											 .start = start,
											 .resume = resume,
											 .step = step};
