/*
 * The blocked exact join.  A task packs a strip of rows as columns that stay in the cache, and
 * screens a stretch of other rows against them: vectors by their codes, sketches as they are.
 * The screen drops no near pair.
 */
#include <string.h>

#include "core/pairs/sources.h"

#define MAX_PANELS 8
#define MAX_COLUMNS (MAX_PANELS * SNN_PANEL_COLUMNS)
#define STRIP_BYTES 131072
#define STRETCH_ROWS 65536

_Static_assert((MAX_COLUMNS) * (SNN_SCREEN_ROWS) <= SNN_STEP_CANDIDATES,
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

static int
count_quads(const SnnPairTable *table)
{
	return (table->join->input->width + 3) / 4;
}

static size_t
panel_size(const SnnPairTable *table)
{
	if (is_hamming(table))
		return SNN_PANEL_COLUMNS * table->row_size[SNN_PART_SUMMARY];
	return sizeof(SnnPanel) + 4 * SNN_PANEL_COLUMNS * count_quads(table);
}

static uint32_t
strip_width(const SnnPairTable *table)
{
	size_t panels = MAX_PANELS;

	while (panels > 1 && panels * panel_size(table) > STRIP_BYTES)
		panels--;
	return panels * SNN_PANEL_COLUMNS;
}

static size_t
scratch_size(const SnnPairTable *table, size_t rows)
{
	return sizeof(Strip) + 64 + strip_width(table) / SNN_PANEL_COLUMNS * panel_size(table);
}

/* Panels start on a cache line. */
static void *
panel_of(const SnnLane *lane, int column)
{
	char *space = ((Strip *) lane->scratch)->space;

	return space + (-(uintptr_t) space & 63) + column / SNN_PANEL_COLUMNS * panel_size(lane->table);
}

static size_t
count_strips(const SnnPairTable *table)
{
	return (table->count - table->split + strip_width(table) - 1) / strip_width(table);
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

	strip->first_column = table->split + task % count_strips(table) * strip_width(table);
	strip->columns = (int) lesser(strip_width(table), table->count - strip->first_column);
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

static void
pack_code(const SnnPairTable *table, SnnPanel *panel, int c, uint32_t row)
{
	const SnnCode *code = snn_table_at(table, SNN_PART_SUMMARY, row);
	int offset = table->kernels.step_offset;
	int quads = count_quads(table);

	panel->scale[c] = code->scale;
	panel->error[c] = code->error;
	for (int quad = 0; quad < quads; quad++)
	{
		uint8_t steps[4];

		for (int i = 0; i < 4; i++)
			steps[i] = (uint8_t) (code->steps[4 * quad + i] + offset);
		memcpy(panel->steps + 4 * (quad * SNN_PANEL_COLUMNS + c), steps, 4);
	}
}

static float
reach_of(const SnnPairTable *table, uint32_t row)
{
	const SnnCode *code = snn_table_at(table, SNN_PART_SUMMARY, row);
	float limit = (float) snn_table_limit(table, row);

	return (limit > 0 ? sqrtf(limit) : 0) + code->error;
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
			pack_code(table, panel, c, row);
		if (is_hamming(table))
			strip->column_limit = fmax(strip->column_limit, snn_table_limit(table, row));
		else
			((SnnPanel *) panel)->reach[c] = reach_of(table, row);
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
	SnnScreenRows rows = {.quads = count_quads(table)};
	uint64_t near[SNN_SCREEN_ROWS];

	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
	{
		uint32_t row = first + (r < count ? r : 0);

		rows.code[r] = snn_table_at(table, SNN_PART_SUMMARY, row);
		rows.reach[r] = reach_of(table, row);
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
