/*
 * The blocked exact join.  A task packs a strip of rows as columns that stay in the cache, and
 * screens a stretch of other rows against them: vectors by their codes, sketches by their folds.
 * Neither screen drops a near pair.
 */
#include <string.h>

#include "core/pairs_sources.h"

#define MAX_PANELS 8
#define MAX_COLUMNS (MAX_PANELS * SNN_PANEL_COLUMNS)
#define STRIP_BYTES 131072
#define STRETCH_ROWS 65536

_Static_assert(SNN_SCREEN_ROWS *MAX_COLUMNS <= SNN_STEP_CANDIDATES, "a step has too many pairs");

typedef struct Strip
{
	uint32_t first_column;
	int columns;
	uint32_t next_row;
	uint32_t end_row;
	bool packed;
	double column_limit; /* the greatest */
	uint64_t folds[MAX_COLUMNS];
	char space[]; /* for the panels */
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
	return is_hamming(table) ? 0 : sizeof(SnnPanel) + 4 * SNN_PANEL_COLUMNS * count_quads(table);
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
static SnnPanel *
panel_of(const SnnLane *lane, int column)
{
	char *space = ((Strip *) lane->scratch)->space;

	return (SnnPanel *) (space + (-(uintptr_t) space & 63) +
						 column / SNN_PANEL_COLUMNS * panel_size(lane->table));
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
pack_column(SnnLane *lane, int column, uint32_t row)
{
	const SnnPairTable *table = lane->table;
	const SnnCode *code = snn_table_at(table, SNN_PART_SUMMARY, row);
	SnnPanel *panel = panel_of(lane, column);
	int c = column % SNN_PANEL_COLUMNS;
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
	for (int c = 0; c < strip->columns; c++)
	{
		uint32_t row = strip->first_column + c;

		if (is_hamming(table))
		{
			strip->folds[c] = snn_fold_words(snn_table_sketch(table, row), table->chunk_words);
			strip->column_limit = fmax(strip->column_limit, snn_table_limit(table, row));
			continue;
		}
		if (!strip->packed)
			pack_column(lane, c, row);
		panel_of(lane, c)->reach[c % SNN_PANEL_COLUMNS] = reach_of(table, row);
	}
	strip->packed = true;
}

/* In a pass over one block, a row meets only the columns after it. */
static void
add_candidate(SnnLane *lane, uint32_t row, int column)
{
	const Strip *strip = lane->scratch;

	if (row < strip->first_column + column && column < strip->columns)
		lane->candidates[lane->candidate_count++] =
			(SnnCandidate){row, strip->first_column + column};
}

static double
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
			for (uint64_t mask = near[r]; mask; mask &= mask - 1)
				add_candidate(lane, first + r, column + __builtin_ctzll(mask));
	}
	return (double) count * strip->columns * (4 * rows.quads + 32) * table->kernels.screen_cost;
}

static double
screen_folds(SnnLane *lane, uint32_t first, int count)
{
	const SnnPairTable *table = lane->table;
	const Strip *strip = lane->scratch;
	int words = table->chunk_words;
	double cost = 0;

	for (uint32_t row = first; row < first + count; row++)
	{
		const uint64_t *sketch = snn_table_sketch(table, row);
		uint64_t fold = snn_fold_words(sketch, words);
		int radius = (int) fmin(fmax(strip->column_limit, snn_table_limit(table, row)), 64 * words);
		SnnKeyTile tile = {&fold, strip->folds, 1, strip->columns, 0, 0, radius};

		if (words > 1 && radius >= SNN_FOLD_RADIUS)
		{
			const uint64_t *others = snn_table_sketch(table, strip->first_column);

			for (int c = 0; c < strip->columns; c++)
			{
				c += table->kernels.first_near_sketch(sketch, others + c * words,
													  strip->columns - c, words, radius);
				add_candidate(lane, row, c);
			}
			cost += strip->columns * words * SNN_WORD_COST;
			continue;
		}
		for (int i = 0, hits = table->kernels.near_keys(&tile, lane->hits); i < hits; i++)
			add_candidate(lane, row, (int) lane->hits[i]);
		cost += strip->columns * table->kernels.key_cost;
	}
	return cost;
}

static double
step(SnnLane *lane)
{
	Strip *strip = lane->scratch;
	uint32_t first = strip->next_row;
	int count = (int) lesser(SNN_SCREEN_ROWS, strip->end_row - first);

	strip->next_row += count;
	lane->working = strip->next_row < strip->end_row;
	return is_hamming(lane->table) ? screen_folds(lane, first, count)
								   : screen_codes(lane, first, count);
}

const SnnCandidateSource snn_blocked_join = {.scratch_size = scratch_size,
											 .count_tasks = count_tasks,
											 .start = start,
											 .resume = resume,
											 .step = step};
